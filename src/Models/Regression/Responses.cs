using Tessera.Samplers.Algebra;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Regression;

/// <summary>The checked response, trials and offset of each row.</summary>
/// <param name="Y">The response; NaN where it is missing.</param>
/// <param name="Trials">The number of trials, or 1.</param>
/// <param name="Offset">The sum of the offsets; −∞ for an exposure of zero.</param>
/// <param name="DegreesOfFreedom">The family's, if it has any.</param>
internal sealed record Responses(double[] Y, double[] Trials, double[] Offset, double? DegreesOfFreedom)
{
    /// <summary>The rows that say something: they have a response, and it could have been otherwise.</summary>
    public int[] Informative => [.. Enumerable.Range(0, Y.Length).Where(IsInformative)];

    public static Responses Read(RegressionModel model, Table rows)
    {
        var (family, response) = (model.Family, model.Response);
        double[] y = response.Evaluate(rows);
        var inputs = response.ColumnsUsed.Select(rows.Find).ToList();
        rows.Refuse(
            row => !double.IsFinite(y[row]) && inputs.TrueForAll(column => !column.IsMissing(row)),
            row => $"the response {response.Label} is not finite, where {response.Inputs(rows, row)}. Correct it, or leave it blank.");

        var read = WithResponse(model, rows, y);
        rows.Refuse(
            row => !double.IsNaN(y[row]) && family.Problem(y[row], read.Trials[row]) is not null,
            row => $"{response.Label} = {Wording.Exact(y[row])} {family.Problem(y[row], read.Trials[row])}");
        rows.Refuse(
            row => y[row] > 0 && double.IsNegativeInfinity(read.Offset[row]),
            row => $"{response.Label} = {Wording.Exact(y[row])} with an exposure of zero, which is impossible. Correct the exposure.");
        return read;
    }

    /// <summary>Rows to predict. They need no response, and have one trial unless the table says otherwise.</summary>
    public static Responses Unobserved(RegressionModel model, Table rows) => WithResponse(
        LacksTrials(model, rows) ? model with { Trials = null, Failures = null } : model,
        rows,
        [.. Enumerable.Repeat(double.NaN, rows.RowCount)]);

    public static bool LacksTrials(RegressionModel model, Table rows) => model.TrialCount?.ColumnsUsed.All(rows.Has) == false;

    public bool IsInformative(int row) => !double.IsNaN(Y[row]) && Trials[row] > 0 && !double.IsNegativeInfinity(Offset[row]);

    /// <summary>Whether counts are in proportion to the offset itself, much more nearly than to its exponential.</summary>
    public bool OffsetSeemsAnExposure()
    {
        int[] rows = Informative;
        return Array.TrueForAll(rows, row => Offset[row] > 0) && Multinomial(offset => offset) > Multinomial(Math.Exp) + 10;

        double Multinomial(Func<double, double> exposure) =>
            rows.Sum(row => exposure(Offset[row])) is var total ? rows.Sum(row => Y[row] * Math.Log(exposure(Offset[row]) / total)) : 0;
    }

    /// <summary>All rows as kernels read them, where a row that says nothing has no trials.</summary>
    public Observations ToObservations() =>
        new(
            [.. Y.Select((y, row) => IsInformative(row) ? y : 0)],
            [.. Trials.Select((trials, row) => IsInformative(row) ? DegreesOfFreedom ?? trials : 0)],
            Offset
        );

    private static string TrialsPlace(RegressionModel model) =>
        model.TrialCount is Data.ColumnVariable column ? $"column {Wording.Quote(column.Name)}" : $"{model.TrialCount}";

    private static Responses WithResponse(RegressionModel model, Table rows, double[] y)
    {
        double[] trials = model.TrialCount?.Evaluate(rows) ?? [.. Enumerable.Repeat(1.0, y.Length)];
        rows.Refuse(
            row => !(double.IsNaN(trials[row]) && double.IsNaN(y[row])) && !(trials[row] >= 0 && double.IsInteger(trials[row])),
            _ => $"the number of trials in {TrialsPlace(model)} is missing or not a count. Correct it.");

        var offset = new double[y.Length];
        foreach (var variable in model.Offsets)
        {
            double[] values = variable.Evaluate(rows);
            rows.Refuse(
                row => !double.IsFinite(values[row]) && !(model.Family.AllowsZeroExposure && double.IsNegativeInfinity(values[row])),
                row => $"the offset {variable.Label} is not finite, where {variable.Inputs(rows, row)}. Correct the data.");
            rows.Refuse(
                row => model.Family.Link != "identity" && values[row] > 100,
                row => $"the offset {variable.Label} is {Wording.Rounded(values[row])}, far too large for the {model.Family.Link} scale. "
                    + "For an exposure, write offset(log(exposure)).");
            Vectors.AddScaled(offset, 1, values);
        }

        return new(y, Array.ConvertAll(trials, count => double.IsNaN(count) ? 1 : count), offset, model.Family.DegreesOfFreedom);
    }
}
