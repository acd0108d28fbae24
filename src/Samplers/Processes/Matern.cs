using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Processes;

/// <summary>Matérn's correlation at smoothness ν = ½, 1½ or 2½: a polynomial in s = √(2ν) · distance / range, times e⁻ˢ.</summary>
internal readonly record struct Matern(double Smoothness)
{
    /// <summary>The share of the variance that is added at each site, so that smooth fields' matrices can be inverted.</summary>
    public const double Nugget = 1e-5;

    [MethodImpl(Inline)]
    public T Correlation<T>(T distance, T range) where T : struct, ILane<T>
    {
        T s = distance * T.Sqrt(2 * Smoothness) / range;
        T polynomial = (s * T.IfLess(2.0, Smoothness, 1.0 / 3, 0.0) + T.IfLess(1.0, Smoothness, 1.0, 0.0)) * s + 1.0;
        return T.IfLess(0.0, distance, polynomial * Elementary.Exp(-Elementary.Min<T>(s, 200.0)), 1 + Nugget);
    }

    /// <summary>The same between two different sites, as a function of the hyperparameters.</summary>
    public Symbol Correlation(double distance, Symbol range)
    {
        var s = Symbol.Min(distance * Math.Sqrt(2 * Smoothness) / range, 200);
        var polynomial = 1 + (Smoothness > 1 ? s : 0) + (Smoothness > 2 ? s * s / 3 : 0);
        return polynomial * Symbol.Exp(-s);
    }
}

/// <summary>A Gaussian process at some distinct sites, whose θ is the logarithms of its precision and its range.</summary>
/// <param name="Shape">The correlation.</param>
/// <param name="Sites">Two rows: x and y.</param>
internal sealed record MaternPrior(Matern Shape, Matrix Sites)
{
    public int Size => Sites.Columns;
}
