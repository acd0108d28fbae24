using Tessera.Kernels.Lanes;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Kernels.Functions;

/// <summary>Γ(x + k) / Γ(x). For large x its two parts cancel, and Stirling's series is used instead.</summary>
internal static class RisingFactorial
{
    private const double Large = 2000;

    /// <summary>The logarithm of its ratio to xᵏ.</summary>
    [MethodImpl(Hot)]
    public static T LogOverPower<T>(T x, T logX, T k) where T : struct, ILane<T>
    {
        T direct = LogGamma(k + x) - LogGamma(x) - k * logX;
        if (!T.AnyLess(Large - 1, x))
        {
            return direct;
        }

        T stirling = (k + x - 0.5) * Log1P(k / x) - k - k / (x * (k + x) * 12.0);
        return T.IfLess(x, Large, direct, stirling);
    }

    /// <summary>The derivative of its logarithm in ln x: x (ψ(x + k) − ψ(x)).</summary>
    [MethodImpl(Hot)]
    public static T Elasticity<T>(T x, T k) where T : struct, ILane<T>
    {
        T end = x + k;
        T direct = GammaDerivatives.Digamma(end) - GammaDerivatives.Digamma(x);
        T stirling = Log1P(k / x) + k / (x * end * 2.0) + (1.0 / (x * x) - 1.0 / (end * end)) * (1.0 / 12);
        return x * T.IfLess(x, Large, direct, stirling);
    }
}
