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
}
