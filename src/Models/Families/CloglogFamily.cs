using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>y ~ Binomial(trials, 1 − exp(−λ)), where λ = exp η: a success is a Poisson count above zero.</summary>
internal readonly struct CloglogDensity : IDensity
{
    public static bool IsCount
    {
        [MethodImpl(Inline)]
        get => true;
    }

    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T lambda = Hazard(eta);
        T failures = data.Trials - data.Y;
        score = data.Y * Slope(lambda) - failures * lambda;
        return data.Y * Tails.OfExtremeValue(eta).Below - failures * lambda;
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T lambda = Hazard(eta);
        T slope = Slope(lambda);
        return data.Y * slope * Max<T>(slope + lambda - 1.0, 0.0) + (data.Trials - data.Y) * lambda;
    }

    [MethodImpl(Hot)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => Probabilities.OneMinusExp(-Exp(eta));

    [MethodImpl(Inline)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T> => LogitDensity.LogConstant(data);

    /// <summary>λ, kept from 0 and ∞ so that no product is NaN.</summary>
    [MethodImpl(Inline)]
    private static T Hazard<T>(T eta) where T : struct, ILane<T> => Exp(Min<T>(Max<T>(eta, -700.0), 700.0));

    /// <summary>That of the log probability of a success.</summary>
    [MethodImpl(Hot)]
    private static T Slope<T>(T lambda) where T : struct, ILane<T> => lambda * Exp(-lambda) / Probabilities.OneMinusExp(-lambda);
}

internal sealed class CloglogFamily(bool hasTrials) : BinomialFamily(hasTrials)
{
    public override string Link => "cloglog";

    internal override Likelihood Likelihood { get; } = new Likelihood<CloglogDensity>();

    internal override double StartingPredictor(double y, double trials) => Math.Log(-Math.Log(1 - (y + 0.5) / (trials + 1)));
}
