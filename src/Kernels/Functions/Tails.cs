using Tessera.Kernels.Lanes;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Kernels.Functions;

/// <summary>ln P(Y ≤ y) and ln P(Y &gt; y). Whichever is small is accurate, however small.</summary>
internal readonly record struct Tails<T>(T Below, T Above) where T : struct, ILane<T>;

/// <summary>The <see cref="Tails{T}"/> of standard distributions.</summary>
internal static class Tails
{
    /// <summary>A series or fraction takes a few times the root of its shape in terms.</summary>
    private const int MostTerms = 20_000;

    private const double Tolerance = 1e-15;

    [MethodImpl(Hot)]
    public static Tails<T> OfNormal<T>(T z) where T : struct, ILane<T>
    {
        T lesser = Log(Normal.ScaledTail(T.Abs(z))) - z * z * 0.5;
        return FromOne(lesser, z, 0.0);
    }

    /// <summary>Those of the logarithm of a standard exponential variable.</summary>
    [MethodImpl(Hot)]
    public static Tails<T> OfExtremeValue<T>(T z) where T : struct, ILane<T>
    {
        T above = -Exp(z);
        return new(T.IfLess(z, -40.0, z, Probabilities.LogComplement(above)), above);
    }

    /// <summary>The incomplete gamma function: its series below shape + 1, and its continued fraction above (DLMF 8.7.1, 8.9.2).</summary>
    [MethodImpl(Hot)]
    public static Tails<T> OfGamma<T>(T x, T shape) where T : struct, ILane<T>
    {
        // Each method is given an easy argument in the lanes that do not use it.
        T turn = shape + 1.0;
        T series = GammaSeries(T.IfLess(x, turn, x, 0.0), shape);
        T fraction = GammaFraction(T.IfLess(x, turn, turn * 1e20, x), shape);
        T lesser = shape * Log(x) - x - LogGamma(shape) + Log(T.IfLess(x, turn, series, fraction));
        return FromOne(lesser, x, turn);
    }

    /// <summary>The incomplete beta function, by its continued fraction on whichever side that converges quickly (DLMF 8.17.22).</summary>
    /// <param name="x">The argument.</param>
    /// <param name="rest">1 − x, which the caller may know more exactly.</param>
    /// <param name="a">The first shape.</param>
    /// <param name="b">The second.</param>
    [MethodImpl(Hot)]
    public static Tails<T> OfBeta<T>(T x, T rest, T a, T b) where T : struct, ILane<T>
    {
        T turn = (a + 1.0) / (a + b + 2.0);
        T near = T.IfLess(x, turn, a, b);
        T fraction = BetaFraction(T.IfLess(x, turn, x, rest), near, T.IfLess(x, turn, b, a));
        T lesser = a * Log(x) + b * Log(rest) - Probabilities.LogBeta(a, b) + Log(fraction / near);
        return FromOne(lesser, x, turn);
    }

    /// <summary>Both, from the lower tail where x is below the turn, and from the upper one elsewhere.</summary>
    [MethodImpl(Hot)]
    public static Tails<T> FromOne<T>(T known, T x, T turn) where T : struct, ILane<T>
    {
        T other = Probabilities.LogComplement(known);
        return new(T.IfLess(x, turn, known, other), T.IfLess(x, turn, other, known));
    }

    [MethodImpl(Hot)]
    private static T GammaSeries<T>(T x, T shape) where T : struct, ILane<T>
    {
        T term = 1.0 / shape;
        T sum = term;
        for (int k = 1; k < MostTerms && T.AnyLess(sum * Tolerance, term); k++)
        {
            term *= x / (shape + k);
            sum += term;
        }

        return sum;
    }

    [MethodImpl(Hot)]
    private static T GammaFraction<T>(T x, T shape) where T : struct, ILane<T>
    {
        var fraction = new Lentz<T>(x + 1.0 - shape);
        for (int k = 1; k < MostTerms && fraction.IsMoving; k++)
        {
            fraction.Add((shape - k) * k, x + 1.0 - shape + 2.0 * k);
        }

        return 1.0 / fraction.Value;
    }

    [MethodImpl(Hot)]
    private static T BetaFraction<T>(T x, T a, T b) where T : struct, ILane<T>
    {
        var fraction = new Lentz<T>(1.0);
        bool isMoving = true;
        for (int k = 0; k < MostTerms && isMoving; k++)
        {
            T middle = a + 2.0 * k + 1.0;
            fraction.Add(-(a + k) * (a + b + k) * x / ((middle - 1.0) * middle), 1.0);
            isMoving = fraction.IsMoving;
            fraction.Add((b - (k + 1.0)) * (k + 1.0) * x / (middle * (middle + 1.0)), 1.0);
        }

        return 1.0 / fraction.Value;
    }

    /// <summary>b₀ + a₁ / (b₁ + a₂ / (b₂ + …)), evaluated forwards (Lentz 1976).</summary>
    [method: MethodImpl(Inline)]
    private struct Lentz<T>(T first) where T : struct, ILane<T>
    {
        public T Value = first;
        private T upper = first;
        private T lower = 0.0;
        private T factor = 0.0;

        public readonly bool IsMoving
        {
            [MethodImpl(Inline)]
            get => T.AnyLess(Tolerance, T.Abs(factor - 1.0));
        }

        [MethodImpl(Inline)]
        public void Add(T numerator, T denominator)
        {
            lower = 1.0 / (denominator + numerator * lower);
            upper = denominator + numerator / upper;
            factor = upper * lower;
            Value *= factor;
        }
    }
}
