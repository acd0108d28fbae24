using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Temporal;

/// <summary>
/// A stationary first-order autoregression at some times, whose correlation over a gap of d steps is ρᵈ. If the times lie on a grid,
/// ρ may be negative. θ is the log precision of one value, and then the logit of ρ within its range.
/// </summary>
internal sealed class Autoregression
{
    private readonly RegularGrid? grid;
    private readonly double first;

    /// <param name="timeline">The times.</param>
    /// <param name="usualGap">The median gap within one series, where the times are those of several.</param>
    public Autoregression(Timeline timeline, double usualGap)
    {
        double[] times = timeline.Times;
        first = times[0];
        double shortest = TimeGaps.Of(times).Min();
        var ofShortest = new RegularGrid(first, shortest, Math.Round((times[^1] - first) / shortest) + 1, Tolerance: 1e-6);

        // A few short gaps among long ones are no grid: a step far below the usual gap would put ρ next to 1.
        RegularGrid[] grids = [RegularGrid.Of(timeline), ofShortest];
        grid = grids.Where(one => one.Step > usualGap / 5)
            .FirstOrDefault(one => times.All(one.Holds) && times.DistinctBy(one.IndexOf).Count() == times.Length);
        Step = grid?.Step ?? usualGap;
        Positions = Array.ConvertAll(times, PositionOf);
    }

    public bool IsOnGrid => grid is not null;

    public double Step { get; }

    /// <summary>The times, in steps from the first.</summary>
    public double[] Positions { get; }

    public bool Reaches(double time) => grid?.Holds(time) ?? true;

    public double PositionOf(double time) => grid is null ? (time - first) / Step : grid.IndexOf(time);

    public Symbol Rho(Symbol logit) => IsOnGrid ? Symbol.Tanh(logit / 2) : Symbol.Exp(Symbol.LogSigmoid(logit));

    /// <summary>With r the correlation over a gap, each gap adds r²/(1 − r²) at both its ends, and −r/(1 − r²) between them.</summary>
    public SumPrecision Precision()
    {
        int size = Positions.Length;
        var gaps = Enumerable.Range(1, size - 1).GroupBy(i => Math.Round(Positions[i] - Positions[i - 1], 9)).ToList();
        List<PriorPart> parts = [new(theta => Symbol.Exp(theta[0]), SparseMatrix.Identity(size))];
        foreach (var gap in gaps)
        {
            var ends = SparseAlgebra.FromEntries(size, size, gap.SelectMany(i => new[] { (i - 1, i - 1, 1.0), (i, i, 1.0) }));
            var links = SparseAlgebra.FromEntries(size, size, gap.SelectMany(i => new[] { (i - 1, i, -1.0), (i, i - 1, -1.0) }));
            parts.Add(new(theta => Link(theta, gap.Key) * Correlation(theta[1], gap.Key), ends));
            parts.Add(new(theta => Link(theta, gap.Key), links));
        }

        return new(parts, LogDeterminant);

        Symbol Link(ReadOnlySpan<Symbol> theta, double gap) => Symbol.Exp(theta[0]) * Correlation(theta[1], gap) / Fresh(theta[1], gap);

        Symbol LogDeterminant(ReadOnlySpan<Symbol> theta)
        {
            var sum = size * theta[0];
            foreach (var gap in gaps)
            {
                sum -= gap.Count() * Symbol.Log(Fresh(theta[1], gap.Key));
            }

            return sum;
        }
    }

    /// <summary>Draws the values at new positions, which ascend. Each depends only on the nearest known value on either side.</summary>
    public double[] Extend(double[] values, double[] theta, double[] positions, Random random)
    {
        var drawn = new double[positions.Length];
        for (int k = 0; k < positions.Length; k++)
        {
            int next = ~Array.BinarySearch(Positions, positions[k]);
            List<(double Position, double Value)> known = next < values.Length ? [(Positions[next], values[next])] : [];
            if (k > 0 && (next == 0 || positions[k - 1] > Positions[next - 1]))
            {
                known.Add((positions[k - 1], drawn[k - 1]));
            }
            else if (next > 0)
            {
                known.Add((Positions[next - 1], values[next - 1]));
            }

            double precision = 1;
            double pull = 0;
            foreach (var (position, value) in known)
            {
                double correlation = Correlation(theta[1], Math.Abs(position - positions[k])).Value;
                precision += correlation * correlation / (1 - correlation * correlation);
                pull += correlation * value / (1 - correlation * correlation);
            }

            drawn[k] =
                MathNet.Numerics.Distributions.Normal.Sample(random, pull / precision, Math.Exp(-theta[0] / 2) / Math.Sqrt(precision));
        }

        return drawn;
    }

    private Symbol Correlation(Symbol logit, double gap)
    {
        var rho = Rho(logit);
        var size = Symbol.Exp(gap * Symbol.Log(Symbol.Abs(rho) + 1e-300));
        return IsOnGrid && gap % 2 == 1 ? Symbol.IfLess(rho, 0, -size, size) : size;
    }

    /// <summary>The share of the variance that is new after a gap.</summary>
    private Symbol Fresh(Symbol logit, double gap) => 1 - Correlation(logit, gap) * Correlation(logit, gap);
}
