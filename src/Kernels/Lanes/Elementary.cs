using Tessera.Kernels.Functions;

namespace Tessera.Kernels.Lanes;

/// <summary>
/// Elementary functions from polynomials, alike on every device. ILGPU's own double-precision Exp and Log on CUDA
/// are CORDIC: a hundred times slower, and hundreds of ulps out.
/// </summary>
internal static class Elementary
{
    /// <summary>1.5·2⁵²: adding it leaves no bits for a fraction, and the integer in the low bits.</summary>
    private const double Rounder = 6755399441055744.0;

    private const double TwoTo52 = 4503599627370496.0;
    private const double SmallestNormal = 2.2250738585072014e-308;
    private const double Log2OfE = 1.4426950408889634;

    // ln 2 in two parts; the first ends in zero bits, so its product with an exponent is exact.
    private const double Ln2High = 6.93147180369123816490e-01;
    private const double Ln2Low = 1.90821492927058770002e-10;

    /// <summary>The nearest integer, for |x| &lt; 2⁵¹. ILGPU would fold (x + R) + (−R) away, but not this.</summary>
    [MethodImpl(Inline)]
    public static T Round<T>(T x) where T : struct, ILane<T> => x + Rounder - Rounder;

    /// <summary>The greater of the two; a NaN in <paramref name="x"/> stays.</summary>
    [MethodImpl(Inline)]
    public static T Max<T>(T x, T floor) where T : struct, ILane<T> => T.IfLess(x, floor, floor, x);

    /// <summary>The lesser of the two; a NaN in <paramref name="x"/> stays.</summary>
    [MethodImpl(Inline)]
    public static T Min<T>(T x, T ceiling) where T : struct, ILane<T> => T.IfLess(ceiling, x, ceiling, x);

    /// <summary>eˣ = 2ᵏ eʳ with |r| ≤ ln 2 / 2, and Taylor's series for eʳ.</summary>
    [MethodImpl(Inline)]
    public static T Exp<T>(T x) where T : struct, ILane<T>
    {
        x = Min<T>(Max<T>(x, -746.0), 710.0);
        T k = T.MultiplyAdd(x, Log2OfE, Rounder) - Rounder;
        T r = T.MultiplyAdd(k, -Ln2Low, T.MultiplyAdd(k, -Ln2High, x));

        // Even and odd terms apart: two short chains of dependent operations run faster than one long one.
        T square = r * r;
        T odd = T.MultiplyAdd(1.0 / 6227020800, square, 1.0 / 39916800);
        T even = T.MultiplyAdd(1.0 / 479001600, square, 1.0 / 3628800);
        odd = Horner(odd, square, 1.0 / 362880, 1.0 / 5040, 1.0 / 120, 1.0 / 6);
        even = Horner(even, square, 1.0 / 40320, 1.0 / 720, 1.0 / 24, 0.5);
        T series = T.MultiplyAdd(T.MultiplyAdd(odd, r, even), square, r) + 1.0;
        return T.Scale(series, k);
    }

    /// <summary><see cref="ILane{T}.Scale"/> for lanes that have no instruction for it.</summary>
    [MethodImpl(Inline)]
    public static T ScaleInHalves<T>(T a, T k) where T : struct, ILane<T>
    {
        T half = T.MultiplyAdd(k, 0.5, Rounder) - Rounder;
        return a * PowerOfTwo(half) * PowerOfTwo(k - half);
    }

    [MethodImpl(Hot)]
    public static T Log<T>(T x) where T : struct, ILane<T> => InlineLog(x);

