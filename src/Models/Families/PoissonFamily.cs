using MathNet.Numerics;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>y ~ Poisson(exp η).</summary>
internal readonly struct PoissonDensity : IDensity
{
    public static bool IsCount
    {
        [MethodImpl(Inline)]
        get => true;
    }

    [MethodImpl(Inline)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T mean = Elementary.Exp(eta);
        score = data.Y - mean;
        return T.MultiplyAdd(data.Y, eta, -mean);
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> => InverseLink(eta);

    [MethodImpl(Hot)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => Elementary.Exp(eta);

    [MethodImpl(Inline)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T> => -Elementary.LogGamma(data.Y + 1.0);

    [MethodImpl(Hot)]
    public static Expansion<T> AboveZero<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T mean = Elementary.Exp(eta);
        return new Expansion<T>(-mean, -mean, mean).Complement();
    }
}

internal class PoissonFamily : Family
{
    public override string Name => "poisson";

    public override string Link => "log";

    internal override Likelihood Likelihood { get; } = new Likelihood<PoissonDensity>();

    internal override bool IsDiscrete => true;

    internal override bool AllowsZeroExposure => true;

    internal override string? Problem(double y, double trials) =>
        y < 0 ? "is negative, which a count cannot be. If it is a code for a missing value, leave the cell blank."
        : !double.IsInteger(y) ? "is not a whole number. If it is a rate, model the count and add offset(log(exposure))."
        : null;

    internal override double LogConstant(double y, double trials) => -SpecialFunctions.GammaLn(y + 1);

    internal override double StartingPredictor(double y, double trials) => Math.Log(y + 0.5);

    internal override double OverallRate(Observations data) => data.Y.Sum() / data.Offset.Sum(Math.Exp);

    internal override double Variance(double mean, double trials, double dispersion) => mean;

    internal override double Draw(Random random, double mean, double trials, double dispersion) => CountDraws.Poisson(random, mean);

    /// <summary>A truncated count is its first event, which falls within the period, and those in the rest of it.</summary>
    internal override double DrawPositive(Random random, double mean, double dispersion) =>
        1 + CountDraws.Poisson(random, Math.Max(0, mean + Math.Log(1 - random.NextDouble() * (1 - Math.Exp(-mean)))));
}
