using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Functions.GammaDerivatives;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>y ~ Beta(μφ, (1 − μ)φ), with logit μ = η (Ferrari and Cribari-Neto 2004).</summary>
internal readonly struct BetaDensity : IDensity
{
    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T a = InverseLink(eta) * data.Dispersion, rest = InverseLink(-eta), b = rest * data.Dispersion;
        T logY = Log(data.Y), logRest = Log1P(-data.Y);
        score = a * rest * (logY - logRest - Digamma(a) + Digamma(b));
        return LogGamma(data.Dispersion) - LogGamma(a) - LogGamma(b) + a * logY + b * logRest;
    }

    /// <summary>The expected curvature.</summary>
    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T a = InverseLink(eta) * data.Dispersion, rest = InverseLink(-eta), slope = a * rest;
        return slope * slope * (Trigamma(a) + Trigamma(rest * data.Dispersion));
    }

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => LogitDensity.InverseLink(eta);

    [MethodImpl(Hot)]
    public static Tails<T> LogTails<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        Tails.OfBeta(data.Y, 1.0 - data.Y, InverseLink(eta) * data.Dispersion, InverseLink(-eta) * data.Dispersion);

    [MethodImpl(Inline)]
    public static T DispersionInformation<T>(in Observed<T> data) where T : struct, ILane<T> => GammaDensity.DispersionInformation(data);

    [MethodImpl(Inline)]
    public static T Resolution<T>(in Observed<T> data) where T : struct, ILane<T> => GammaDensity.Resolution(data);
}

internal sealed class BetaFamily : Family
{
    public override string Name => "beta";

    public override string Link => "logit";

    internal override Likelihood Likelihood { get; } = new Likelihood<BetaDensity>();

    internal override double DispersionSlope => 1;

    internal override string? Problem(double y, double trials) =>
        y is > 0 and < 1
            ? null
            : "is not strictly between 0 and 1. Divide a percentage by 100; for counts out of a total, use the binomial family.";

    internal override double LogConstant(double y, double trials) => -Math.Log(y * (1 - y));

    internal override double StartingPredictor(double y, double trials)
    {
        double share = Math.Clamp(y, 0.001, 0.999);
        return Math.Log(share / (1 - share));
    }

    internal override double OverallRate(Observations data) => data.Y.Average();

    internal override double Variance(double mean, double trials, double dispersion) => mean * (1 - mean) / (1 + dispersion);

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        mean is > 0 and < 1 ? MathNet.Numerics.Distributions.Beta.Sample(random, mean * dispersion, (1 - mean) * dispersion) : mean;

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => Concentration("precision", prior);
}
