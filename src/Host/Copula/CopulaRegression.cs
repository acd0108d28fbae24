using Tessera.Host.Copula;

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
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(graph);
        options ??= new();
        if (options.Draws < FewestReplicates)
        {
            throw new TesseraInputException($"A bootstrap has {FewestReplicates} draws or more. Ask for more.");
        }

        if (options is not { Method: InferenceMethod.Mcmc, Route: Route.Auto, Warmup: null, Mcse: null })
        {
            throw new TesseraInputException("A bootstrap has no method, route, warm-up or target error. Remove those options.");
        }

        var state = new CopulaState { Model = model, Options = options with { Chains = 1 } };
        return (CopulaFit)state.Start([model.Margins], data, model.Margins.ColumnsUsed, graph, progress, cancellation);
    }
}
