namespace Tessera;

/// <summary>Fits regression models.</summary>
public static class Regression
{
    /// <summary>Draws from the model's posterior, and summarises it.</summary>
    /// <param name="model">What to fit.</param>
    /// <param name="data">The columns that the model names.</param>
    /// <param name="graph">The neighbours, if the model has a spatial term. Rows are joined to nodes by id.</param>
    /// <param name="options">How long to sample, and where.</param>
    /// <param name="progress">Told of each stage, and of iterations within it.</param>
    /// <param name="cancellation">Stops the fit.</param>
    /// <exception cref="TesseraInputException">The model, data or options cannot be used.</exception>
    public static RegressionFit Fit(
        RegressionModel model,
        Table data,
        Graph? graph = null,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        options ??= new();
        options.Check();
        var state = new RunState { Model = model, Data = data.SelectColumns(model.ColumnsUsed), Graph = graph, Options = options, Target = options.Draws };
        foreach (string notice in data.Notices.Concat(graph?.Notices ?? []))
        {
            state.Notes.Notice(notice);
        }

        using var folder = options.Folder is null ? null : RunFolder.ForNewRun(options.Folder, options.Overwrite);
        return new FitRunner(state, folder, progress, cancellation).Run();
    }
}
