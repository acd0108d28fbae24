using Tessera.Kernels.Lanes;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Kernels.Functions;

/// <summary>The standard normal distribution function, its logarithm and its inverse, accurate far into the tails.</summary>
internal static class Normal
{
    public const double LogRootTwoPi = 0.91893853320467274178;
    public const double RootTwoPi = 2.50662827463100050242;

    /// <summary>Φ(x).</summary>
    [MethodImpl(Hot)]
    public static T Cdf<T>(T x) where T : struct, ILane<T>
    {
        // x² = head² + (x − head)(x + head), where head² is exact: rounding x² itself would cost x² ulps.
        T distance = Min<T>(T.Abs(x), 40.0), head = Round(distance * 64.0) * (1.0 / 64);
        T tail = ScaledTail(distance) * Exp((head - distance) * (head + distance) * 0.5) * Exp(head * head * -0.5);
        return T.IfLess(x, 0.0, tail, 1.0 - tail);
    }

    /// <summary>ln Φ(x).</summary>
    [MethodImpl(Hot)]
    public static T LogCdf<T>(T x) where T : struct, ILane<T> =>
        T.IfLess(x, 0.0, T.MultiplyAdd(x * -0.5, x, Log(ScaledTail(T.Abs(x)))), Log1P(-Cdf(-x)));

    /// <summary>ln Φ(x) − ln Φ(−x).</summary>
    [MethodImpl(Hot)]
    public static T LogOdds<T>(T x) where T : struct, ILane<T>
    {
        T tail = ScaledTail(T.Abs(x)), half = x * x * 0.5, odds = Log(1.0 / tail - Exp(-half)) + half;
        return T.IfLess(x, 0.0, -odds, odds);
    }

    /// <summary>Φ(x) exp(x²/2) below zero, and Φ(x) above. It never underflows.</summary>
    [MethodImpl(Hot)]
    public static T ScaledCdf<T>(T x) where T : struct, ILane<T>
    {
        T tail = ScaledTail(T.Abs(x));
        return T.IfLess(x, 0.0, tail, 1.0 - tail * Exp(x * x * -0.5));
    }

    /// <summary>Φ⁻¹(p).</summary>
    [MethodImpl(Hot)]
    public static T Quantile<T>(T p) where T : struct, ILane<T>
    {
        T distance = TailDistance(Log(Min(p, 1.0 - p)));
        return T.IfLess(p, 0.5, -distance, distance);
    }

    /// <summary>
    /// The x ≥ 0 with ln Φ(−x) = <paramref name="logTail"/>: Hastings's approximation (Abramowitz and Stegun 26.2.23),
    /// then Halley's method.
    /// </summary>
    [MethodImpl(Hot)]
    public static T TailDistance<T>(T logTail) where T : struct, ILane<T>
    {
        T root = T.Sqrt(logTail * -2.0);
        T distance = root - Horner<T>(0.0, root, 0, 0.010328, 0.802853, 2.515517)
            / Horner<T>(0.0, root, 0.001308, 0.189269, 1.432788, 1);
        for (int step = 0; step < 2; step++)
        {
            T tail = ScaledTail(distance), millsRatio = tail * RootTwoPi;
            T newton = (T.MultiplyAdd(distance * -0.5, distance, Log(tail)) - logTail) * millsRatio;
            distance += newton / (1.0 + newton * (1.0 / millsRatio - distance) * 0.5);
        }

        return T.IfLess(logTail, -1e300, double.PositiveInfinity, distance);
    }

    /// <summary>
    /// Φ(−x) exp(x²/2) for x ≥ 0. Times x + 5 it is smooth in t = (x − 5)/(x + 5); the polynomial interpolates it at
    /// 24 Chebyshev points of t in [−1, 1], to a relative error of 5e-17.
    /// </summary>
    [MethodImpl(Hot)]
    public static T ScaledTail<T>(T x) where T : struct, ILane<T>
    {
        T inverse = 1.0 / (x + 5.0),
            t = T.MultiplyAdd(inverse, -10.0, 1.0),
            square = t * t,
            fourth = square * square,
            eighth = fourth * fourth;

        // Three short chains of dependent operations run faster than one long one.
        T high = Horner<T>(0.0, t, -1.4191921893580604e-10, -7.842796363635921e-10, 1.322102962781694e-9, 9.268659037027118e-9);
        high = Horner(high, t, -7.068045653980906e-9, -6.740161179772032e-8, 3.87533092243584e-8, 4.334561019475754e-7);
        T middle = Horner<T>(0.0, t, -3.337060350835977e-7, -2.768861633372941e-6, 3.979457180792049e-6, 1.6680843519640492e-5);
        middle = Horner(middle, t, -4.976236467507681e-5, -5.9375585163440916e-5, 5.448989774454366e-4, -7.978694284287862e-4);
        T low = Horner<T>(0.0, t, -0.002993376760347635, 0.02079506680331947, -0.06911863870695671, 0.16502036617018967);
        low = Horner(low, t, -0.31353315667128584, 0.49530561596998063, -0.6653825028900568, 0.769193049750063);
        return T.MultiplyAdd(T.MultiplyAdd(high, eighth, middle), eighth, low) * inverse;
    }
}
