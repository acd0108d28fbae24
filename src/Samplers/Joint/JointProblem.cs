namespace Tessera.Samplers;

/// <summary>One linear predictor of a joint model, with its data.</summary>
/// <param name="Likelihood">The family; for the halves of a <see cref="TwoPart"/>, one near enough to start from.</param>
/// <param name="Data">The observed rows.</param>
/// <param name="Design">The covariates, and then any field, which has one node in each row.</param>
/// <param name="Start">A value of η near each observation.</param>
/// <param name="CoefficientSd">The coefficients' prior.</param>
/// <param name="Dispersion">ln φ, if the family has one.</param>
internal sealed record JointPart(
    Likelihood Likelihood,
    Observations Data,
    Design Design,
    double[] Start,
    double CoefficientSd,
    Hyperparameter? Dispersion
)
{
    /// <summary>Set for a count whose presence is the next part, on the same rows.</summary>
    public TwoPart? Zeros { get; init; }

    public DesignBlock? Field => Design.Blocks.Count > 1 ? Design.Blocks[1] : null;
}

/// <summary>Several linear predictors whose fields have one prior.</summary>
/// <param name="Parts">The predictors.</param>
/// <param name="Coupling">Makes the prior of the fields, for some chains; null if there are none.</param>
/// <param name="IsRestricted">Whether the fields are orthogonal to the covariates.</param>
internal sealed record JointProblem(IReadOnlyList<JointPart> Parts, Func<Workspace, ChainSettings, Coupling>? Coupling, bool IsRestricted);
