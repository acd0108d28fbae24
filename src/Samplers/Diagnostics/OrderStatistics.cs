namespace Tessera.Samplers;

/// <summary>Quantiles and tails. Selection branches at every step, so it runs on the host.</summary>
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

    /// <summary>
    /// The <paramref name="count"/> lowest of sign · values, sorted, within <paramref name="scratch"/>. Only those below
    /// <paramref name="guess"/> are sorted, unless they are too few.
    /// </summary>
    [MethodImpl(Hot)]
    public static Span<double> Lowest(ReadOnlySpan<double> values, double sign, int count, double guess, Span<double> scratch)
    {
        int kept = 0;
        foreach (double value in values)
        {
            scratch[kept] = sign * value;
            kept += sign * value > guess ? 0 : 1;
        }

        if (kept < count)
        {
            return Lowest(values, sign, count, double.PositiveInfinity, scratch);
        }

        scratch[..kept].Sort();
        return scratch[..count];
    }
}
