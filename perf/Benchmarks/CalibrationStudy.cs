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

    public static void RunKrylov()
    {
        string[] onMaps = ["icar", "rhz", "leroux", "bym2", "spacetime 4", "spacetime sum", "moran with rw1 and iid"];
        var designs =
            onMaps.Select(term => (term, Family.Poisson)).Concat(Family.All.Except([Family.Poisson]).Select(family => ("bym", family)));
        foreach (var (term, family) in designs)
        {
            var calibration = TermDesigns.Of(term, family);
            calibration.Route = Route.Krylov;
            Report($"{family} {family.Link}, {term}", calibration);
        }
    }

    /// <summary>Every term, family and layout, on every route.</summary>
    public static void RunCrossing()
    {
        var results =
            CalibrationOfCombinations.All.AsParallel().AsOrdered().Select(one => (Combination: one, Result: one.Cross())).ToList();
        var gaps =
            results.SelectMany(one => one.Result.Gaps.Select(gap => (one.Combination, gap.What, Errors: Math.Abs(gap.Errors)))).ToList();
        foreach (var refused in results.SelectMany(one => one.Result.Refusals).CountBy(refusal => refusal.Route))
        {
            Console.WriteLine($"{refused.Key}: {refused.Value} of {results.Count} combinations are refused by name");
        }

        var (combination, what, errors) = gaps.MaxBy(gap => double.IsNaN(gap.Errors) ? double.MaxValue : gap.Errors);

        // Each gap is the larger of two, so that by chance alone its root mean square is √(1 + 2/π).
        double rootMeanSquare = Math.Sqrt(gaps.Average(gap => gap.Errors * gap.Errors));
        Console.WriteLine($"{gaps.Count} comparisons, whose root mean square is {rootMeanSquare:F2} errors; chance gives 1.28");
        Target.AtMost($"errors between routes, at worst ({combination}: {what})", errors, CalibrationOfCombinations.Limit(gaps.Count));
    }

    public static void RunCompounds() =>
        CalibrationOfCompounds.Names.ToList().ForEach(design => Report(design, CalibrationOfCompounds.Run(design, Replicates)));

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
