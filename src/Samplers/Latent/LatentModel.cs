namespace Tessera.Samplers;

/// <summary>A latent Gaussian model: y depends on η = offset + Zx, and x is some Gaussian fields one after another.</summary>
/// <param name="Likelihood">The family.</param>
/// <param name="Data">The observed rows.</param>
/// <param name="Design">Z, for those rows. Its columns are the fields' coefficients, less the hidden ones.</param>
/// <param name="StartingPredictor">A value of η near each observation, from which to seek the mode.</param>
/// <param name="Fields">The priors.</param>
/// <param name="Dispersion">ln φ, if the family has one.</param>
internal sealed record LatentModel(
    Likelihood Likelihood,
    Observations Data,
    Design Design,
    double[] StartingPredictor,
    IReadOnlyList<FieldPrior> Fields,
    Hyperparameter? Dispersion
)
{
    /// <summary>The fields' hyperparameters, then the dispersion.</summary>
    public Hyperparameter[] Hyperparameters { get; } =
    [.. Fields.SelectMany(prior => prior.Hyperparameters).Append(Dispersion).OfType<Hyperparameter>()];

    /// <summary>The model for the dense sampler, which needs independent coefficients and at most one precision.</summary>
    public DenseModel? AsDense() =>
        Fields.Any(field => field.Diagonal is null || field.Hyperparameters.Any(MayPeakOutOfReach))
        || Fields.Sum(field => field.Hyperparameters.Count) > 1
            ? null
            : new(
                Likelihood,
                Data,
                Design,
                StartingPredictor,
                [.. Fields.SelectMany(field => field.Diagonal!.Value.Fixed)],
                [.. Fields.SelectMany(field => field.Diagonal!.Value.Penalty)],
                Fields.SelectMany(field => field.Hyperparameters).SingleOrDefault(),
                Dispersion
            );

    /// <summary>A gamma prior makes a second mode at its own peak, which must be within <see cref="Whitening.PrecisionReach"/>.</summary>
    private static bool MayPeakOutOfReach(Hyperparameter precision) =>
        precision.Prior.Power == 1
        && Math.Log(precision.Prior.Slope / precision.Prior.Rate) > precision.Start + 0.7 * Whitening.PrecisionReach;
}
