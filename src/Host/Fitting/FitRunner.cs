using System.Diagnostics;

namespace Tessera.Host;

/// <summary>Takes a run from wherever it stands to its results.</summary>
internal sealed class FitRunner(RunState state, RunFolder? folder, IProgress<FitProgress>? progress, CancellationToken cancellation)
{
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private FitStage stage;

    public RegressionFit Run()
    {
        Enter(FitStage.Setup);
        using var device = state.OpenDevice();
        var model = state.Compile(device, cancellation);
        state.DeviceName = device.Name;
        folder?.Claim();
        Sample(model);

        Enter(FitStage.Summary);
        var fit = new RegressionFit(state, model, device, cancellation);
        Enter(FitStage.Summary);
        folder?.Publish(fit);
        return fit;
    }

    private void Sample(CompiledRegression model)
    {
        var options = state.Options;
        var draws = state.Draws ??= new(options.Chains, model.ParameterNames.Count);
        RequireMemory(model);
        using var sampler = model.CreateSampler(new(options.Chains, options.Seed, options.Warmup), cancellation);
        state.Warmup = sampler.WarmupLength;
        do
        {
            Enter(FitStage.Warmup, sampler.WarmupDone, sampler.WarmupLength);
            cancellation.ThrowIfCancellationRequested();
        }
        while (sampler.WarmUp());

        state.Method = sampler.Method;
        while (draws.Count < state.Target || RaiseTarget(model, draws))
        {
            Enter(FitStage.Sampling, Math.Min(draws.Count, state.Target), state.Target);
            cancellation.ThrowIfCancellationRequested();
            draws.Append(sampler.Advance(), model);
        }

        draws.Truncate(state.Target);
        state.IsFinished = true;
    }

    /// <summary>Asks for the draws that the target error seems to need, since errors fall as their square root.</summary>
    private bool RaiseTarget(CompiledRegression model, PosteriorDraws draws)
    {
        if (state.Options.Mcse is not { } wanted)
        {
            return false;
        }

        var (error, name) = model.ParameterNames
            .Select((name, j) => (Error: ChainDiagnostics.MeanError(draws.Parameter(j, state.Target)), name))
            .MaxBy(parameter => double.IsNaN(parameter.Error) ? double.MaxValue : parameter.Error);
        double needed = 1.1 * state.Target * Math.Pow(error / wanted, 2);
        if (error < wanted)
        {
            return false;
        }

        if (!(needed < 2 * FitOptions.MostDraws) || state.Target >= FitOptions.MostDraws)
        {
            state.Notes.Warn($"The Monte Carlo error of {name} is {Wording.Rounded(error)}, not below {Wording.Exact(wanted)}. That would take "
                + $"about {Wording.Rounded(needed, 2)} draws a chain, and the limit is {FitOptions.MostDraws}. Ask for a larger error, or run more chains.");
            return false;
        }

        state.Target = (int)Math.Min(100 * Math.Ceiling(Math.Min(needed, 8.0 * state.Target) / 100), FitOptions.MostDraws);
        RequireMemory(model);
        return true;
    }

    private void RequireMemory(CompiledRegression model) => MemoryBudget.Require(
        PosteriorDraws.Footprint(state.Options.Chains, state.Target, model.ParameterNames.Count, model.Design.Size),
        $"Keeping {Wording.Count(state.Target, "draw")} from {Wording.Count(state.Options.Chains, "chain")}",
        "Ask for fewer.");

    /// <summary>Charges the time since the last call to the stage that was running.</summary>
    private void Enter(FitStage next, int done = 0, int total = 0)
    {
        state.Seconds[(int)stage] += clock.Elapsed.TotalSeconds;
        clock.Restart();
        stage = next;
        progress?.Report(new(next, done, total));
    }
}
