using Tessera.Tests;

namespace Tessera.Perf;

internal static class CalibrationStudy
{
    private const int Replicates = 2000;

    public static void Run()
    {
        foreach (var family in Family.All.Append(PlainFamily.Custom))
        {
            Report($"{family} {family.Link}, moran, 1 row a node", CalibrationDesigns.Moran(family, rowsPerNode: 1));
            Report($"{family} {family.Link}, moran, 8 rows a node", CalibrationDesigns.Moran(family, rowsPerNode: 8));
            Report($"{family} {family.Link}, icar", TermDesigns.Of("icar", family));
        }
    }

    public static void RunTerms()
    {
        foreach (string term in TermDesigns.Names)
        {
            Report($"poisson, {term}", TermDesigns.Of(term, Family.Poisson));
        }

        Report("ordinal, picar", CalibrationOfPoints.Ordinal(isSparse: false));
        Report("ordinal, iid", CalibrationOfPoints.Ordinal(isSparse: true));

        var (function, errors) = CalibrationOfVoxels.Run(parcels: 50 * Replicates).MaxBy(result => Math.Abs(result.Errors));
        Target.AtMost($"fMRI: standard errors between prior and posterior means, at worst ({function})", Math.Abs(errors), 4);
    }

    public static void RunJoint() =>
        CalibrationOfJoints.Names.ToList().ForEach(design => Report(design, CalibrationOfJoints.Run(design, Replicates)));

    private static void Report(string design, Calibration calibration) => Report(design, calibration.Run(Replicates));

    private static void Report(string design, List<(string Name, double Bias, double Spread)> errors)
    {
        var (name, worst) = errors
            .Select(result => (result.Name, Worst: Math.Max(Math.Abs(result.Bias), Math.Abs(result.Spread))))
            .MaxBy(result => result.Worst);
        Target.AtMost($"{design}: standard errors from uniform ranks, at worst ({name})", worst, 4);
    }
}
