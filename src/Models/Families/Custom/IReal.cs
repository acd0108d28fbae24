namespace Tessera;

/// <summary>
/// A number in a <see cref="ICustomDistribution"/>'s density. It stands for several numbers on a CPU and one on a GPU, each with
/// its derivatives, so it cannot be compared: choose with <see cref="IfLess"/>.
/// </summary>
/// <typeparam name="T">The type itself. Only Tessera implements it, and it may gain members.</typeparam>
public interface IReal<T> where T : struct, IReal<T>
{
    /// <summary>A constant.</summary>
    static abstract implicit operator T(double value);

    /// <summary>a + b.</summary>
    static abstract T operator +(T a, T b);

    /// <summary>a − b.</summary>
    static abstract T operator -(T a, T b);

    /// <summary>a · b.</summary>
    static abstract T operator *(T a, T b);

    /// <summary>a / b.</summary>
    static abstract T operator /(T a, T b);

    /// <summary>−a.</summary>
    static abstract T operator -(T a);

    /// <summary>eˣ.</summary>
    static abstract T Exp(T x);

    /// <summary>ln x.</summary>
    static abstract T Log(T x);

    /// <summary>ln(1 + x), accurate for small x.</summary>
    static abstract T Log1P(T x);

    /// <summary>√x.</summary>
    static abstract T Sqrt(T x);

    /// <summary>ln Γ(x), for x above zero.</summary>
    static abstract T LogGamma(T x);

    /// <summary>ln Φ(x), accurate far into the tail.</summary>
    static abstract T LogNormalCdf(T x);

    /// <summary>The one value where a &lt; b, and the other elsewhere. Both are computed; the one not chosen may be NaN.</summary>
    static abstract T IfLess(T a, T b, T whenLess, T otherwise);
}
