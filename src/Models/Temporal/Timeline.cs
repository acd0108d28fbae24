using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Terms;
using Tessera.Models.Times;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Temporal;

/// <summary>A field's value at one time: a weighted sum of its fitted values, plus fresh variation.</summary>
/// <param name="Weights">Positions in the timeline, with their weights.</param>
/// <param name="Variance">The variance of the rest, when the precision is 1.</param>
internal readonly record struct Forecast(IEnumerable<(int Time, double Weight)> Weights, double Variance)
{
    public static Forecast Exactly(int time) => new([(time, 1)], 0);
}

/// <summary>The distinct times of a column. A step is the median gap between them.</summary>
internal sealed class Timeline
{
    private readonly string column;
    private readonly TimeScale? scale;
    private readonly double step;

    public Timeline(TermContext context, string column, int fewest)
    {
        this.column = column;
        scale = context.Rows.Find(column).Time;
        Times = [.. Read(context.Rows).Distinct().Order()];
        if (Times.Length < fewest)
        {
            throw new TesseraInputException(
                $"{context.Name} needs {fewest} different values of {column} or more, and there are {Times.Length}. Use a covariate instead."
            );
        }

        step = TimeGaps.Median(TimeGaps.Of(Times));
        Steps = Array.ConvertAll(Times, time => (time - Times[0]) / step);
    }

    public double[] Times { get; }

    /// <summary>The times, in steps from the first.</summary>
    public double[] Steps { get; }

    public double Step => step;

    public int Count => Times.Length;

    /// <summary>
    /// Rows of forecasts as a design, whose last coefficient is the innovation: see <see cref="Structure.WithInnovation"/>.
    /// </summary>
    public static SparseMatrix Design(int coefficients, IReadOnlyList<Forecast> rows) =>
        SparseAlgebra.FromEntries(
            rows.Count,
            coefficients + 1,
            rows.SelectMany(
                (forecast, row) =>
                    forecast
                        .Weights.Append((Time: coefficients, Weight: Math.Sqrt(forecast.Variance)))
                        .Where(entry => entry.Weight != 0)
                        .Select(entry => (row, entry.Time, entry.Weight))
            )
        );

    /// <summary>A long smooth walk with some tiny gaps has a penalty that is mostly rounding error.</summary>
    public void RequirePrecision(TermContext context, int order)
    {
        double spread = Math.Pow(Steps[^1], 2 * order - 1) / (order == 1 ? 6 : 420);
        double stiffness = Steps.Skip(1).Zip(Steps, (later, earlier) => Math.Pow(Math.Pow(later - earlier, 1 - 2 * order), 2)).Sum();
        if (spread * Math.Sqrt(stiffness) > 1e12)
        {
            throw new TesseraInputException(
                $"{context.Name} has too many values of {column}, or some too close together, to compute accurately. Round them, or use s({ColumnVariable.Spell(column)})."
            );
        }
    }

    /// <summary>A column of times, with the user's labels if they had any.</summary>
    public Column Labelled(IEnumerable<double> times) => Column.OfTimes(column, [.. times], scale);

    /// <summary>A length of time, with its unit if that is known.</summary>
    public string Describe(double length) =>
        scale is null ? Wording.Rounded(length) : $"{Wording.Rounded(length)} {scale.Unit.Name}{(length == 1 ? "" : "s")}";

    public double[] Read(Table rows) => Variable.Column(column).EvaluateFinite(rows);

    /// <summary>The time's position, or null if it was not fitted.</summary>
    public int? Find(double time) => Array.BinarySearch(Times, time) is >= 0 and int position ? position : null;

    /// <summary>
    /// A random walk at any time. Beyond the ends, the first order stays level and the second keeps its slope, each with
    /// the variance of its steps. Between two times it is a bridge, which for the second order is approximate.
    /// </summary>
    public Forecast Walk(double time, int order)
    {
        int next = Array.BinarySearch(Times, time);
        if (next >= 0)
        {
            return Forecast.Exactly(next);
        }

        next = ~next;
        double at = (time - Times[0]) / step;
        if (next > 0 && next < Count)
        {
            double before = at - Steps[next - 1], after = Steps[next] - at, gap = before + after;
            return new([(next - 1, after / gap), (next, before / gap)], before * after / gap * (order == 1 ? 1 : before * after / 3));
        }

        var (end, inner) = next == 0 ? (0, 1) : (Count - 1, Count - 2);
        double ahead = Math.Abs(at - Steps[end]), last = Math.Abs(Steps[end] - Steps[inner]);
        return order == 1
            ? new([(end, 1)], ahead)
            : new([(end, 1 + ahead / last), (inner, -ahead / last)], ahead * (ahead + last) * (2 * ahead + last) / 6);
    }
}
