using Tessera.Samplers.Algebra;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Regression;

/// <summary>The checked response, trials and offset of each row.</summary>
/// <param name="Y">The response; NaN where it is missing. Where it is censored, a value that it could have had.</param>
/// <param name="Trials">The number of trials, or 1.</param>
/// <param name="Offset">The sum of the offsets; −∞ for an exposure of zero.</param>
/// <param name="Family">Their family.</param>
internal sealed record Responses(double[] Y, double[] Trials, double[] Offset, Family Family)
{
    /// <summary>The ln φ of a row to predict that has no standard error, and so no noise.</summary>
    private const double Noiseless = 200;

    /// <summary>The response as the table has it.</summary>
    public double[] Given { get; private init; } = Y;

    /// <summary>Null if no row has a weight, a standard error or bounds.</summary>
    public RowDetail[]? Details { get; private init; }

    /// <summary>The rows that say something: they have a response, and it could have been otherwise.</summary>
    public int[] Informative => [.. Enumerable.Range(0, Y.Length).Where(IsInformative)];

    public bool IsCensored => Details?.Any(detail => detail.IsCensored) ?? false;

    public static Responses Read(RegressionModel model, Table rows)
    {
        var (family, response) = (model.Family, model.Response);
        double[] y = response.Evaluate(rows);
        var inputs = response.ColumnsUsed.Select(rows.Find).ToList();
        rows.Refuse(
            row => !double.IsFinite(y[row]) && inputs.TrueForAll(column => !column.IsMissing(row)),
            row => $"the response {response.Label} is not finite, where {response.Inputs(rows, row)}. Correct it, or leave it blank.");

        var read = WithResponse(model, rows, y).WithCensoring(model, rows).WithWeights(model, rows).WithErrors(model, rows);
        rows.Refuse(
            row => read.IsExact(row) && family.Problem(read.Y[row], read.Trials[row]) is not null,
            row => $"{response.Label} = {Wording.Exact(read.Y[row])} {family.Problem(read.Y[row], read.Trials[row])}");
        rows.Refuse(
            row => y[row] > 0 && read.IsExact(row) && double.IsNegativeInfinity(read.Offset[row]),
            row => $"{response.Label} = {Wording.Exact(y[row])} with an exposure of zero, which is impossible. Correct the exposure.");
        return read;
    }

    /// <summary>Rows to predict. They need no response, and have one trial and no standard error unless the table says otherwise.</summary>
    public static Responses Unobserved(RegressionModel model, Table rows) => WithResponse(
        LacksTrials(model, rows) ? model with { Trials = null, Failures = null } : model,
        rows,
        [.. Enumerable.Repeat(double.NaN, rows.RowCount)]).WithErrors(model, rows);

    public static bool LacksTrials(RegressionModel model, Table rows) => model.TrialCount?.ColumnsUsed.All(rows.Has) == false;

    public static bool LacksErrors(RegressionModel model, Table rows) => model.StandardErrors?.ColumnsUsed.All(rows.Has) == false;

    public RowDetail DetailOf(int row) => Details?[row] ?? RowDetail.Plain;

    public bool IsInformative(int row) =>
        !double.IsNaN(Y[row]) && Trials[row] > 0 && !double.IsNegativeInfinity(Offset[row]) && DetailOf(row).Weight > 0;

    /// <summary>What the kernels leave out of a row's weighted log density.</summary>
    public double LogConstant(int row) => DetailOf(row).IsCensored ? 0 : DetailOf(row).Weight * Family.LogConstant(Y[row], Trials[row]);

    /// <summary>A stand-in response for one of the other predictors, in the rows that are informative.</summary>
    public Responses ForPart(Family family, Func<double, double> standIn) => new(
        [.. Y.Select((y, row) => IsInformative(row) ? standIn(y) : double.NaN)], Array.ConvertAll(Y, _ => 1.0), new double[Y.Length],
        family);

