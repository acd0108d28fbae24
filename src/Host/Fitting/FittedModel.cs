using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Host.Fitting;
using Tessera.Host.Regression;
using Tessera.Host.Runs;

namespace Tessera;

/// <summary>A finished run of any kind: how far to trust it, and how to keep it.</summary>
public abstract class FittedModel
{
    private protected FittedModel()
    {
    }

    /// <summary>The number of chains.</summary>
    public int Chains => State.Options.Chains;

    /// <summary>The number of draws from each chain.</summary>
    public int Draws => State.Target;

    /// <summary>Whether the run passed its checks of convergence. If not, the first warning says why.</summary>
    public bool Converged { get; private protected init; }

    /// <summary>Reasons to doubt the result. Show them to the user.</summary>
    public IReadOnlyList<string> Warnings { get; private protected init; } = [];

    /// <summary>What was assumed, dropped or chosen on the way.</summary>
    public IReadOnlyList<string> Notices => State.Notes.Notices;

    /// <summary>The device that drew the sample.</summary>
    public string Device => State.DeviceName;

    /// <summary>The route that a regression took; null for other kinds of run, and for one saved before routes were recorded.</summary>
    public Route? Route => State.Plan?.Route;

    /// <summary>Why it took that route.</summary>
    public string? RouteReason => State.Plan?.Reason;

    /// <summary>
    /// How many Hamiltonian trajectories diverged after warm-up, over all the chains; null for a run that has no such chains, or that was
    /// saved before they were counted.
    /// </summary>
    public int? Divergences => State.Divergences;

    internal abstract RunState State { get; }

    /// <summary>The columns of a table that it models, if it is of that kind.</summary>
    internal virtual IReadOnlyList<ResponseFit> Responses => [];

    /// <summary>Opens a finished run. It needs none of the files that it was fitted from.</summary>
    /// <exception cref="TesseraInputException">The folder holds no finished run.</exception>
    public static FittedModel Open(string folder, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(folder);
        using var run = RunFolder.Existing(folder);
        using var scope = Interruption.By(cancellation);
        return MemoryBudget.Guard(
            $"Opening {folder}", "Use a machine with more.", () => run.ReadFinished(RunKinds.Read).Open(cancellation));
    }

    /// <summary>
    /// Continues a stopped run from its checkpoint. On the same kind of device, the draws are those of a run that never
    /// stopped. A finished run is only opened.
    /// </summary>
    /// <param name="folder">The run's folder.</param>
    /// <param name="device">By default, the one that the run was given.</param>
    /// <param name="threads">By default, the number that the run was given.</param>
    /// <param name="cluster">The processes that share the rest of the work. They may be more or fewer than began it.</param>
    /// <param name="progress">Told of each stage, and of iterations within it.</param>
    /// <param name="cancellation">Stops the fit, after a checkpoint.</param>
    /// <exception cref="TesseraInputException">The folder holds no run, or an input file has changed.</exception>
    public static FittedModel Resume(
        string folder, DeviceKind? device = null, int? threads = null, Cluster? cluster = null,
        IProgress<FitProgress>? progress = null, CancellationToken cancellation = default) =>
        ResumeOn(folder, device, deviceIndex: null, threads, cluster, progress, cancellation);

    /// <summary>The same as <see cref="Resume"/>, on one of several GPUs.</summary>
    /// <param name="folder">The run's folder.</param>
    /// <param name="device">By default, the one that the run was given, with its index.</param>
    /// <param name="deviceIndex">See <see cref="FitOptions.DeviceIndex"/>.</param>
    /// <param name="threads">By default, the number that the run was given.</param>
    /// <param name="cluster">The processes that share the rest of the work.</param>
    /// <param name="progress">Told of each stage, and of iterations within it.</param>
    /// <param name="cancellation">Stops the fit, after a checkpoint.</param>
    /// <exception cref="TesseraInputException">The folder holds no run, or an input file has changed.</exception>
    public static FittedModel ResumeOn(
        string folder, DeviceKind? device, int? deviceIndex, int? threads = null, Cluster? cluster = null,
        IProgress<FitProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(folder);
        // Rank 0 may still be writing the checkpoint of a run that has just stopped.
        cluster?.Ranks.Exchange([]);
        using var run = RunFolder.Existing(folder);
        if (run.IsFinished)
        {
            return Open(folder, cancellation);
        }

        var owned = cluster is { Rank: > 0 } ? null : run;
        owned?.Claim();
        var state = run.ReadLatest(RunKinds.Read);
        state.Options = state.Options with
        {
            Device = device ?? state.Options.Device,
            DeviceIndex = device is null ? deviceIndex ?? state.Options.DeviceIndex : deviceIndex,
            Threads = threads ?? state.Options.Threads,
            Cluster = cluster,
        };

        // Every rank reads the checkpoint before the first may replace it.
        state.Options.Ranks.Exchange([]);
        state.Options.Check();

        // The checkpoint has its own copy of the data, so a file that has gone does no harm; one that has been
        // corrected would leave its user believing that the correction was fitted.
        if (state.Files.FirstOrDefault(file => File.Exists(file.Path) && InputBytes.RecordOf(file.Path) != file) is { } changed)
        {
            throw new TesseraInputException(
                $"{changed.Path} has changed since the run in {folder} began. "
                    + $"Put the old file back to resume, or fit the new one with {OptionNames.Overwrite}."
            );
        }

        return new RunSession(state, owned, progress, cancellation) { IsSaved = owned is not null }.Run();
    }

    /// <summary>The time that a stage took.</summary>
    public TimeSpan Elapsed(FitStage stage) => TimeSpan.FromSeconds(State.Seconds[(int)stage]);

    /// <summary>Writes the report, a self-contained HTML page.</summary>
    /// <exception cref="TesseraInputException">The file exists, and <paramref name="overwrite"/> is false.</exception>
    public void WriteReport(string path, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(path);
        OutputFile.WriteText(OutputFile.Named(path, ".html", ".htm"), overwrite, WriteReport);
    }

    /// <summary>Writes the run's folder.</summary>
    /// <exception cref="TesseraInputException">The folder holds a run, and <paramref name="overwrite"/> is false.</exception>
    public void Save(string folder, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(folder);
        using var run = RunFolder.ForNewRun(folder, overwrite);
        run.Claim();
        run.WriteCheckpoint(State);
        run.Publish(this);
    }

    internal abstract void WriteReport(TextWriter writer);

    /// <summary>The folder's files, but for the report and the manifest.</summary>
    internal abstract IEnumerable<ResultFile> Results();

    /// <summary>Writes this kind's own part of the manifest.</summary>
    internal abstract void Describe(Utf8JsonWriter json);
}
