namespace Tessera.Samplers.Likelihoods;

/// <summary>A family's density as kernel code: how one observation depends on its linear predictor η.</summary>
internal interface IDensity
{
    /// <summary>ln p(y | η), less any term free of η and of the dispersion; the score is its derivative in η.</summary>
    static abstract T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>;

    /// <summary>−∂² ln p / ∂η², or its expectation where that could be negative.</summary>
    static abstract T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T>;

    /// <summary>The variance of η to average an expansion over: none, where the density ends within its reach.</summary>
    [MethodImpl(Inline)]
    static virtual T SafeVariance<T>(T variance, in Observed<T> data) where T : struct, ILane<T> => variance;

    /// <summary>The mean of y, for one trial.</summary>
    static abstract T InverseLink<T>(T eta) where T : struct, ILane<T>;
}

/// <summary>What a density needs besides η.</summary>
/// <param name="Y">The response.</param>
/// <param name="Trials">The family's known constant: the binomial's trials, or the t's degrees of freedom; else 1.</param>
/// <param name="Dispersion">The family's precision-like parameter φ, if it has one.</param>
/// <param name="LogDispersion">ln φ.</param>
internal readonly record struct Observed<T>(T Y, T Trials, T Dispersion, T LogDispersion) where T : struct, ILane<T>
{
    /// <summary>One of the uploaded <see cref="Observations"/>, with the φ and ln φ in a column of the dispersions.</summary>
    [MethodImpl(Hot)]
    public static Observed<T> Read(DeviceMatrix data, int observation, DeviceMatrix dispersions, int column) => new(
        data.Read<T>(Observations.YRow, observation),
        data.Read<T>(Observations.TrialsRow, observation),
        dispersions.Load<T>(0, column),
        dispersions.Load<T>(1, column));
}
