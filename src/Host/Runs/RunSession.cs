using System.Diagnostics;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Shares;
using Tessera.Samplers.State;

namespace Tessera.Host.Runs;

/// <summary>What every kind of run does as it goes: it times its stages, reports, saves itself, and stops when asked.</summary>
internal sealed class RunSession(RunState state, RunFolder? folder, IProgress<FitProgress>? progress, CancellationToken cancellation)
{
    /// <summary>How long a run that is asked to stop has to end its step and save itself, before it is interrupted.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan MostToLose = TimeSpan.FromMinutes(1);

    private readonly Stopwatch inStage = Stopwatch.StartNew(), sinceCheckpoint = Stopwatch.StartNew();
    private TimeSpan checkpointCost;
    private FitStage stage;

    /// <summary>Whether the folder holds a checkpoint of this run.</summary>
    public bool IsSaved { get; set; }

    public CancellationToken Cancellation => cancellation;

    public Ranks Ranks => state.Options.Ranks;

    private string HowToResume => $"The run is saved up to its last checkpoint; continue it with: {OptionNames.Resume(folder!.Name)}";

    /// <summary>Runs a new state to its end, in the folder that its options name.</summary>
    public static FittedModel Start(RunState state, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var options = state.Options;
        options.Check();
        using var folder = options.Folder is null || options.Ranks.Rank > 0 ? null : RunFolder.ForNewRun(options.Folder, options.Overwrite);
        return new RunSession(state, folder, progress, cancellation).Run();
    }

    public FittedModel Run()
    {
        using var overdue = new CancellationTokenSource();
        using var asked = cancellation.Register(() => Interrupt(overdue));
        using var scope = Interruption.By(overdue.Token);
        try
        {
            Enter(FitStage.Setup);
            var fit = state.Advance(this);
            Enter(FitStage.Summary);
            folder?.Publish(fit);

            // The other ranks return once the folder is whole.
            Ranks.Exchange([]);
            return fit;
        }
        catch (OperationCanceledException stopped)
        {
            throw new OperationCanceledException(IsSaved ? HowToResume : "Nothing was saved.", stopped, cancellation);
        }
        catch (OutOfMemoryException failure)
        {
            string remedy =
                IsSaved ? $"Use a machine with more. {HowToResume}" : "Use fewer rows, chains or draws, or a machine with more.";
            throw MemoryBudget.Exhausted("The fit", remedy, failure);
        }
        catch (TesseraDeviceException failure) when (IsSaved)
        {
            throw new TesseraDeviceException($"{failure.Message} {HowToResume}", failure);
        }
        catch (IOException failure) when (IsSaved)
        {
            throw new IOException($"{failure.Message} {HowToResume}", failure);
        }
    }

    /// <summary>Takes the folder, once the input has proved good.</summary>
    public void Claim() => folder?.Claim();

    /// <summary>Says so if there are fewer parts of the work than ranks.</summary>
    public void NoteIdleRanks(int parts, string reason)
    {
        if (parts < Ranks.Count)
        {
            state.Notes.Notice($"Only {parts} of the {Ranks.Count} ranks had work of {(parts == 1 ? "its" : "their")} own: {reason}.");
        }
    }

    /// <summary>Continues the saved chains, if there are any and they can be; if they cannot, the new ones stand.</summary>
    public void Restore(IResumable chains)
    {
        if (state.Sampler.Length > 0 && !SamplerState.TryRestore(chains, state.Sampler))
        {
            state.Notes.Notice("The checkpoint's chains came from another kind of device, or another release, and began again.");
            state.Divergences = null;
        }

        state.Sampler = [];
    }

    /// <summary>Runs some chains to their last draw, with a <see cref="Pause"/> between steps.</summary>
    /// <param name="chains">The chains.</param>
    /// <param name="keeper">Takes their draws.</param>
    /// <param name="saved">All that a checkpoint must hold of the two.</param>
    public void Drive(IChains chains, IDrawKeeper keeper, IResumable saved) => ChainDriver.Run(
        chains, keeper, reached => Pause(saved, reached.IsWarmingUp ? FitStage.Warmup : FitStage.Sampling, reached.Done, reached.Total));

    /// <summary>Between steps: reports progress, saves the run if it is time to, and stops if asked to.</summary>
    public void Pause(IResumable sampler, FitStage next, int done, int total)
    {
        Enter(next, done, total);

        // However short the interval, saving takes no more than a tenth of the time.
        bool isDue =
            folder is not null
            && sinceCheckpoint.Elapsed >= state.Options.CheckpointInterval
            && sinceCheckpoint.Elapsed >= 10 * checkpointCost;
        if (Ranks.Any(isDue || cancellation.IsCancellationRequested))
        {
            bool isStopping = Ranks.Any(cancellation.IsCancellationRequested);
            Checkpoint(sampler);
            if (isStopping)
            {
                throw new OperationCanceledException(cancellation);
            }
        }
    }

    public void Checkpoint(IResumable? sampler)
    {
        using var uninterrupted = Interruption.By(CancellationToken.None);
        sinceCheckpoint.Restart();
        sampler?.Gather();
        if (folder is not null && (state.IsFinished || state.CanResume))
        {
            state.Sampler = [];
            folder.WriteCheckpoint(state, sampler);
            (IsSaved, checkpointCost) = (true, sinceCheckpoint.Elapsed);
        }
    }

    /// <summary>Removes the checkpoint of a run that has no draws, and that would only fail again.</summary>
    public void Abandon()
    {
        folder?.DeleteCheckpoint();
        IsSaved = false;
    }

    /// <summary>Ends the sampling, and saves the run as finished.</summary>
    public void Finish()
    {
        state.IsFinished = true;
        Enter(FitStage.Summary);
        Checkpoint(sampler: null);
        if (Ranks.Count == 1)
        {
            cancellation.ThrowIfCancellationRequested();
        }
    }

    /// <summary>Charges the time since the last call to the stage that was running.</summary>
    public void Enter(FitStage next, int done = 0, int total = 0)
    {
        state.Seconds[(int)stage] += inStage.Elapsed.TotalSeconds;
        inStage.Restart();
        stage = next;
        progress?.Report(new(next, done, total));
    }

    /// <summary>Decides how soon a run that is asked to stop is interrupted. It is called on the asker's thread.</summary>
    private void Interrupt(CancellationTokenSource overdue)
    {
        if (stage == FitStage.Setup || state.IsFinished)
        {
            overdue.Cancel();
            return;
        }

        // Ranks must end a step together; and much unsaved work is worth waiting for.
        bool wouldLoseMuch = folder is not null && state.CanResume && sinceCheckpoint.Elapsed > MostToLose;
        if (Ranks.Count == 1 && !wouldLoseMuch)
        {
            overdue.CancelAfter(Grace);
        }
    }
}
