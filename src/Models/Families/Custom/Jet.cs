namespace Tessera.Models.Families.Custom;

/// <summary>A lane with its first two derivatives in η: forward-mode differentiation.</summary>
internal readonly struct Jet<T>(T value, T slope, T bend) : IReal<Jet<T>> where T : struct, ILane<T>
{
    public readonly T Value = value, Slope = slope, Bend = bend;

    /// <summary>A function of the data alone needs no derivatives, which may not even exist there.</summary>
    private bool Varies
    {
        [MethodImpl(Inline)]
        get => T.AnyLess(0.0, T.Abs(Slope) + T.Abs(Bend));
    }

    [MethodImpl(Inline)]
    public static implicit operator Jet<T>(double value) => Constant(value);

    [MethodImpl(Inline)]
    public static Jet<T> operator +(Jet<T> a, Jet<T> b) => new(a.Value + b.Value, a.Slope + b.Slope, a.Bend + b.Bend);

    [MethodImpl(Inline)]
    public static Jet<T> operator -(Jet<T> a, Jet<T> b) => new(a.Value - b.Value, a.Slope - b.Slope, a.Bend - b.Bend);

    [MethodImpl(Inline)]
    public static Jet<T> operator *(Jet<T> a, Jet<T> b) =>
        new(a.Value * b.Value, a.Slope * b.Value + a.Value * b.Slope, a.Bend * b.Value + a.Slope * b.Slope * 2.0 + a.Value * b.Bend);

    [MethodImpl(Hot)]
    public static Jet<T> operator /(Jet<T> a, Jet<T> b)
    {
        T ratio = a.Value / b.Value, slope = (a.Slope - ratio * b.Slope) / b.Value;
        return new(ratio, slope, (a.Bend - slope * b.Slope * 2.0 - ratio * b.Bend) / b.Value);
    }

    [MethodImpl(Inline)]
    public static Jet<T> operator -(Jet<T> a) => new(-a.Value, -a.Slope, -a.Bend);

    [MethodImpl(Inline)]
    public static Jet<T> Constant(T value) => new(value, 0.0, 0.0);

    [MethodImpl(Hot)]
    public static Jet<T> Exp(Jet<T> x)
    {
        T power = Elementary.Exp(x.Value);
        return x.Through(power, power, power);
    }

    [MethodImpl(Hot)]
    public static Jet<T> Log(Jet<T> x) => x.Logarithm(Elementary.Log(x.Value), 1.0 / x.Value);

    [MethodImpl(Hot)]
    public static Jet<T> Log1P(Jet<T> x) => x.Logarithm(Elementary.Log1P(x.Value), 1.0 / (x.Value + 1.0));

    [MethodImpl(Hot)]
    public static Jet<T> Sqrt(Jet<T> x)
    {
        T root = T.Sqrt(x.Value);
        return x.Through(root, 0.5 / root, -0.25 / (root * x.Value));
    }

    [MethodImpl(Hot)]
    public static Jet<T> LogGamma(Jet<T> x) => x.Varies
        ? x.Through(Elementary.LogGamma(x.Value), GammaDerivatives.Digamma(x.Value), GammaDerivatives.Trigamma(x.Value))
        : Constant(Elementary.LogGamma(x.Value));

    [MethodImpl(Hot)]
    public static Jet<T> LogNormalCdf(Jet<T> x) =>
        x.Through(Normal.LogCdf(x.Value), TruncatedNormal.MeanShift(x.Value), -TruncatedNormal.VarianceLoss(x.Value));

    [MethodImpl(Inline)]
    public static Jet<T> IfLess(Jet<T> a, Jet<T> b, Jet<T> whenLess, Jet<T> otherwise) => new(
        T.IfLess(a.Value, b.Value, whenLess.Value, otherwise.Value),
        T.IfLess(a.Value, b.Value, whenLess.Slope, otherwise.Slope),
        T.IfLess(a.Value, b.Value, whenLess.Bend, otherwise.Bend));

    [MethodImpl(Inline)]
    private Jet<T> Logarithm(T log, T inverse) => Through(log, inverse, -inverse * inverse);

    /// <summary>The chain rule, given a function's value and its two derivatives here.</summary>
    [MethodImpl(Inline)]
    private Jet<T> Through(T height, T first, T second)
    {
        T size = T.Abs(Slope) + T.Abs(Bend);
        return new(height, T.IfLess(0.0, size, first * Slope, 0.0), T.IfLess(0.0, size, second * Slope * Slope + first * Bend, 0.0));
    }
}
