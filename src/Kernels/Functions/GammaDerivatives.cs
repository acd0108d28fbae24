using Tessera.Kernels.Lanes;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Kernels.Functions;

/// <summary>The derivatives of ln Γ for x &gt; 0: ten steps of their recurrences, then their asymptotic series.</summary>
internal static class GammaDerivatives
{
    private const int Steps = 10;

    /// <summary>ψ(x), to about 1e-13.</summary>
    [MethodImpl(Hot)]
    public static T Digamma<T>(T x) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int step = 0; step < Steps; step += 2, x += 2.0)
        {
            sum += 1.0 / x + 1.0 / (x + 1.0);
        }

        T inverse = 1.0 / x, square = inverse * inverse;
        return Log(x) - inverse * 0.5 - square * Horner<T>(1.0 / 132, square, -1.0 / 240, 1.0 / 252, -1.0 / 120, 1.0 / 12) - sum;
    }

    /// <summary>ψ′(x), to about 1e-13.</summary>
    [MethodImpl(Hot)]
    public static T Trigamma<T>(T x) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int step = 0; step < Steps; step++, x += 1.0)
        {
            sum += 1.0 / (x * x);
        }

        T inverse = 1.0 / x, square = inverse * inverse;
        return sum + inverse + square * (inverse * Horner<T>(5.0 / 66, square, -1.0 / 30, 1.0 / 42, -1.0 / 30, 1.0 / 6) + 0.5);
    }
}
