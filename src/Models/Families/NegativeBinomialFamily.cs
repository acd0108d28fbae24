using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>A count with mean μ = exp η and variance μ + μ²/φ, written so that it tends smoothly to the Poisson.</summary>
internal readonly struct NegativeBinomialDensity : IDensity
{
    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T y = data.Y, size = data.Dispersion, mean = Exp(eta), excess = mean / size;
        score = (y - mean) / (excess + 1.0);

        // ln Γ(y + φ) − ln Γ(φ) − y ln φ. For large φ those cancel, and Stirling's series is used instead.
        T direct = LogGamma(y + size) - LogGamma(size) - y * data.LogDispersion;
        T stirling = (y + size - 0.5) * Log1P(y / size) - y - y / (size * (y + size) * 12.0);
        return T.IfLess(size, 2000.0, direct, stirling) + y * eta - (y + size) * Log1P(excess);
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T mean = Exp(eta), inflation = mean / data.Dispersion + 1.0;
        return mean / inflation * (data.Y / data.Dispersion + 1.0) / inflation;
    }

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => PoissonDensity.InverseLink(eta);
}

internal sealed class NegativeBinomialFamily : PoissonFamily
{
    public override string Name => "negative-binomial";

    internal override Likelihood Likelihood { get; } = new Likelihood<NegativeBinomialDensity> { DispersionPower = 0 };

    private protected override double HighestConcentration => double.PositiveInfinity;

    internal override double Variance(double mean, double trials, double dispersion) => mean + mean * mean / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        CountDraws.Poisson(random, mean * GammaFamily.UnitMeanDraw(random, dispersion));

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => Concentration("size", prior);
}
