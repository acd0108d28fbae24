namespace Tessera.Samplers;

/// <summary>
/// A latent Gaussian model with few enough coefficients to treat as dense: η = offset + Zx, with independent
/// xⱼ ~ N(0, 1 / (Fixed[j] + τ · Penalty[j])). For each j exactly one of the two is positive.
/// </summary>
/// <param name="Likelihood">The family.</param>
/// <param name="Data">The observed rows.</param>
/// <param name="Design">Z, for those rows.</param>
/// <param name="StartingPredictor">A value of η near each observation, from which to seek the mode.</param>
/// <param name="Fixed">The part of each prior precision that is known.</param>
/// <param name="Penalty">The part that τ multiplies.</param>
/// <param name="Precision">ln τ, if any coefficient is penalised.</param>
/// <param name="Dispersion">ln φ, if the family has one.</param>
internal sealed record DenseModel(
    Likelihood Likelihood,
    Observations Data,
    Design Design,
    double[] StartingPredictor,
    double[] Fixed,
    double[] Penalty,
    Hyperparameter? Precision,
    Hyperparameter? Dispersion)
{
    public int Size => Design.Size;

    public int HyperCount => (Precision is null ? 0 : 1) + (Dispersion is null ? 0 : 1);

    public int PenaltyRank { get; } = Penalty.Count(value => value > 0);

    public double[] PriorPrecision(double logPrecision) =>
        [.. Fixed.Select((known, j) => known + Math.Exp(logPrecision) * Penalty[j])];
}
