using MathNet.Numerics;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>y = η + t/√φ, where t has a known number ν of degrees of freedom.</summary>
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
}

internal sealed class StudentTFamily(double freedom) : GaussianFamily
{
    public override string Name => "student-t";

    internal override Likelihood Likelihood { get; } = new Likelihood<StudentTDensity> { MayHaveHeavyTails = true };

    internal override double? DegreesOfFreedom => freedom;

    internal override double LogConstant(double y, double trials) =>
        SpecialFunctions.GammaLn((freedom + 1) / 2) - SpecialFunctions.GammaLn(freedom / 2) - Math.Log(Math.PI * freedom) / 2;

    internal override double Variance(double mean, double trials, double dispersion) => freedom / (freedom - 2) / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        base.Draw(random, mean, trials, dispersion * GammaFamily.UnitMeanDraw(random, freedom / 2));

    private protected override string SpreadName => "scale";
}
