using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Dense;

/// <summary>
/// A Gaussian surrogate for the coefficients, in coordinates u where it is diagonal at every τ and φ:
/// x = centre + Wu, with W chosen to diagonalise the penalty and the posterior precision together. The surrogate
/// only proposes and preconditions; the exact posterior decides what is accepted.
/// </summary>
/// <param name="Terms">The surrogate's coefficients, in the rows named below, with a column for each uⱼ.</param>
/// <param name="PenaltyAtCentre">Σ Penalty[j] · centre[j]².</param>
/// <param name="PenaltyRank">The number of penalised coefficients.</param>
/// <param name="HighestLogPrecision">See <see cref="PrecisionReach"/>.</param>
/// <param name="Weight">How the likelihood's curvature follows φ.</param>
/// <param name="PrecisionPrior">The prior of ln τ.</param>
/// <param name="DispersionPrior">The prior of ln φ.</param>
internal readonly record struct Whitening(
    DeviceMatrix Terms,
    double PenaltyAtCentre,
    double PenaltyRank,
    double HighestLogPrecision,
    DataWeight Weight,
    HyperPrior PrecisionPrior,
    HyperPrior DispersionPrior)
{
    /// <summary>
    /// How far ln τ may rise above where the surrogate was made. The penalty is τ times a difference, and beyond this its
    /// rounding would outweigh the data. A prior on the sd leaves at most about e⁻¹² of the posterior there.
    /// </summary>
    public const double PrecisionReach = 24;

    // The likelihood, the fixed prior and the penalty are each a slope times u, less half a curvature times u².
    public const int DataCurvature = 0, FixedCurvature = 1, PenaltyCurvature = 2;
    public const int DataSlope = 3, FixedSlope = 4, PenaltySlope = 5;
    public const int RowCount = 6;

    /// <summary>The precision of u, given τ and the weight of the data.</summary>
    [MethodImpl(Inline)]
    public T Precision<T>(int column, T tau, T weight) where T : struct, ILane<T> => Blend(DataCurvature, column, tau, weight);

    /// <summary>The precision of u times its mean.</summary>
    [MethodImpl(Inline)]
    public T Slope<T>(int column, T tau, T weight) where T : struct, ILane<T> => Blend(DataSlope, column, tau, weight);

    /// <summary>The terms of the log posterior that do not involve u or the data.</summary>
    [MethodImpl(Hot)]
    public T HyperTerms<T>(T logPrecision, T logDispersion) where T : struct, ILane<T> =>
        (logPrecision * PenaltyRank - Elementary.Exp(logPrecision) * PenaltyAtCentre) * 0.5
        + PrecisionPrior.LogDensity(logPrecision) + DispersionPrior.LogDensity(logDispersion)
        + T.IfLess(logPrecision, HighestLogPrecision, 0.0, double.NegativeInfinity);

    [MethodImpl(Inline)]
    private T Blend<T>(int row, int column, T tau, T weight) where T : struct, ILane<T> =>
        weight * Terms.Load<T>(row, column) + Terms.Load<T>(row + 1, column) + tau * Terms.Load<T>(row + 2, column);
}

/// <summary>
/// The likelihood's curvature, over that at the ln φ where it was expanded: the ratio of the φ, to a power. Unless that
/// is exact, its logarithm is held within a reach, or the surrogate would promise ever more as φ grew.
/// </summary>
internal readonly record struct DataWeight(double CentreLogDispersion, double Power, double Reach)
{
    [MethodImpl(Inline)]
    public T Log<T>(T logDispersion) where T : struct, ILane<T> =>
        Elementary.Min<T>(Elementary.Max<T>((logDispersion - CentreLogDispersion) * Power, -Reach), Reach);
}
