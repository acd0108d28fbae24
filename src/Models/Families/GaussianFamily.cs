using Tessera.Models.Priors;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>y ~ N(η, 1/φ).</summary>
internal readonly struct GaussianDensity : IDensity
{
    [MethodImpl(Inline)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T residual = data.Y - eta;
        score = data.Dispersion * residual;
        return (data.LogDispersion - score * residual) * 0.5;
    }

    [MethodImpl(Inline)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> => data.Dispersion;

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => eta;

    [MethodImpl(Hot)]
    public static Tails<T> LogTails<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        Tails.OfNormal((data.Y - eta) * T.Sqrt(data.Dispersion));

    [MethodImpl(Inline)]
    public static T DispersionInformation<T>(in Observed<T> data) where T : struct, ILane<T> => 0.5;
}

internal class GaussianFamily : Family
{
    public override string Name => "gaussian";

    public override string Link => "identity";

    internal override Likelihood Likelihood { get; } = new Likelihood<GaussianDensity> { IsQuadratic = true };

    internal override double DispersionSlope => -2;

    private protected virtual string SpreadName => "sd";

    internal override string? Problem(double y, double trials) => null;

    internal override double LogConstant(double y, double trials) => -Normal.LogRootTwoPi;

    internal override double StartingPredictor(double y, double trials) => y;

    internal override double OverallRate(Observations data) => data.Y.Average() - data.Offset.Average();

    internal override double Variance(double mean, double trials, double dispersion) => 1 / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        MathNet.Numerics.Distributions.Normal.Sample(random, mean, 1 / Math.Sqrt(dispersion));

    internal override PredictorUnits Units(Observations data)
    {
        var (mean, variance) = ChainDiagnostics.Moments([.. data.Y.Zip(data.Offset, (y, offset) => y - offset)]);

        // Estimates may agree by chance more closely than their known errors, which then give the scale.
        if (data.Details?.Average(detail => detail.LogDispersion) is { } known && Array.Exists(data.Details, one => one.LogDispersion != 0))
        {
            variance = double.MaxNumber(variance, Math.Exp(-known));
        }

        return variance > 0
            ? new(Level: Math.Sqrt(mean * mean + variance), Spread: Math.Sqrt(variance))
            : throw ConstantResponse();
    }

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) =>
        ModelHyperparameter.Sd(
            $"{Name}.{SpreadName}",
            ScalePrior.OnEither(prior ?? Prior.HalfNormal(2.5 * units.Spread), Name),
            units.Spread
        );
}