    /// <summary>At most some number of informative rows, spread evenly. With weights, each is taken in proportion to its own.</summary>
    public int[] Representative(int most)
    {
        int[] rows = Informative;
        double total = rows.Sum(row => DetailOf(row).Weight);
        int count = (int)Math.Min(most, Math.Max(rows.Length, Math.Round(total)));
        List<int> chosen = [];
        double reached = 0;
        foreach (int row in rows)
        {
            reached += DetailOf(row).Weight;
            while (chosen.Count < count && (chosen.Count + 0.5) * total / count < reached)
            {
                chosen.Add(row);
            }
        }

        return [.. chosen];
    }

    /// <summary>Whether counts are in proportion to the offset itself, much more nearly than to its exponential.</summary>
    public bool OffsetSeemsAnExposure()
    {
        int[] rows = Informative;
        return Array.TrueForAll(rows, row => Offset[row] > 0) && Multinomial(offset => offset) > Multinomial(Math.Exp) + 10;

        double Multinomial(Func<double, double> exposure) =>
            rows.Sum(row => exposure(Offset[row])) is var total ? rows.Sum(row => Y[row] * Math.Log(exposure(Offset[row]) / total)) : 0;
    }

    /// <summary>All rows as kernels read them, where a row that says nothing has no trials.</summary>
    public Observations ToObservations()
    {
        double? shape = Family.StartingShape;
        double[] y = [.. Y.Select((value, row) => IsInformative(row) ? value : 0)];
        return new(y, [.. Trials.Select((trials, row) => IsInformative(row) ? shape ?? trials : 0)], Offset) { Details = Details };
    }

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

        return new(y, Array.ConvertAll(trials, count => double.IsNaN(count) ? 1 : count), offset, model.Family);
    }

    private bool IsExact(int row) => !double.IsNaN(Y[row]) && !DetailOf(row).IsCensored;

    private Responses WithDetails(Func<RowDetail, int, RowDetail> change) =>
        this with { Details = [.. Y.Select((_, row) => change(DetailOf(row), row))] };

    private Responses WithCensoring(RegressionModel model, Table rows)
    {
        var censoring = new CensoredRows(model, rows, Trials);
        var bounds = censoring.Read(Y);
        if (Array.TrueForAll(bounds, known => known is null))
        {
            return this;
        }

        double[] typical = [.. Y];
        var details = Array.ConvertAll(Y, _ => RowDetail.Plain);
        for (int row = 0; row < Y.Length; row++)
        {
            if (bounds[row] is { } known)
            {
                typical[row] = censoring.SayNothing(known, row) ? double.NaN : known.Typical(Family.IsDiscrete);
                details[row] = RowDetail.Plain with { Lower = known.Lower, Upper = known.Upper };
            }
        }

        return this with { Y = typical, Details = details };
    }

    private Responses WithWeights(RegressionModel model, Table rows)
    {
        if (model.Weights is not { } variable)
        {
            return this;
        }

        double[] weights = variable.Evaluate(rows);
        rows.Refuse(
            row => !double.IsNaN(Y[row]) && weights[row] is not (>= 0 and < 1e100),
            row => $"the weight is missing, negative or infinite, where {variable.Inputs(rows, row)}. "
                + "Correct it, or give 0 to leave the row out.");
        return WithDetails((detail, row) => double.IsNaN(Y[row]) ? detail : detail with { Weight = weights[row] });
    }

    private Responses WithErrors(RegressionModel model, Table rows)
    {
        if (model.StandardErrors is not { } variable)
        {
            return this;
        }

        double[] errors = LacksErrors(model, rows) ? Array.ConvertAll(Y, _ => double.NaN) : variable.Evaluate(rows);
        rows.Refuse(
            row => IsInformative(row) && errors[row] is not (> 1e-100 and < 1e100),
            row => $"the standard error is missing or not above zero, where {variable.Inputs(rows, row)}. "
                + "Correct it, or leave the response blank to have the row predicted.");
        return WithDetails((detail, row) => detail with { LogDispersion = errors[row] > 1e-100 ? -2 * Math.Log(errors[row]) : Noiseless });
    }
}
