using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Samplers.Likelihoods;

/// <summary>The mixture of a family with extra zeros: see <see cref="RowForm.Zeros"/>.</summary>
internal static class TwoPart
{
    /// <summary>
    /// Either model is a Bernoulli trial of whether y is above zero, and then a draw from the truncated family. The trial's curvature is
    /// its expectation, which cannot be negative, and the draw's is exact.
    /// </summary>
    /// <param name="isHurdle">Whether the family is truncated.</param>
    /// <param name="holdsZero">Whether y may have been zero.</param>
    /// <param name="isZero">Whether it is known to be.</param>
    /// <param name="present">The family's own log probability of what was seen.</param>
    /// <param name="positive">The family's own ln P(y &gt; 0). Inflated zeros need it only for the curvatures.</param>
    /// <param name="presence">The log odds of presence.</param>
    [MethodImpl(Hot)]
    public static RowTerms<T> Combine<T>(
        bool isHurdle, bool holdsZero, bool isZero, Expansion<T> present, Expansion<T> positive, T presence)
        where T : struct, ILane<T>
    {
        T lesser = Exp(-T.Abs(presence));
        T pi = T.IfLess(presence, 0.0, lesser, 1.0) / (lesser + 1.0);
        T rest = T.IfLess(presence, 0.0, 1.0, lesser) / (lesser + 1.0);
        T logPi = Min<T>(presence, 0.0) - Log(lesser + 1.0);

        T given = isHurdle ? present.Density - positive.Density : present.Density;
        T score = isHurdle ? present.Score - positive.Score : present.Score;
        T density = logPi + given;

        // The probability that what was seen came from the family.
        T share = 1.0;
        if (holdsZero)
        {
            T logOdds = presence + given;
            T small = Exp(-T.Abs(logOdds));
            share = T.IfLess(logOdds, 0.0, small, 1.0) / (small + 1.0);
            density = logPi - presence + Max<T>(logOdds, 0.0) + Log(small + 1.0);
        }

        T ofDraw = isZero ? 0.0 : share * Max<T>(present.Curvature - positive.Curvature, 0.0);
        if (isHurdle)
        {
            return new(density, share * score, ofDraw, share - pi, pi * rest, 0.0);
        }

        // The trial's information is its odds times the outer product of the gradient of its log probability.
        T chance = Exp(positive.Density);
        T odds = pi * chance / (rest + pi * (1.0 - chance) + 1e-300);
        T slope = positive.Score;
        return new(density, share * score, ofDraw + odds * slope * slope, share - pi, odds * rest * rest, odds * rest * slope);
    }
}
