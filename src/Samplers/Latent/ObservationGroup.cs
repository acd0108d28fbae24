using Tessera.Samplers.Algebra;
using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Latent;

/// <summary>Observations that share a family.</summary>
/// <param name="Dispersion">ln φ, if the family has one.</param>
internal abstract record ObservationGroup(Hyperparameter? Dispersion)
{
    /// <summary>A second parameter of the family's, if it has one that is estimated.</summary>
    public FamilyShape? Shape { get; init; }

    /// <summary>The family's hyperparameters, in their order in θ.</summary>
    public IEnumerable<Hyperparameter> Hyperparameters => new[] { Shape?.Unbounded, Dispersion }.OfType<Hyperparameter>();
}

/// <summary>A family's second parameter, such as Tweedie's power.</summary>
/// <param name="Unbounded">Its prior, on the sampler's scale.</param>
/// <param name="Value">From that scale to the one that the density takes.</param>
/// <param name="LogPrecisionGain">From that scale to what it adds to ln φ in a typical row's log precision; null for nothing.</param>
internal sealed record FamilyShape(Hyperparameter Unbounded, Func<Symbol, Symbol> Value, Func<Symbol, Symbol>? LogPrecisionGain);

/// <summary>Rows of a table, whose density depends on one linear predictor or several.</summary>
internal sealed record TableGroup(IRowLikelihood Likelihood, IReadOnlyList<LinearPredictor> Predictors, Hyperparameter? Dispersion)
    : ObservationGroup(Dispersion)
{
    public int Count => Predictors[0].Data.Count;
}

/// <summary>η = offset + Zx, in the rows of one group.</summary>
/// <param name="Design">Z.</param>
/// <param name="FirstColumns">Where each of its blocks' coefficients begin in a draw. Two predictors may read the same ones.</param>
/// <param name="Data">The offsets, with the response that this predictor describes.</param>
/// <param name="Start">A value of η near each observation, from which to seek the mode.</param>
/// <param name="Alone">That response's family; where a group has several predictors, one near enough to start from.</param>
internal sealed record LinearPredictor(Design Design, int[] FirstColumns, Observations Data, double[] Start, Likelihood Alone)
{
    /// <summary>A typical ln φ of <see cref="Alone"/>.</summary>
    public double StartingLogDispersion { get; init; }
}

/// <summary>
/// Every voxel of every subject, on a device. The predictor is each stencil block times a column of the data, plus covariates and
/// a sparse design for the other blocks.
/// </summary>
/// <param name="Likelihood">The family.</param>
/// <param name="Columns">The data, with the covariates of the first coefficients.</param>
/// <param name="Design">From the coefficients to the rows, beside the covariates; null for none.</param>
/// <param name="Fields">How each stencil block enters.</param>
/// <param name="Units">A change in each coefficient that changes η by about one of its units, at most.</param>
/// <param name="Start">The coefficients from which to seek the mode.</param>
/// <param name="Standardisation">From the covariates in <paramref name="Columns"/> to those whose coefficients are sampled.</param>
/// <param name="Dispersion">ln φ, if the family has one.</param>
internal sealed record ImageGroup(
    Likelihood Likelihood,
    StackColumns Columns,
    SparseMatrix? Design,
    IReadOnlyList<FieldRole> Fields,
    double[] Units,
    double[] Start,
    Standardisation Standardisation,
    Hyperparameter? Dispersion) : ObservationGroup(Dispersion)
{
    /// <summary>
    /// If each subject has a level of its own, those are the block after the covariates' coefficients. This is then an orthonormal
    /// basis of the changes in them that a covariate could make as well.
    /// </summary>
    public IReadOnlyList<double[]>? LevelPatterns { get; init; }
}

/// <summary>How a field over voxels enters the predictor.</summary>
/// <param name="Level">The coefficient whose covariate multiplies the field too.</param>
/// <param name="Unit">A change in the field that changes η by about one of its units, at most.</param>
internal sealed record FieldRole(int Level, double Unit);

/// <summary>
/// Gaussian images with a precision w for each voxel, reduced to least squares in each: y = Σₖ xₖ fₖ + Σⱼ zⱼ βⱼ + noise, where the f
/// are the stencil blocks, with flat levels. The z are taken with the x removed, which only shifts those levels, so the two separate.
/// </summary>
/// <param name="Subjects">The number of images.</param>
/// <param name="Gram">The cross-products of the x, and then of the reduced z. Those between them are zero.</param>
/// <param name="Shift">A row for each field: how much of each z was removed with its x.</param>
/// <param name="Estimates">A row for each regressor, then one of residual sums of squares; a column for each voxel.</param>
/// <param name="CoefficientMean">That of each β's prior.</param>
/// <param name="Noise">Each w's gamma prior.</param>
internal sealed record ReducedImageGroup(
    int Subjects,
    Matrix Gram,
    Matrix Shift,
    Matrix Estimates,
    double CoefficientMean,
    (double Shape, double Rate) Noise) : ObservationGroup(Dispersion: null);
