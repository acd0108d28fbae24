using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>ln y ~ N(η, 1/φ), so that exp η is the median.</summary>
internal readonly struct LognormalDensity : IDensity
{
    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T> =>
        GaussianDensity.LogDensity(eta, Logged(data), out score);

    [MethodImpl(Inline)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> => data.Dispersion;

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => PoissonDensity.InverseLink(eta);

    [MethodImpl(Hot)]
    public static T MeanFactor<T>(in Observed<T> data) where T : struct, ILane<T> => Exp(0.5 / data.Dispersion);

    [MethodImpl(Hot)]
    public static Tails<T> LogTails<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        GaussianDensity.LogTails(eta, Logged(data));

    [MethodImpl(Inline)]
    public static T DispersionInformation<T>(in Observed<T> data) where T : struct, ILane<T> => 0.5;

    [MethodImpl(Inline)]
    private static Observed<T> Logged<T>(in Observed<T> data) where T : struct, ILane<T> =>
        new(Log(data.Y), data.Trials, data.Dispersion, data.LogDispersion);
}

internal sealed class LognormalFamily : PositiveFamily
{
    public override string Name => "lognormal";

    internal override Likelihood Likelihood { get; } = new Likelihood<LognormalDensity> { IsQuadratic = true, HasMeanFactor = true };

    internal override double DispersionSlope => -2;

    internal override double LogConstant(double y, double trials) => -Math.Log(y) - Normal.LogRootTwoPi;

    internal override double Variance(double mean, double trials, double dispersion) =>
        mean * mean * Math.Exp(1 / dispersion) * double.ExpM1(1 / dispersion);

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        mean * Math.Exp(Gaussian.Draw(random, mean: 0, trials, dispersion));

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) =>
        ModelHyperparameter.Sd($"{Name}.sd", ScalePrior.OnEither(prior ?? Prior.HalfNormal(2.5), Name), startingSd: 1);
}
