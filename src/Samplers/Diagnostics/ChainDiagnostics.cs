using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Diagnostics;

/// <summary>
/// What the draws of one parameter say, and how far to trust it (Vehtari et al. 2021). The figures are those of R's
/// <c>posterior</c> package; they are NaN where the draws are too few, or constant.
/// </summary>
internal sealed record ChainDiagnostics(
    double Mean, double Sd, double Mcse, double Lower, double Median, double Upper, double EssBulk, double EssTail, double RHat)
{
    /// <summary>The diagnostics of a matrix with a row for each chain.</summary>
    public static ChainDiagnostics Of(Matrix draws)
    {
        double[] sorted = [.. draws.Values];
        Array.Sort(sorted);
        var (mean, variance) = Moments(draws.Values);
        double median = OrderStatistics.Quantile(sorted, 0.5);
        var halves = Split(draws);
        var scores = NormalScores(halves);
        return new(
            mean,
            Math.Sqrt(variance),
            Math.Sqrt(variance / EffectiveSize(halves)),
            OrderStatistics.Quantile(sorted, 0.025),
            median,
            OrderStatistics.Quantile(sorted, 0.975),
            EffectiveSize(scores),
            Math.Min(QuantileEffectiveSize(0.05), QuantileEffectiveSize(0.95)),
            Math.Max(ScaleReduction(scores), ScaleReduction(NormalScores(Map(halves, x => Math.Abs(x - median))))));

        double QuantileEffectiveSize(double probability)
        {
            double quantile = OrderStatistics.Quantile(sorted, probability);
            return EffectiveSize(Map(halves, x => x <= quantile ? 1 : 0));
        }
    }

    /// <summary>The Monte Carlo error of the mean alone, which is much cheaper than the rest.</summary>
    public static double MeanError(Matrix draws) => Math.Sqrt(Moments(draws.Values).Variance / EffectiveSize(Split(draws)));

    [MethodImpl(Hot)]
    public static (double Mean, double Variance) Moments(ReadOnlySpan<double> values)
    {
        double sum = 0, squares = 0;
        foreach (double value in values)
        {
            sum += value - values[0];
        }

        double mean = values[0] + sum / values.Length;
        foreach (double value in values)
        {
            squares += (value - mean) * (value - mean);
        }

        return (mean, squares / (values.Length - 1));
    }

    /// <summary>Each chain's halves as chains of their own, so that a drift shows as disagreement.</summary>
    private static Matrix Split(Matrix draws)
    {
        int half = draws.Columns / 2;
        var halves = new Matrix(2 * draws.Rows, half);
        for (int chain = 0; chain < draws.Rows; chain++)
        {
            draws.Row(chain)[..half].CopyTo(halves.Row(2 * chain));
            draws.Row(chain)[^half..].CopyTo(halves.Row(2 * chain + 1));
        }

        return halves;
    }

    private static Matrix Map(Matrix draws, Converter<double, double> function) =>
        new(draws.Rows, draws.Columns, Array.ConvertAll(draws.Values, function));

    /// <summary>Replaces each draw by the normal quantile of its rank; ties share their average rank.</summary>
    [MethodImpl(Hot)]
    private static Matrix NormalScores(Matrix draws)
    {
        double[] sorted = [.. draws.Values];
        int[] order = [.. Enumerable.Range(0, sorted.Length)];
        Array.Sort(sorted, order);
        var scores = new Matrix(draws.Rows, draws.Columns);
        for (int first = 0, end; first < sorted.Length; first = end)
        {
            for (end = first + 1; end < sorted.Length && sorted[end] == sorted[first];)
            {
                end++;
            }

            double rank = (first + 1 + end) / 2.0;
            double score = MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, (rank - 0.375) / (sorted.Length + 0.25));
            for (int i = first; i < end; i++)
            {
                scores.Values[order[i]] = score;
            }
        }

        return scores;
    }

    /// <summary>The mean of the chains' variances, and the variance of their means.</summary>
    private static (double Within, double Between) Variances(Matrix draws)
    {
        double[] means = new double[draws.Rows], variances = new double[draws.Rows];
        for (int chain = 0; chain < draws.Rows; chain++)
        {
            (means[chain], variances[chain]) = Moments(draws.Row(chain));
        }

        return (Moments(variances).Mean, Moments(means).Variance);
    }

    private static double ScaleReduction(Matrix draws)
    {
        int n = draws.Columns;
        var (within, between) = n < 2 ? (double.NaN, double.NaN) : Variances(draws);
        return Math.Sqrt(between / within + (n - 1.0) / n);
    }

    /// <summary>Geyer's (1992) initial monotone sequence. Lags are computed as needed, and few are.</summary>
    private static double EffectiveSize(Matrix draws)
    {
        int n = draws.Columns;
        var (within, between) = n < 3 ? (double.NaN, double.NaN) : Variances(draws);
        double pooled = within * (n - 1) / n + between;
        if (!(pooled > 0))
        {
            return double.NaN;
        }

        var centred = draws.Copy();
        for (int chain = 0; chain < draws.Rows; chain++)
        {
            double mean = Moments(draws.Row(chain)).Mean;
            foreach (ref double value in centred.Row(chain))
            {
                value -= mean;
            }
        }

        double even = 1, pair = 1 + Correlation(1), ceiling = double.PositiveInfinity, sum = 0;
        for (int lag = 0; lag < n - 5 && pair > 0;)
        {
            ceiling = Math.Min(ceiling, pair);
            sum += ceiling;
            lag += 2;
            even = Correlation(lag);
            pair = even + Correlation(lag + 1);
        }

        // With no pair to sum, posterior counts lag zero alone.
        double time = 2 * (sum == 0 ? 1 : sum) - 1 + (even > 0 || pair >= 0 ? even : 0);
        return draws.Values.Length / Math.Max(time, 1 / Math.Log10(draws.Values.Length));

        double Correlation(int lag)
        {
            double products = 0;
            for (int chain = 0; chain < centred.Rows; chain++)
            {
                products += Vectors.Dot(centred.Row(chain)[lag..], centred.Row(chain));
            }

            return 1 - (within - products / centred.Values.Length) / pooled;
        }
    }
}
