using Tessera.Kernels.Lanes;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Kernels.Functions;

/// <summary>Arithmetic on the logarithms of probabilities.</summary>
internal static class Probabilities
{
    /// <summary>1 − eˣ for x ≤ 0, by its series where that cancels.</summary>
    [MethodImpl(Hot)]
    public static T OneMinusExp<T>(T x) where T : struct, ILane<T>
    {
        T series = Horner<T>(1.0 / 362880, x, 1.0 / 40320, 1.0 / 5040, 1.0 / 720, 1.0 / 120);
        series = Horner(series, x, 1.0 / 24, 1.0 / 6, 0.5, 1);
        return T.IfLess(x, -0.1, 1.0 - Exp(x), T.Abs(x) * series);
    }

    /// <summary>ln(1 − p), from ln p.</summary>
    [MethodImpl(Hot)]
    public static T LogComplement<T>(T logProbability) where T : struct, ILane<T> => Log(OneMinusExp(Min<T>(logProbability, 0.0)));

    /// <summary>ln B(a, b). It is a loop, so that a GPU gets one copy of ln Γ.</summary>
    [MethodImpl(Hot)]
    public static T LogBeta<T>(T a, T b) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int part = 0; part < 3; part++)
        {
            T argument = a * (part == 1 ? 0.0 : 1.0) + b * (part == 0 ? 0.0 : 1.0);
            sum += LogGamma(argument) * (part == 2 ? -1.0 : 1.0);
        }

        return sum;
    }

    /// <summary>ln σ(x), where σ is the logistic function.</summary>
    [MethodImpl(Hot)]
    public static T LogLogistic<T>(T x) where T : struct, ILane<T> => Min<T>(x, 0.0) - Log1P(Exp(-T.Abs(x)));

    [MethodImpl(Hot)]
    public static T Logistic<T>(T x) where T : struct, ILane<T> => 1.0 / (Exp(-x) + 1.0);
}
