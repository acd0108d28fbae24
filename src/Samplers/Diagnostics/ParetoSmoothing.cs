using System.Numerics;

namespace Tessera.Samplers.Diagnostics;

/// <summary>
/// One observation's leave-one-out predictive density by Pareto-smoothed importance sampling (Vehtari, Gelman and
/// Gabry 2017), as R's <c>loo</c> computes it with r_eff = 1. The largest weights, 1 / p(y | draw), are replaced by the
/// quantiles of a generalised Pareto distribution fitted to them.
/// </summary>
internal static class ParetoSmoothing
{
    /// <summary>The number of weights that are smoothed.</summary>
    public static int TailLength(int draws) => (int)Math.Ceiling(Math.Min(0.2 * draws, 3 * Math.Sqrt(draws)));

    /// <param name="lowest">The <see cref="TailLength"/> + 1 lowest log likelihoods, ascending. It is overwritten.</param>
    /// <param name="draws">The number of draws.</param>
    /// <param name="weightSum">Σ exp(lowest[0] − log likelihood) over all draws.</param>
    /// <returns>The log predictive density, and the Pareto shape: above 0.7 the density is unreliable.</returns>
    [MethodImpl(Hot)]
    public static (double LogDensity, double Shape) LeaveOneOut(Span<double> lowest, int draws, double weightSum)
    {
        int tail = lowest.Length - 1;
        double least = lowest[0], cutoff = Math.Exp(least - lowest[tail]);
        var excesses = lowest[..tail];
        excesses.Reverse();
        foreach (ref double value in excesses)
        {
            value = Math.Exp(least - value) - cutoff;
        }

        var (shape, scale) = tail < 5 || excesses[0] == excesses[^1] ? (double.NaN, 0) : Fit(excesses);

        // Weight times likelihood is exp(least) for each draw, until smoothing changes the weight.
        double products = draws;
        for (int i = 0; double.IsFinite(shape) && i < tail; i++)
        {
            double quantile = scale * (Math.Pow(1 - (i + 0.5) / tail, -shape) - 1) / shape;
            double smoothed = Math.Min(1, cutoff + quantile), raw = cutoff + excesses[i];
            weightSum += smoothed - raw;
            products += smoothed / raw - 1;
        }

        return (least + Math.Log(products / weightSum), double.IsNaN(shape) ? double.PositiveInfinity : shape);
    }

    /// <summary>Zhang and Stephens's (2009) estimate from ascending values, its shape drawn a little towards ½.</summary>
    [MethodImpl(Hot)]
    private static (double Shape, double Scale) Fit(ReadOnlySpan<double> x)
    {
        int n = x.Length, points = 30 + (int)Math.Sqrt(n);
        double quartile = x[(int)(n / 4.0 + 0.5) - 1], highest = double.NegativeInfinity, total = 0, weighted = 0;
        for (int j = 0; j < points; j++)
        {
            double theta = 1 / x[^1] + (1 - Math.Sqrt(points / (j + 0.5))) / (3 * quartile);
            double k = MeanLog(x, theta), profile = n * (Math.Log(-theta / k) - k - 1);
            double rescale = profile > highest ? Math.Exp(highest - profile) : 1;
            highest = Math.Max(highest, profile);
            double weight = Math.Exp(profile - highest);
            (total, weighted) = (total * rescale + weight, weighted * rescale + weight * theta);
        }

        double estimate = weighted / total, shape = MeanLog(x, estimate);
        return ((shape * n + 5) / (n + 10), -shape / estimate);
    }

    /// <summary>The mean of ln(1 − θx), with one logarithm for as many factors as a product can hold.</summary>
    [MethodImpl(Hot)]
    private static double MeanLog(ReadOnlySpan<double> x, double theta)
    {
        var product = Vector<double>.One;
        double sum = 0, rest = 1;
        int i = 0;
        for (; i + Vector<double>.Count <= x.Length; i += Vector<double>.Count)
        {
            product *= Vector<double>.One - new Vector<double>(x[i..]) * theta;
            if (Vector.GreaterThanAny(product, new(1e100)) || Vector.LessThanAny(product, new(1e-100)))
            {
                (sum, product) = (sum + Vector.Sum(Vector.Log(product)), Vector<double>.One);
            }
        }

        foreach (double value in x[i..])
        {
            rest *= 1 - theta * value;
        }

        return (sum + Vector.Sum(Vector.Log(product)) + Math.Log(rest)) / x.Length;
    }
}
