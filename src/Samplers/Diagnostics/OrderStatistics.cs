namespace Tessera.Samplers.Diagnostics;

/// <summary>Quantiles of sorted values.</summary>
internal static class OrderStatistics
{
    /// <summary>R's default (type 7) quantile of sorted values.</summary>
    public static double Quantile(ReadOnlySpan<double> sorted, double probability) =>
        Quantile(sorted, sorted.Length, probability);

    /// <summary>The same, from only the lowest of <paramref name="total"/> values.</summary>
    public static double Quantile(ReadOnlySpan<double> lowest, int total, double probability)
    {
        double position = (total - 1) * probability;
        int below = (int)position;
        return position == below || lowest[below] == lowest[below + 1]
            ? lowest[below]
            : lowest[below] + (position - below) * (lowest[below + 1] - lowest[below]);
    }

    /// <summary>The shortest interval that holds a share of some sorted draws (Chen and Shao 1999).</summary>
    public static (double Lower, double Upper) ShortestInterval(ReadOnlySpan<double> sorted, double share)
    {
        int span = (int)Math.Ceiling(share * sorted.Length) - 1;
        int best = 0;
        for (int first = 1; first + span < sorted.Length; first++)
        {
            if (sorted[first + span] - sorted[first] < sorted[best + span] - sorted[best])
            {
                best = first;
            }
        }

        return (sorted[best], sorted[best + span]);
    }
}
