using MathNet.Numerics;
using Tessera.Models.Priors;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Families;

/// <summary>y = η + t/√φ, where t has ν degrees of freedom.</summary>
internal readonly struct StudentTDensity : IDensity
{
    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T freedom = data.Trials, residual = data.Y - eta, square = data.Dispersion * residual * residual;
        score = (freedom + 1.0) * data.Dispersion * residual / (freedom + square);
        return (data.LogDispersion - (freedom + 1.0) * Elementary.Log1P(square / freedom)) * 0.5;
    }

    /// <summary>The expected curvature: the observed one is negative at an outlier.</summary>
    [MethodImpl(Inline)]
    public static T Curvature<T>(T eta, in Observed<T> data)
        where T : struct, ILane<T> => data.Dispersion * (data.Trials + 1.0) / (data.Trials + 3.0);

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => eta;

    [MethodImpl(Hot)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T>
    {
        T half = data.Trials * 0.5;
        return RisingFactorial.LogOverPower<T>(half, Elementary.Log(half), 0.5) - Normal.LogRootTwoPi;
    }

    /// <summary>Both tails together are an incomplete beta function.</summary>
    [MethodImpl(Hot)]
    public static Tails<T> LogTails<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T freedom = data.Trials;
        T square = data.Dispersion * (data.Y - eta) * (data.Y - eta);
        T both = Tails.OfBeta<T>(freedom / (freedom + square), square / (freedom + square), freedom * 0.5, 0.5).Below;
        return Tails.FromOne(both - 0.6931471805599453, data.Y, eta);
    }

    [MethodImpl(Inline)]
    public static T DispersionInformation<T>(in Observed<T> data) where T : struct, ILane<T> => data.Trials / (data.Trials + 3.0) * 0.5;
}

/// <param name="freedom">The degrees of freedom; null if they are estimated.</param>
internal sealed class StudentTFamily(double? freedom) : GaussianFamily
{
    /// <summary>That of ν − 2, so that the variance is finite (after Juárez and Steel 2010).</summary>
    private static readonly HyperPrior ExcessPrior = new GammaPrior(Shape: 2, Rate: 0.1).OfLogarithm;

    public override string Name => "student-t";

    internal override Likelihood Likelihood { get; } = new Likelihood<StudentTDensity> { MayHaveHeavyTails = true };

    internal override double? DegreesOfFreedom => freedom;

    internal override EstimatedShape? Shape => freedom is not null
        ? null
        : new($"{Name}.df", new(ExcessPrior, Math.Log(6)), theta => 2 + Symbol.Exp(theta), "2 + gamma(shape=2, rate=0.1)");

    private protected override string SpreadName => "scale";

    internal override double LogConstant(double y, double trials) => freedom is not { } known
        ? 0
        : SpecialFunctions.GammaLn((known + 1) / 2) - SpecialFunctions.GammaLn(known / 2) - Math.Log(Math.PI * known) / 2;

    internal override double Variance(double mean, double trials, double dispersion) =>
        (freedom ?? trials) / ((freedom ?? trials) - 2) / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        base.Draw(random, mean, trials, dispersion * GammaFamily.UnitMeanDraw(random, (freedom ?? trials) / 2));
}