    /// <summary>ln x = k ln 2 + 2 atanh(f / (2 + f)), where x = 2ᵏ (1 + f) and √½ ≤ 1 + f &lt; √2.</summary>
    /// <remarks>Inlined, it costs nothing where its result is not used.</remarks>
    [MethodImpl(Inline)]
    public static T InlineLog<T>(T x) where T : struct, ILane<T>
    {
        const ulong OneBits = 0x3FF0000000000000, RootHalfBits = 0x3FE6A09E00000000, TwoTo52Bits = 0x4330000000000000;
        T normal = T.Abs(T.IfLess(x, SmallestNormal, x * TwoTo52, x));
        T shifted = T.AddBits(T.AndBits(normal, long.MaxValue), OneBits - RootHalfBits);
        T k = T.AddBits(T.ShiftRight(shifted, 52), TwoTo52Bits)
            - T.IfLess(x, SmallestNormal, TwoTo52 + 1023 + 52, TwoTo52 + 1023);
        T f = T.AddBits(T.AndBits(shifted, 0xFFFFFFFFFFFFF), RootHalfBits) - 1.0;

        T s = f / (f + 2.0), square = s * s, halfSquare = f * f * 0.5;
        T series = T.MultiplyAdd(2.0 / 21, square, 2.0 / 19);
        series = Horner(series, square, 2.0 / 17, 2.0 / 15, 2.0 / 13, 2.0 / 11);
        series = Horner(series, square, 2.0 / 9, 2.0 / 7, 2.0 / 5, 2.0 / 3);
        T small = T.MultiplyAdd(s, T.MultiplyAdd(series, square, halfSquare), k * Ln2Low);
        T log = T.MultiplyAdd(k, Ln2High, small - halfSquare + f);

        log = T.IfLess(0.0, x, log, T.IfLess(x, 0.0, double.NaN, double.NegativeInfinity));
        return T.IfLess(x, double.PositiveInfinity, log, x);
    }

    /// <summary>ln(1 + x), with the rounding error of 1 + x put back to first order.</summary>
    [MethodImpl(Inline)]
    public static T Log1P<T>(T x) where T : struct, ILane<T>
    {
        T sum = x + 1.0, correction = (x - (sum - 1.0)) / sum;
        return Log(sum) + T.IfLess(T.Abs(correction), 1.0, correction, 0.0);
    }

    /// <summary>sin(πx) for |x| ≤ ½, by Taylor's series.</summary>
    [MethodImpl(Hot)]
    public static T SinPi<T>(T x) where T : struct, ILane<T>
    {
        T angle = x * Math.PI, square = angle * angle;
        T series = T.MultiplyAdd(1 / 51090942171709440000.0, square, -1 / 121645100408832000.0);
        series = Horner(series, square, 1 / 355687428096000.0, -1 / 1307674368000.0, 1 / 6227020800.0, -1 / 39916800.0);
        series = Horner(series, square, 1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6);
        return T.MultiplyAdd(series * square, angle, angle);
    }

    /// <summary>ln Γ(x) for x ≥ 0: Stirling's series, after Γ(x) = Γ(x + 8) / x(x + 1)…(x + 7) below 8.</summary>
    [MethodImpl(Hot)]
    public static T LogGamma<T>(T x) where T : struct, ILane<T>
    {
        // (x + j)(x + 7 − j) = x(x + 7) + j(7 − j)
        T pair = x * (x + 7.0);
        T rising = T.IfLess(x, 8.0, pair * (pair + 6.0) * (pair + 10.0) * (pair + 12.0), 1.0);
        T z = T.IfLess(x, 8.0, x + 8.0, x), inverse = 1.0 / z, square = inverse * inverse;
        T series = Horner<T>(0.0, square, -3617.0 / 122400, 1.0 / 156, -691.0 / 360360, 1.0 / 1188);
        series = Horner(series, square, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12);
        T stirling = T.MultiplyAdd(z - 0.5, Log(z) - 1.0, T.MultiplyAdd(series, inverse, Normal.LogRootTwoPi - 0.5));
        return T.IfLess(x, 0.0, double.NaN, stirling - Log(rising));
    }

    /// <summary>Four more steps of Horner's rule.</summary>
    [MethodImpl(Inline)]
    public static T Horner<T>(T sum, T x, double a, double b, double c, double d) where T : struct, ILane<T> =>
        T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(sum, x, a), x, b), x, c), x, d);

    [MethodImpl(Inline)]
    private static T PowerOfTwo<T>(T exponent) where T : struct, ILane<T> => T.ShiftLeft(exponent + (TwoTo52 + 1023), 52);
}
