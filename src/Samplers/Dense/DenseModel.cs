using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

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

    /// <summary>Why the dense route cannot take a model; null if it can.</summary>
    public static string? Obstacle(LatentModel model)
    {
        if (model.Blocks.FirstOrDefault(block => DiagonalOf(block) is null) is { } linked)
        {
            return $"{linked.Name} has no dense basis with independent coefficients, as moran() and picar() have";
        }

        if (model.TracesLikelihood || model.Groups is not [TableGroup { Predictors.Count: 1 }])
        {
            return "it takes one response with one predictor, and no part for zeros, model of the dispersion or joint term";
        }

        if (model.Tables.Single().Likelihood is CompoundLikelihood)
        {
            return "it takes no weights, censoring or known standard errors, and no family with two parameters of its own";
        }

        var penalised = model.Blocks.Where(block => block.Prior.OwnHyperparameters.Count > 0).ToList();
        if (penalised.Count > 1)
        {
            return $"it takes one precision, and {penalised[0].Name} and {penalised[1].Name} have one each";
        }

        var remote = penalised.Find(block => MayPeakOutOfReach(block.Prior.Hyperparameters[0]));
        return remote is null ? null : $"the gamma prior of {remote.Name} peaks too far from the data's scale";
    }

    /// <param name="model">One with no <see cref="Obstacle"/>.</param>
    public static DenseModel Of(LatentModel model)
    {
        var group = model.Tables.Single();
        var predictor = group.Predictors.Single();
        var diagonals = model.Blocks.Select(block => DiagonalOf(block)!).ToList();
        return new(
            (Likelihood)group.Likelihood,
            predictor.Data,
            predictor.Design,
            predictor.Start,
            [.. diagonals.SelectMany(diagonal => diagonal.Known)],
            [.. diagonals.SelectMany(diagonal => diagonal.Penalty)],
            model.Blocks.SelectMany(block => block.Prior.OwnHyperparameters).SingleOrDefault(),
            group.Dispersion);
    }

    public double[] PriorPrecision(double logPrecision) =>
        [.. Fixed.Select((known, j) => known + Math.Exp(logPrecision) * Penalty[j])];

    private static DiagonalPrecision? DiagonalOf(LatentBlock block) => block.Prior.Precision.Match<DiagonalPrecision?>(
        diagonal => diagonal, sum => null, process => null, coupled => null, stencil => null);

    /// <summary>A gamma prior makes a second mode at its own peak, which must be within <see cref="Whitening.PrecisionReach"/>.</summary>
    private static bool MayPeakOutOfReach(Hyperparameter precision) =>
        precision.Prior.Power == 1
        && Math.Log(precision.Prior.Slope / precision.Prior.Rate) > precision.Start + 0.7 * Whitening.PrecisionReach;
}
