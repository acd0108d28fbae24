namespace Tessera;

/// <summary>A distribution of a host app's own, as a struct, for <see cref="CustomFamily{TDistribution}"/>.</summary>
public interface ICustomDistribution
{
    /// <summary>
    /// ln p(y | η), which must be finite for every η. It is compiled for each device and differentiated, so it may use only
    /// the members of <see cref="IReal{T}"/>, constants, and static methods written in the same way.
    /// </summary>
    /// <param name="y">The response.</param>
    /// <param name="eta">The linear predictor η.</param>
    /// <param name="dispersion">The family's own positive parameter, or 1 if it has none.</param>
    /// <param name="trials">The row's number of trials, or 1.</param>
    static abstract T LogDensity<T>(T y, T eta, T dispersion, T trials) where T : struct, IReal<T>;

    /// <summary>A new response, for predictions and checks. It is ordinary C#.</summary>
    /// <param name="random">The only source of randomness that it may use.</param>
    /// <param name="mean">The inverse link of η, which results report as the mean of one trial.</param>
    /// <param name="dispersion">The family's own positive parameter, or 1 if it has none.</param>
    /// <param name="trials">The row's number of trials, or 1.</param>
    static abstract double Draw(Random random, double mean, double dispersion, double trials);
}
