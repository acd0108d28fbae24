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
}

internal sealed class GammaFamily : Family
{
    public override string Name => "gamma";

    public override string Link => "log";

    internal override Likelihood Likelihood { get; } = new Likelihood<GammaDensity>();

    public static double UnitMeanDraw(Random random, double shape) => MathNet.Numerics.Distributions.Gamma.Sample(random, shape, shape);

    internal override string? Problem(double y, double trials) =>
        y > 0 ? null : "is not above zero, as a gamma response must be. Correct it, or use another family.";

    internal override double LogConstant(double y, double trials) => -Math.Log(y);

    internal override double StartingPredictor(double y, double trials) => Math.Log(y);

    internal override double OverallRate(Observations data) => data.Y.Zip(data.Offset, (y, offset) => y / Math.Exp(offset)).Average();

    internal override double Variance(double mean, double trials, double dispersion) => mean * mean / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion) => mean * UnitMeanDraw(random, dispersion);

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => Concentration("shape", prior);
}
