using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>y ~ Gamma(shape φ, mean exp η).</summary>
internal readonly struct GammaDensity : IDensity
{
    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T ratio = data.Y * Exp(-eta), shape = data.Dispersion;
        score = shape * (ratio - 1.0);
        return shape * (data.LogDispersion + Log(data.Y) - eta - ratio) - LogGamma(shape);
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> => data.Dispersion * data.Y * Exp(-eta);

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => PoissonDensity.InverseLink(eta);

    [MethodImpl(Hot)]
    public static Tails<T> LogTails<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        Tails.OfGamma(data.Dispersion * data.Y * Exp(-eta), data.Dispersion);

    /// <summary>Near φ(φψ′(φ) − 1), which falls from 1 to ½.</summary>
    [MethodImpl(Inline)]
    public static T DispersionInformation<T>(in Observed<T> data) where T : struct, ILane<T> => 0.5 + 0.5 / (data.Dispersion * 2.5 + 1.0);

    [MethodImpl(Inline)]
    public static T Resolution<T>(in Observed<T> data) where T : struct, ILane<T> => 1.0 / T.Sqrt(data.Dispersion + 1.0);
}

internal sealed class GammaFamily : PositiveFamily
{
    public override string Name => "gamma";

    internal override Likelihood Likelihood { get; } = new Likelihood<GammaDensity>();

    internal override double DispersionSlope => 1;

    public static double UnitMeanDraw(Random random, double shape) => MathNet.Numerics.Distributions.Gamma.Sample(random, shape, shape);

    internal override double LogConstant(double y, double trials) => -Math.Log(y);

    internal override double Variance(double mean, double trials, double dispersion) => mean * mean / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion) => mean * UnitMeanDraw(random, dispersion);

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => Concentration("shape", prior);
}
