using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>
/// y ~ Binomial(trials, Φ(η)). A success is a latent normal above zero, which is integrated out and not drawn: the
/// score and curvature are the moments of its truncated distribution.
/// </summary>
internal readonly struct ProbitDensity : IDensity
{
    public static bool IsCount
    {
        [MethodImpl(Inline)]
        get => true;
    }

    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T failures = data.Trials - data.Y;
        score = data.Y * TruncatedNormal.MeanShift(eta) - failures * TruncatedNormal.MeanShift(-eta);
        return data.Y * TruncatedNormal.LogMass(eta) + failures * TruncatedNormal.LogMass(-eta);
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        data.Y * TruncatedNormal.VarianceLoss(eta) + (data.Trials - data.Y) * TruncatedNormal.VarianceLoss(-eta);

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => Normal.Cdf(eta);

    [MethodImpl(Inline)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T> => LogitDensity.LogConstant(data);
}

internal sealed class ProbitFamily(bool hasTrials) : BinomialFamily(hasTrials)
{
    public override string Link => "probit";

    internal override Likelihood Likelihood { get; } = new Likelihood<ProbitDensity>();

    internal override double StartingPredictor(double y, double trials) =>
        MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, (y + 0.5) / (trials + 1));
}
