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

    /// <summary>The mean of y for one trial, but for any <see cref="MeanFactor"/>.</summary>
    static abstract T InverseLink<T>(T eta) where T : struct, ILane<T>;

    /// <summary>The mean of y over the inverse link, where η is the logarithm of a median or a scale.</summary>
    [MethodImpl(Inline)]
    static virtual T MeanFactor<T>(in Observed<T> data) where T : struct, ILane<T> => 1.0;

    /// <summary>Whether y is a count. A censored count's probability is a sum of densities, and needs no <see cref="LogTails"/>.</summary>
    static virtual bool IsCount
    {
        [MethodImpl(Inline)]
        get => false;
    }

    /// <summary>The term that <see cref="LogDensity"/> leaves out. Only counts and families with an estimated shape need give it.</summary>
    [MethodImpl(Inline)]
    static virtual T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T> => 0.0;

    /// <summary>ln P(y &gt; 0). A count must give it, if it is to have a part for zeros.</summary>
    [MethodImpl(Inline)]
    static virtual Expansion<T> AboveZero<T>(T eta, in Observed<T> data) where T : struct, ILane<T> => new(0.0, 0.0, 0.0);

    /// <summary>The distribution function at y, for a measurement that can be censored.</summary>
    [MethodImpl(Inline)]
    static virtual Tails<T> LogTails<T>(T eta, in Observed<T> data) where T : struct, ILane<T> => new(double.NaN, double.NaN);

    /// <summary>A change in η over which those tails change noticeably, and no more.</summary>
    [MethodImpl(Inline)]
    static virtual T Resolution<T>(in Observed<T> data) where T : struct, ILane<T> => 1.0 / T.Sqrt(data.Dispersion);

    /// <summary>Roughly the expected curvature in ln φ; NaN if it is to be estimated from the score.</summary>
    [MethodImpl(Inline)]
    static virtual T DispersionInformation<T>(in Observed<T> data) where T : struct, ILane<T> => double.NaN;
}

/// <summary>What a density needs besides η.</summary>
/// <param name="Y">The response.</param>
/// <param name="Trials">The binomial's trials, or the family's shape: the t's degrees of freedom, or Tweedie's power. Else 1.</param>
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
