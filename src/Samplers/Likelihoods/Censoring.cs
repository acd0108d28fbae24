using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Samplers.Likelihoods;

/// <summary>The logarithm of the probability that a response lies between two bounds, with its derivatives in η.</summary>
internal static class Censoring<TDensity> where TDensity : struct, IDensity
{
    /// <summary>
    /// A range of counts with no end, or that ends at the trials, is summed as it stands only if it is shorter than this.
    /// </summary>
    private const int ShortRange = 50;

    /// <summary>A complement whose logarithm is below this has lost too many digits.</summary>
    private const double LeastComplement = -9;

    private const double MostTerms = 200_000, Negligible = -37;

    /// <summary>The step of the differences, as a share of <see cref="IDensity.Resolution"/>.</summary>
    private const double Step = 4e-3;

    /// <summary>The bounds are those of a <see cref="RowDetail"/>.</summary>
    [MethodImpl(Inline)]
    public static Expansion<T> Between<T>(double lower, double upper, T eta, in Observed<T> data, bool withCurvature)
        where T : struct, ILane<T> =>
        TDensity.IsCount ? OfCount(lower, upper, eta, data, withCurvature) : OfMeasurement(lower, upper, eta, data);

    /// <summary>An upper tail is one less the counts below it, unless that leaves too little.</summary>
    [MethodImpl(Hot)]
    private static Expansion<T> OfCount<T>(double lower, double upper, T eta, in Observed<T> data, bool withCurvature)
        where T : struct, ILane<T>
    {
        bool isTail = upper - lower > ShortRange && lower > 0 && (upper > double.MaxValue || upper == T.First(data.Trials));
        var best = new Expansion<T>(double.NegativeInfinity, 0.0, 0.0);

        // Both sums are in one loop, so that a GPU gets one copy of the density's code.
        for (int pass = isTail ? 0 : 1; pass < 2 && T.AnyLess(best.Density, LeastComplement); pass++)
        {
            double first = pass == 0 ? 0.0 : lower;
            double last = pass == 0 ? lower - 1 : upper;

            // A tail's sum ends when its terms are negligible in the lanes that need it.
            T negligible = T.IfLess(best.Density, LeastComplement, Negligible, double.PositiveInfinity);
            var sum = Sum(first, last, stopsEarly: isTail && pass == 1, negligible, eta, data, withCurvature);
            if (pass == 0)
            {
                sum = sum.Complement();
            }

            T kept = best.Density;
            best = new(
                T.IfLess(kept, LeastComplement, sum.Density, best.Density),
                T.IfLess(kept, LeastComplement, sum.Score, best.Score),
                T.IfLess(kept, LeastComplement, sum.Curvature, best.Curvature));
        }

        return best;
    }

    /// <summary>
    /// The score is the terms' average score, and the curvature is their average curvature less the variance of their scores.
    /// </summary>
    [MethodImpl(Hot)]
    private static Expansion<T> Sum<T>(
        double first, double last, bool stopsEarly, T negligible, T eta, in Observed<T> data, bool withCurvature)
        where T : struct, ILane<T>
    {
        // The sums are of terms over exp(highest).
        T highest = -1e300;
        T total = 0.0;
        T scores = 0.0;
        T bends = 0.0;
        bool isDone = false;
        for (double count = first; count <= last && count < first + MostTerms && !isDone; count++)
        {
            var one = new Observed<T>(count, data.Trials, data.Dispersion, data.LogDispersion);
            T height = TDensity.LogDensity(eta, one, out T score) + TDensity.LogConstant(one);
            T lesser = Exp(-T.Abs(height - highest));
            T ofOld = T.IfLess(highest, height, lesser, 1.0);
            T ofNew = T.IfLess(highest, height, 1.0, lesser);
            total = total * ofOld + ofNew;
            scores = scores * ofOld + ofNew * score;
            if (withCurvature)
            {
                bends = bends * ofOld + ofNew * (TDensity.Curvature(eta, one) - score * score);
            }

            highest = Max(highest, height);
            isDone = stopsEarly && !T.AnyLess(negligible, height - highest);
        }

        T average = scores / total;
        return new(highest + Log(total), average, bends / total + average * average);
    }

    /// <summary>The derivatives are central differences. They only guide proposals, so their errors leave the posterior exact.</summary>
    [MethodImpl(Hot)]
    private static Expansion<T> OfMeasurement<T>(double lower, double upper, T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T step = TDensity.Resolution(data) * Step;
        T before = 0.0;
        T here = 0.0;
        T after = 0.0;
        for (int node = -1; node <= 1; node++)
        {
            before = here;
            here = after;
            after = LogMass(lower, upper, eta + step * node, data);
        }

        return new(here, (after - before) / (step * 2.0), (here * 2.0 - before - after) / (step * step));
    }

    /// <summary>The difference is taken in whichever tail keeps its digits.</summary>
    [MethodImpl(Hot)]
    private static T LogMass<T>(double lower, double upper, T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        bool hasLower = lower >= double.MinValue;
        bool hasUpper = upper <= double.MaxValue;
        var previous = new Tails<T>(0.0, 0.0);
        var last = previous;
        for (int end = hasLower ? 0 : 1; end < (hasUpper ? 2 : 1); end++)
        {
            previous = last;
            last = TDensity.LogTails(eta, new Observed<T>(end == 0 ? lower : upper, data.Trials, data.Dispersion, data.LogDispersion));
        }

        if (!hasLower || !hasUpper)
        {
            return hasLower ? last.Above : last.Below;
        }

        T whole = T.IfLess(previous.Below, previous.Above, last.Below, previous.Above);
        T outside = T.IfLess(previous.Below, previous.Above, previous.Below, last.Above);
        return whole + Probabilities.LogComplement(outside - whole);
    }
}
