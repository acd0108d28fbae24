using MathNet.Numerics.Distributions;

namespace Tessera.Models.Families;

/// <summary>
/// Poisson and binomial draws of any size. MathNet's are 32-bit, and its binomial takes time in proportion to the
/// trials, so large ones are first cut down exactly through order statistics (Devroye 1986, ch. X).
/// </summary>
internal static class CountDraws
{
    private const double SmallMean = 64, FewTrials = 8;

    [MethodImpl(Hot)]
    public static double Poisson(Random random, double mean)
    {
        if (mean <= SmallMean)
        {
            // Inversion, which needs one uniform where MathNet needs one for each event.
            double count = 0, probability = Math.Exp(-mean), rest = random.NextDouble() - probability;
            while (rest > 0 && probability > 0)
            {
                probability *= mean / ++count;
                rest -= probability;
            }

            return count;
        }

        if (!(mean < 1e15))
        {
            return mean;
        }

        // The time of the k-th event is gamma; it falls either before the end of the period or after it.
        double events = Math.Floor(0.875 * mean), time = Gamma.Sample(random, events, 1);
        return time < mean ? events + Poisson(random, mean - time) : Binomial(random, mean / time, events - 1);
    }

    public static double Binomial(Random random, double probability, double trials)
    {
        if (trials <= FewTrials)
        {
            return MathNet.Numerics.Distributions.Binomial.Sample(random, Math.Clamp(probability, 0, 1), (int)trials);
        }

        // The middle one of the trials' uniforms is beta; those on one side of it are all decided.
        double rank = Math.Floor(trials / 2) + 1, middle = Beta.Sample(random, rank, trials + 1 - rank);
        return middle < probability
            ? rank + Binomial(random, (probability - middle) / (1 - middle), trials - rank)
            : Binomial(random, probability / middle, rank - 1);
    }
}
