using Tessera.Models.Data;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Regression;

/// <summary>What is known of a censored response: see <see cref="RowDetail.Lower"/>.</summary>
internal readonly record struct Bounds(double Lower, double Upper)
{
    /// <summary>A value that the response could have had, to start from.</summary>
    public double Typical(bool isCount)
    {
        if (!double.IsFinite(Lower) || !double.IsFinite(Upper))
        {
            return double.IsFinite(Lower) ? Lower : Upper;
        }

        return isCount ? Math.Ceiling((Lower + Upper) / 2) : (Lower + Upper) / 2;
    }
}

/// <summary>Reads the bounds of a model's censored rows: from its codes, and from cells such as &lt;5.</summary>
/// <param name="model">The model.</param>
/// <param name="rows">The data.</param>
/// <param name="trials">Each row's.</param>
internal sealed class CensoredRows(RegressionModel model, Table rows, double[] trials)
{
    public const double Left = -1, None = 0, Right = 1, Interval = 2;

    /// <summary>A censored count's probability is a sum with up to this many terms.</summary>
    private const double MostCounts = 10_000;

    private bool IsCount => model.Family.IsDiscrete;

    /// <summary>Each row's bounds, or null where its response is exact or missing.</summary>
    public Bounds?[] Read(double[] y)
    {
        var bounds = model.Censored is null ? new Bounds?[y.Length] : FromCodes(y);
        double[]? given = model.TrialCount?.Evaluate(rows);
        foreach (var (row, written) in WrittenBounds.Of(model, rows))
        {
            bounds[row] = given is not null && double.IsNaN(given[row]) ? null : written;
        }

        bounds = [.. bounds.Select((one, row) => one is { } known ? WithinRange(known, trials[row]) : one)];
        rows.Refuse(
            row => ProblemOf(bounds[row], trials[row]) is not null,
            row => $"{model.Response.Label} is censored {ProblemOf(bounds[row], trials[row])}");
        return bounds;
    }

    /// <summary>Whether the bounds hold every value that the response could have.</summary>
    public bool SayNothing(Bounds bounds, int row)
    {
        if (IsCount)
        {
            return HoldEveryCount(bounds, trials[row]);
        }

        bool reachesBottom = bounds.Lower == 0 && model.Family.Link != "identity" && !model.Family.HasExactZeros;
        return double.IsInfinity(bounds.Upper) && (reachesBottom || double.IsInfinity(bounds.Lower));
    }

    private static double CodeOf(string? cell) => cell?.Trim().ToUpperInvariant() switch
    {
        "LEFT" => Left,
        "NONE" or "FALSE" or "NO" => None,
        "RIGHT" or "TRUE" or "YES" => Right,
        "INTERVAL" => Interval,
        _ => Column.ParseNumber(cell),
    };

    private double Highest(double rowTrials) => model.Family.HasTrials ? rowTrials : double.PositiveInfinity;

    private bool HoldEveryCount(Bounds bounds, double rowTrials) => bounds.Lower == 0 && bounds.Upper == Highest(rowTrials);

    private Bounds?[] FromCodes(double[] y)
    {
        var censored = model.Censored!;
        double[] codes = censored is ColumnVariable column ? Array.ConvertAll(rows.Find(column.Name).Text, CodeOf)
            : censored.Evaluate(rows);
        rows.Refuse(
            row => !double.IsNaN(y[row]) && codes[row] is not (Left or None or Right or Interval),
            row => $"the censoring code is missing or unknown, where {censored.Inputs(rows, row)}. "
                + "Use left, none, right or interval; or -1, 0, 1 or 2.");

        double[] ends = model.Upper is null ? Array.ConvertAll(y, _ => double.NaN) : Ends(model.Upper);
        rows.Refuse(
            row => !double.IsNaN(y[row]) && codes[row] == Interval && !(ends[row] >= y[row]),
            row => model.Upper is null
                ? $"the row is censored to an interval, which needs an end. Name its column with {OptionNames.Upper}."
                : $"the interval's end is missing, or below its start, where {model.Upper.Inputs(rows, row)}. "
                    + "Correct it; or if there is no end, code the row as right.");
        return [.. y.Select((value, row) => double.IsNaN(value) ? null : FromCode(codes[row], value, ends[row]))];
    }

    /// <summary>R writes an interval with no end as Inf.</summary>
    private double[] Ends(Variable upper)
    {
        if (upper is not ColumnVariable { Name: var name })
        {
            return upper.Evaluate(rows);
        }

        var column = rows.Find(name);
        var endless = column.Words.Where(word => word.Text is "Inf" or "inf").Select(word => word.Row).ToHashSet();
        return [.. upper.Evaluate(rows.With(column.Without(endless)))
            .Select((end, row) => endless.Contains(row) ? double.PositiveInfinity : end)];
    }

    /// <summary>As in brms, an interval is open below. So a count's least value is one more than its response.</summary>
    private Bounds? FromCode(double code, double y, double end)
    {
        if (code == None || (code == Interval && end == y))
        {
            return null;
        }

        return code == Left ? new(double.NegativeInfinity, y) : new(IsCount ? y + 1 : y, code == Right ? double.PositiveInfinity : end);
    }

    private Bounds WithinRange(Bounds bounds, double rowTrials)
    {
        if (IsCount)
        {
            double lower = double.IsInfinity(bounds.Lower) ? 0 : bounds.Lower;
            return new(lower, Math.Min(bounds.Upper, Highest(rowTrials)));
        }

        if (model.Family.HasExactZeros && bounds.Upper == 0)
        {
            return new(0, 0);
        }

        if (model.Family == Family.Beta && bounds.Upper == 1)
        {
            return bounds with { Upper = double.PositiveInfinity };
        }

        return bounds;
    }

    private string? ProblemOf(Bounds? given, double rowTrials)
    {
        if (given is not { } bounds)
        {
            return null;
        }

        bool startsAtZero = bounds.Lower == 0 && !IsCount;
        foreach (double end in new[] { bounds.Upper, startsAtZero ? double.NaN : bounds.Lower }.Where(double.IsFinite))
        {
            if (model.Family.Problem(end, rowTrials) is { } problem)
            {
                return $"at {Wording.Exact(end)}, which {problem}";
            }
        }

        bool isTail = bounds.Lower > 0 && bounds.Upper == Highest(rowTrials);
        double terms = Math.Min(isTail ? bounds.Lower : double.PositiveInfinity, bounds.Upper - bounds.Lower);
        bool isTooWide = IsCount && terms > MostCounts && !HoldEveryCount(bounds, rowTrials);
        return isTooWide ? $"over more than {MostCounts:N0} counts. Use a family for measurements, such as gamma." : null;
    }
}
