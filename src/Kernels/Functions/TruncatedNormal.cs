namespace Tessera.Kernels;

/// <summary>
/// N(location, 1) restricted to positive values: the latent variable of a probit model. Nothing here forms Φ(location)
/// itself, which underflows below −38.
/// </summary>
internal static class TruncatedNormal
{
    /// <summary>The logarithm of the probability of the positive side.</summary>
    [MethodImpl(Inline)]
    public static T LogMass<T>(T location) where T : struct, ILane<T> => Normal.LogCdf(location);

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
}
