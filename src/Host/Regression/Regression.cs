using Tessera.Host.Checks;
using Tessera.Host.Maps;
using Tessera.Host.Regression;

namespace Tessera;

/// <summary>Fits regression models, and opens and compares their runs.</summary>
public static class Regression
{
    /// <summary>Draws from the model's posterior, and summarises it.</summary>
    /// <param name="model">What to fit.</param>
    /// <param name="data">The columns that the model names.</param>
    /// <param name="graph">The neighbours, if the model has a spatial term. Rows are joined to nodes by id.</param>
    /// <param name="options">How long to sample, and where.</param>
    /// <param name="progress">Told of each stage, and of iterations within it.</param>
    /// <param name="cancellation">Stops the fit, after a checkpoint if it has a folder.</param>
    /// <exception cref="TesseraInputException">The model, data or options cannot be used.</exception>
    /// <exception cref="IOException">The folder cannot be written.</exception>
    public static RegressionFit Fit(
        RegressionModel model,
        Table data,
        Graph? graph = null,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        var state = new RegressionState { Model = model, Options = options ?? new() };
        var columns = model.ColumnsUsed.Concat(TimeColumn.ToKeep(model.Id, data));
        return (RegressionFit)state.Start([model], data, columns, graph, progress, cancellation);
    }

    /// <summary>Opens a finished regression. It needs none of the files that it was fitted from.</summary>
    /// <exception cref="TesseraInputException">The folder holds no finished regression.</exception>
    public static RegressionFit Open(string folder, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(folder);
        return FittedModel.Open(folder, cancellation) as RegressionFit
        ?? throw new TesseraInputException($"The run in {folder} is not a regression. Name a folder that {OptionNames.Fit} wrote.");
    }

    /// <summary>
    /// Ranks regressions and joint models of the same data by LOO, best first. The columns are <c>model</c>, <c>elpd_diff</c> and
    /// <c>se_diff</c> (against the best), <c>elpd_loo</c>, <c>se</c>, <c>p_loo</c>, <c>waic</c>, <c>dic</c> and
    /// <c>unreliable_rows</c>. If the ranking cannot be trusted, the table's <see cref="Table.Notices"/> say why.
    /// </summary>
    /// <exception cref="TesseraInputException">The fits are not of the same observations.</exception>
    public static Table Compare(params IReadOnlyList<(string Name, FittedModel Fit)> fits)
    {
        ArgumentNullException.ThrowIfNull(fits);
        return Comparison.Of(fits);
    }
}
