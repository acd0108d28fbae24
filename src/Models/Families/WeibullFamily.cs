using MathNet.Numerics;
using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>P(Y &gt; y) = exp(−(y / exp η)^φ). So η acts on log time, and −φη is the log hazard less that of a baseline.</summary>
internal readonly struct WeibullDensity : IDensity
{
    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T logHazard = LogCumulativeHazard(eta, data);
        T hazard = Exp(logHazard);
        score = data.Dispersion * (hazard - 1.0);
        return data.LogDispersion + logHazard - hazard;
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        data.Dispersion * data.Dispersion * Exp(LogCumulativeHazard(eta, data));

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => PoissonDensity.InverseLink(eta);

    [MethodImpl(Hot)]
    public static T MeanFactor<T>(in Observed<T> data) where T : struct, ILane<T> => Exp(LogGamma(1.0 / data.Dispersion + 1.0));

    [MethodImpl(Hot)]
    public static Tails<T> LogTails<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        Tails.OfExtremeValue(LogCumulativeHazard(eta, data));

    [MethodImpl(Inline)]
    public static T Resolution<T>(in Observed<T> data) where T : struct, ILane<T> => 1.0 / data.Dispersion;

    /// <summary>π²/6 + (1 − γ)², where γ is Euler's constant.</summary>
    [MethodImpl(Inline)]
    public static T DispersionInformation<T>(in Observed<T> data) where T : struct, ILane<T> => 1.8237;

    [MethodImpl(Inline)]
    private static T LogCumulativeHazard<T>(T eta, in Observed<T> data) where T : struct, ILane<T> => data.Dispersion * (Log(data.Y) - eta);
}

internal sealed class WeibullFamily : PositiveFamily
{
    public override string Name => "weibull";

    internal override Likelihood Likelihood { get; } = new Likelihood<WeibullDensity> { DispersionPower = 2, HasMeanFactor = true };

    internal override double DispersionSlope => 1;

    internal override double LogConstant(double y, double trials) => -Math.Log(y);

    internal override double Variance(double mean, double trials, double dispersion) =>
        mean * mean * (SpecialFunctions.Gamma(1 + 2 / dispersion) - Math.Pow(SpecialFunctions.Gamma(1 + 1 / dispersion), 2));

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        mean * Math.Pow(-Math.Log(1 - random.NextDouble()), 1 / dispersion);

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => Concentration("shape", prior, startingSd: 1);
}
