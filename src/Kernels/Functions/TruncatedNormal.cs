using Tessera.Kernels.Lanes;

namespace Tessera.Kernels.Functions;

/// <summary>
/// N(location, 1) restricted to positive values: the latent variable of a probit model. Nothing here forms Φ(location)
/// itself, which underflows below −38.
/// </summary>
internal static class TruncatedNormal
{
    /// <summary>The logarithm of the probability of the positive side.</summary>
    [MethodImpl(Inline)]
    public static T LogMass<T>(T location) where T : struct, ILane<T> => Normal.LogCdf(location);

    /// <summary>The value that is exceeded with probability <paramref name="uniform"/>: a draw, with no rejection loop.</summary>
    [MethodImpl(Hot)]
    public static T Draw<T>(T location, T uniform) where T : struct, ILane<T>
    {
        // The share of the whole normal that lies beyond the value is scaled · exp(exponent). Above a half, the other side is used.
        T scaled = uniform * Normal.ScaledCdf(location), exponent = Exponent(location);
        T share = scaled * Elementary.Exp(exponent);
        T logTail =
            Elementary.Log(T.IfLess(share, 0.5, scaled, Elementary.Max<T>(1.0 - share, 1e-16))) + T.IfLess(share, 0.5, exponent, 0.0);
        T distance = Normal.TailDistance(logTail);
        return Elementary.Max<T>(location + T.IfLess(share, 0.5, distance, -distance), 0.0);
    }

    /// <summary>The probability of exceeding a value: the inverse of <see cref="Draw"/>.</summary>
    [MethodImpl(Hot)]
    public static T Tail<T>(T location, T value) where T : struct, ILane<T> =>
        Normal.ScaledCdf(location - value) / Normal.ScaledCdf(location) * Elementary.Exp(Exponent(location - value) - Exponent(location));

    /// <summary>How far truncation raises the mean: φ(location) / Φ(location), which is also the slope of the log mass.</summary>
    [MethodImpl(Hot)]
    public static T MeanShift<T>(T location) where T : struct, ILane<T>
    {
        T tail = Normal.ScaledTail(T.Abs(location)), height = Elementary.Exp(location * location * -0.5);
        return T.IfLess(location, 0.0, 1.0 / tail, height / (1.0 - height * tail)) * (1 / Normal.RootTwoPi);
    }

    /// <summary>One less the variance, which is also minus the curvature of the log mass.</summary>
    [MethodImpl(Hot)]
    public static T VarianceLoss<T>(T location) where T : struct, ILane<T>
    {
        // Far below zero the mean, location + shift, cancels; there the variance is 1 / location².
        T shift = MeanShift(location);
        return T.IfLess(location, -1e3, 1.0 - 1.0 / (location * location), shift * (location + shift));
    }

    /// <summary>ln Φ(x), less the logarithm of <see cref="Normal.ScaledCdf"/>.</summary>
    [MethodImpl(Inline)]
    private static T Exponent<T>(T x) where T : struct, ILane<T> => T.IfLess(x, 0.0, x * x * -0.5, 0.0);
}
