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

    /// <summary>
    /// Continues a stopped run from its checkpoint. On the same kind of device, the draws are those of a run that never
    /// stopped. A finished run is only opened.
    /// </summary>
    /// <param name="folder">The run's folder.</param>
    /// <param name="device">By default, the one that the run was given.</param>
    /// <param name="threads">By default, the number that the run was given.</param>
    /// <param name="progress">Told of each stage, and of iterations within it.</param>
    /// <param name="cancellation">Stops the fit, after a checkpoint.</param>
    /// <exception cref="TesseraInputException">The folder holds no run, or an input file has changed.</exception>
    public static RegressionFit Resume(
        string folder, DeviceKind? device = null, int? threads = null, IProgress<FitProgress>? progress = null, CancellationToken cancellation = default)
    {
        using var run = RunFolder.Existing(folder);
        if (run.IsFinished)
        {
            return Open(folder, cancellation);
        }

        run.Claim();
        var state = run.ReadLatest();
        state.Options = state.Options with { Device = device ?? state.Options.Device, Threads = threads ?? state.Options.Threads };
        state.Options.Check();

        // The checkpoint has its own copy of the data, so a file that has gone does no harm; one that has been
        // corrected would leave its user believing that the correction was fitted.
        if (state.Files.FirstOrDefault(file => File.Exists(file.Path) && (new FileInfo(file.Path).Length == 0 || InputBytes.Read(file.Path).Record != file)) is { } changed)
        {
            throw new TesseraInputException(
                $"{changed.Path} has changed since the run in {folder} began. Put the old file back to resume, or fit the new one with --overwrite.");
        }

        return new FitRunner(state, run, progress, cancellation) { IsSaved = true }.Run();
    }

    /// <summary>Opens a finished run. It needs none of the files that it was fitted from.</summary>
    /// <exception cref="TesseraInputException">The folder holds no finished run.</exception>
    public static RegressionFit Open(string folder, CancellationToken cancellation = default)
    {
        using var run = RunFolder.Existing(folder);
        var state = run.ReadFinished();
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        return new(state, state.Compile(device, cancellation), device, cancellation);
    }

    /// <summary>
    /// Ranks fits of the same data by LOO, best first. The columns are <c>model</c>, <c>elpd_diff</c> and <c>se_diff</c>
    /// (against the best), <c>elpd_loo</c>, <c>se</c>, <c>p_loo</c>, <c>waic</c>, <c>dic</c> and <c>unreliable_rows</c>.
    /// </summary>
    /// <exception cref="TesseraInputException">The fits are not of the same observations.</exception>
    public static Table Compare(params IReadOnlyList<(string Name, RegressionFit Fit)> fits) => Comparison.Of(fits);
}
