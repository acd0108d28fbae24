using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>
/// With σ the logistic function, a category between cuts a and b has probability σ(η − a) · σ(b − η) · (1 − e^(a − b)).
/// So each observation is a Bernoulli success and a failure, each gap b − a is one more row, and the cuts are coefficients
/// like any other. <see cref="Categories"/> makes those rows; a gap's has its category's count as its trials.
/// </summary>
internal readonly struct OrdinalDensity : IDensity
{
    public const double Gap = -1;

    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T density = LogitDensity.LogDensity(eta, data, out score);
        if (T.AnyLess(data.Y, 0.0))
        {
            T share = Share(eta);
            score = T.IfLess(data.Y, 0.0, data.Trials * (1.0 - share) / share, score);
            density = T.IfLess(data.Y, 0.0, T.IfLess(0.0, eta, data.Trials * Elementary.Log(share), double.NegativeInfinity), density);
        }

        return density;
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        T.IfLess(data.Y, 0.0, data.Trials * (1.0 - Share(eta)) / (Share(eta) * Share(eta)), LogitDensity.Curvature(eta, data));

    [MethodImpl(Inline)]
    public static T SafeVariance<T>(T variance, in Observed<T> data) where T : struct, ILane<T> => T.IfLess(data.Y, 0.0, 0.0, variance);

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => LogitDensity.InverseLink(eta);

    /// <summary>1 − e^(−gap). It is reflected below zero, so that a trajectory that strays there is pushed back.</summary>
    [MethodImpl(Hot)]
    private static T Share<T>(T gap) where T : struct, ILane<T> => Elementary.Max<T>(1.0 - Elementary.Exp(-T.Abs(gap)), 1e-16);
}

/// <summary>
/// What depends on the cuts is in <see cref="Categories"/>; the Bernoulli family's members describe the rows that it makes.
/// </summary>
internal sealed class OrdinalFamily() : BinomialFamily(hasTrials: false)
{
    public override string Name => "ordinal";

    internal override Likelihood Likelihood { get; } = new Likelihood<OrdinalDensity>();

    internal override string? Problem(double y, double trials) =>
        double.IsInteger(y) ? null : "is not a whole number. Number the categories in their order.";

    internal override double LogConstant(double y, double trials) => 0;
}
