using Tessera.Models.Context;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Terms;

/// <summary>The structures of random walks on ascending times, in units where equal spacing gives the textbook matrices.</summary>
internal static class Differences
{
    /// <summary>
    /// Order 1: a step over a gap δ has variance δ. Order 2: the change of slope at a time has variance equal to the mean
    /// of the gaps on either side (Lindgren and Rue 2008).
    /// </summary>
    public static SparseMatrix Penalty(double[] times, int order) => Of(times, order).Gram();

    /// <summary>The differences whose squares that adds up.</summary>
    public static SparseMatrix Of(double[] times, int order) =>
        SparseAlgebra
            .FromEntries(
                times.Length - order,
                times.Length,
                Enumerable
                    .Range(0, times.Length - order)
                    .SelectMany(i =>
                    {
                        double before = times[i + 1] - times[i],
                            after = order == 1 ? before : times[i + 2] - times[i + 1],
                            sd = Math.Sqrt((before + after) / 2);
                        double[] weights = order == 1 ? [-1, 1] : [1 / before, -1 / before - 1 / after, 1 / after];
                        return weights.Select((weight, k) => (i, i + k, weight / sd));
                    })
            );

    public static Structure Walk(TermContext context, double[] times, int order)
    {
        double middle = times.Average();
        double[][] patterns = [Array.ConvertAll(times, _ => 1.0), Array.ConvertAll(times, time => time - middle)];
        return Structure.Intrinsic(
            context,
            "steps",
            Penalty(times, order),
            NullSpace.Spanning(patterns[..order], order == 1 ? [0] : [0, times.Length - 1])
        );
    }

    public static double[] Evenly(int count) => [.. Enumerable.Range(0, count).Select(i => (double)i)];
}
