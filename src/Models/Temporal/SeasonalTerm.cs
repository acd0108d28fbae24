using Tessera.Models.Context;
using Tessera.Models.Temporal;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera;

/// <summary>
/// A seasonal pattern that changes slowly: the sum of any <paramref name="period"/> consecutive values is normal about
/// zero (Rue and Held 2005, §3.4.3). Times must lie on a regular grid, which may have gaps.
/// </summary>
/// <param name="time">The column of times.</param>
/// <param name="period">The number of steps in a cycle.</param>
public sealed class SeasonalTerm(string time, int period = SeasonalTerm.DefaultPeriod) : Term
{
    internal const int DefaultPeriod = 12;

    private const int MostTimes = 1_000_000, LongestPeriod = 1000;

    private readonly string time = Arguments.NotNull(time);

    internal override string Kind => "seasonal";

    internal override IReadOnlyList<string> Columns => [time];

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("period", period)];

    private protected override CompiledTerm Build(TermContext context)
    {
        var timeline = new Timeline(context, time, fewest: 3);
        var grid = RegularGrid.Of(timeline);
        string step = timeline.Describe(grid.Step);
        if (period is < 2 or > LongestPeriod || grid.Count <= period || grid.Count > MostTimes)
        {
            throw new TesseraInputException(
                $"{this} spans {grid.Count} steps of {step}. Give a period of 2 to {LongestPeriod} steps that is shorter than that span.");
        }

        if (Math.Abs(grid.Step - 1) > 1e-6)
        {
            context.Setting.Notes.Notice(
                $"The period of {context.Name} is {period} steps of {step}: "
                + $"a cycle is {timeline.Describe(period * grid.Step)} in units of {time}.");
        }

        // The first period − 1 values have the prior of coefficients, and each later one completes a sum.
        int count = (int)grid.Count,
            sums = count - period + 1;
        var penalty = SparseAlgebra
            .FromEntries(
                sums + 1,
                count + 1,
                Enumerable
                    .Range(0, sums)
                    .SelectMany(row => Enumerable.Range(row, period).Select(column => (row, column, 1.0)))
                    .Append((sums, count, 1))
            )
            .Gram();
        var start = SparseAlgebra.Diagonal(
            [.. Enumerable.Range(0, count + 1).Select(i => i < period - 1 ? Math.Pow(context.CoefficientSd, -2) : 0)]
        );
        var precision = PrecisionOf(context, Math.Sqrt((double)count / period));
        var sum = new SumPrecision([new(theta => Symbol.Exp(theta[0]), penalty), new(_ => 1, start)], theta => (sums + 1) * theta[0]);
        var fitted = timeline.Times.DistinctBy(grid.IndexOf).ToDictionary(grid.IndexOf);
        return new()
        {
            Shape = EffectShape.Curve,
            Levels = new Table().With(
                timeline.Labelled(Enumerable.Range(0, count).Select(i => fitted.GetValueOrDefault(i, grid.First + i * grid.Step)))),
            Effect = new(SparseMatrix.Incidence(count + 1, [.. Enumerable.Range(0, count)])),
            Design = rows =>
            {
                double[] times = timeline.Read(rows);
                rows.Refuse(
                    row => !grid.Holds(times[row]),
                    _ => $"{time} is not on {context.Name}'s grid, which has steps of {step}. Number the times 1, 2, 3, and so on.");
                return new(Timeline.Design(count, Array.ConvertAll(times, at => At(grid.IndexOf(at), count))));
            },
            Priors = [new(count + 1, sum, [precision.Unbounded])],
            Hyperparameters = [precision],
            Description =
                $"values in steps of {step}, of which any {period} in a row have a normal sum; "
                + $"the first {period - 1} have the sd of a coefficient",
        };
    }

    /// <summary>Beyond an end, the last period − 1 values repeat, with minus their sum to complete each cycle.</summary>
    private Forecast At(int position, int count)
    {
        if (position >= 0 && position < count)
        {
            return Forecast.Exactly(position);
        }

        var (end, direction) = position < 0 ? (0, -1) : (count - 1, 1);
        int ahead = (position - end) * direction, cycles = Tile.Count(ahead, period);
        return ahead % period == 1
            ? new(Enumerable.Range(0, period - 1).Select(back => (end - direction * back, -1.0)), 2 * cycles - 1)
            : new([(position - direction * cycles * period, 1)], 2 * cycles);
    }
}
