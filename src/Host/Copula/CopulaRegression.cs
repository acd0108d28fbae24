namespace Tessera;

/// <summary>
/// Fits marginal regressions on a map. These are frequentist: they have no priors, and their intervals are confidence intervals.
/// </summary>
public static class CopulaRegression
{
    private const int FewestReplicates = 40;

    /// <summary>Estimates the model, with intervals from a parametric bootstrap.</summary>
    /// <param name="model">What to fit.</param>
    /// <param name="data">A row for each area.</param>
    /// <param name="graph">The neighbours. Rows are joined to nodes by id.</param>
    /// <param name="options">Its <see cref="FitOptions.Draws"/> is the number of replicates, 1,000 by default. There are no chains.</param>
    /// <param name="progress">Told of each stage, and of replicates.</param>
    /// <param name="cancellation">Stops the fit.</param>
    /// <exception cref="TesseraInputException">The model, data or options cannot be used.</exception>
    public static CopulaFit Fit(
        CopulaModel model,
        Table data,
        Graph graph,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default
    ) =>
        (options ?? new()) is { Method: InferenceMethod.Mcmc, Warmup: null, Mcse: null, Draws: null or >= FewestReplicates } usable
            ? (CopulaFit)
                new CopulaState { Model = model, Options = usable with { Chains = 1 } }.Start(
                    data,
                    model.Margins.ColumnsUsed,
                    graph,
                    progress,
                    cancellation
                )
            : throw new TesseraInputException(
                options!.Draws < FewestReplicates
                    ? $"A bootstrap has {FewestReplicates} draws or more. Ask for more."
                    : "A bootstrap has no method, warm-up or target error. Remove those options."
            );
}
