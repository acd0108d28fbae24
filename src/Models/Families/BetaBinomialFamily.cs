using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>
/// A binomial count whose probability is Beta(μφ, (1 − μ)φ), with logit μ = η. It is the binomial's density times three ratios of rising
/// factorials to powers, each of which tends to 1 as φ grows.
/// </summary>
internal readonly struct BetaBinomialDensity : IDensity
{
    public static bool IsCount
    {
        [MethodImpl(Inline)]
        get => true;
    }

    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T density = 0.0;
        score = 0.0;

        // The successes, all the trials, and the failures, in a loop so that a GPU gets one copy of the code.
        for (int sign = 1; sign >= -1; sign--)
        {
            T count = sign == 1 ? data.Y : data.Trials + data.Y * sign;
            T logShare = sign == 0 ? 0.0 : Probabilities.LogLogistic(eta * sign);
            T logShape = Elementary.Max<T>(data.LogDispersion + logShare, -700.0);
            T shape = Elementary.Exp(logShape);
            T rising = RisingFactorial.LogOverPower(shape, logShape, count);
            if (sign == 0)
            {
                density -= rising;
                continue;
            }

            density += count * (logShape - data.LogDispersion) + rising;
            score += RisingFactorial.Elasticity(shape, count) * Probabilities.OneMinusExp(logShare) * sign;
        }

        return density;
    }

    /// <summary>The quasi-likelihood's information: the binomial's, over the inflation of the variance.</summary>
    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        LogitDensity.Curvature(eta, data) * (data.Dispersion + 1.0) / (data.Dispersion + data.Trials);

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => LogitDensity.InverseLink(eta);

    [MethodImpl(Inline)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T> => LogitDensity.LogConstant(data);
}

internal sealed class BetaBinomialFamily() : BinomialFamily(hasTrials: true)
{
    public override string Name => "beta-binomial";

    internal override Likelihood Likelihood { get; } = new Likelihood<BetaBinomialDensity> { DispersionPower = 0 };

    internal override double DispersionSlope => 1;

    private protected override double HighestConcentration => double.PositiveInfinity;

    internal override double Variance(double mean, double trials, double dispersion) =>
        base.Variance(mean, trials, dispersion) * (dispersion + trials) / (dispersion + 1);

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        CountDraws.Binomial(random, Beta.Draw(random, mean, trials, dispersion), trials);

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => Concentration("precision", prior);
}
