using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Samplers.Likelihoods;

/// <summary>
/// A row's log density, with its derivatives in η and in the log odds of presence. <c>Across</c> is the curvature across the two.
/// </summary>
internal readonly record struct RowTerms<T>(T Density, T Score, T Curvature, T PresenceScore, T PresenceCurvature, T Across)
    where T : struct, ILane<T>;

/// <summary>A family's density with any censoring and any part for zeros. The caller applies the row's weight.</summary>
internal static class CompoundDensity<TDensity> where TDensity : struct, IDensity
{
    /// <summary>The curvatures are never negative, and are not to be used unless they were asked for.</summary>
    [MethodImpl(Hot)]
    public static RowTerms<T> At<T>(RowForm form, in RowFacts row, T eta, T presence, in Observed<T> data, bool withCurvature)
        where T : struct, ILane<T>
    {
        var detail = row.Detail;
        bool holdsZero = detail.IsCensored ? detail.Lower < 0 || (TDensity.IsCount && detail.Lower == 0) : row.Y == 0;
        bool isHurdle = form.Zeros == RowForm.Hurdle;

        // The family's own probability of what was seen, where a hurdle has no zero.
        var present = new Expansion<T>(-1e300, 0.0, 0.0);
        if (detail.IsCensored)
        {
            double lower = isHurdle && holdsZero && TDensity.IsCount ? 1.0 : detail.Lower;
            present = Censoring<TDensity>.Between(lower, detail.Upper, eta, data, withCurvature);
        }
        else if (!(isHurdle && holdsZero))
        {
            T density = TDensity.LogDensity(eta, data, out T score);
            present = new(density, score, withCurvature ? TDensity.Curvature(eta, data) : 0.0);
        }

        if (form.Zeros == RowForm.OnePart)
        {
            return new(present.Density, present.Score, Max<T>(present.Curvature, 0.0), 0.0, 0.0, 0.0);
        }

        bool isZero = holdsZero && !detail.IsCensored;
        var positive = new Expansion<T>(0.0, 0.0, 0.0);
        if (isHurdle ? !isZero : withCurvature)
        {
            positive = TDensity.AboveZero(eta, data);
        }

        return TwoPart.Combine(isHurdle, holdsZero, isZero, present, positive, presence);
    }

    /// <summary>What the density leaves out and the host cannot add, since it depends on an estimated shape.</summary>
    [MethodImpl(Inline)]
    public static T ShapeTerm<T>(RowForm form, in RowFacts row, in Observed<T> data) where T : struct, ILane<T> =>
        !TDensity.IsCount && form.HasShape == 1 && !row.Detail.IsCensored ? TDensity.LogConstant(data) : 0.0;

    /// <summary>The row's weighted log density; zero if it is unobserved.</summary>
    [MethodImpl(Hot)]
    public static T Weighted<T>(RowForm form, in RowFacts row, T eta, T presence, in Observed<T> data) where T : struct, ILane<T>
    {
        if (row.Trials == 0)
        {
            return 0.0;
        }

        return (At(form, row, eta, presence, data, withCurvature: false).Density + ShapeTerm(form, row, data)) * row.Detail.Weight;
    }
}
