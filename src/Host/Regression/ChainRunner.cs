namespace Tessera.Host;

/// <summary>Takes a run on a table from wherever it stands to its last draw.</summary>
internal sealed class ChainRunner(TableRunState state, RunSession session, ISampledModel model)
{
    /// <summary>How many numbers the draws will take beside the sampler.</summary>
    public double Reserved => Footprint() / 2;

    /// <param name="device">The one that the model is on.</param>
    /// <param name="approximate">Makes the draws in place of the chains, if it is given.</param>
    public void Run(Device device, Action? approximate = null)
    {
        if (!state.IsFinished)
        {
            state.DeviceName = device.Name;
            RequireMemory();
            if (state.Draws.Count == 0)
            {
                state.Draws.Plan(state.Target, model);
            }

            (approximate ?? (() => Sample(device)))();
        }

        session.Finish();
    }

    private void Sample(Device device)
    {
        var draws = state.Draws;
        using var sampler = StartSampler(device);
        session.NoteIdleRanks(
            sampler.Count,
            $"chains go to a rank {device.Batch} at a time, "
                + $"so {OptionNames.WithChains(device.Batch * session.Ranks.Count)} would use them all"
        );
        state.Warmup = sampler.WarmupLength;
        session.Checkpoint(sampler);
        do
        {
            session.Pause(sampler, FitStage.Warmup, sampler.WarmupDone, sampler.WarmupLength);
        }
        while (sampler.WarmUp());

        state.Method = sampler.Method;
        while (draws.Count < state.Target || RaiseTarget(draws))
        {
            session.Pause(sampler, FitStage.Sampling, Math.Min(draws.Count, state.Target), state.Target);
            draws.Append(sampler.Advance(), model);
        }

        draws.Truncate(state.Target);
    }

    /// <summary>
    /// Continues the saved chains if they can be continued exactly. If not, new chains with new random numbers add to
    /// the saved draws, which are of the same posterior.
    /// </summary>
    private ChainGroups StartSampler(Device device)
    {
        const ulong GoldenRatio = 0x9E3779B97F4A7C15;
        var options = state.Options;
        var sampler = new ChainGroups(
            device,
            session.Ranks,
            new(options.Chains, options.Seed + (ulong)state.Restarts * GoldenRatio, options.Warmup),
            group => model.CreateSampler(group, session.Cancellation, Reserved));
        if (state.Sampler.Length == 0 || SamplerState.TryRestore(sampler, state.Sampler))
        {
            return sampler;
        }

        sampler.Dispose();
        (state.Sampler, state.Restarts) = ([], state.Restarts + 1);
        state.Notes.Notice(
            $"The checkpoint came from another kind of device, or another release. Its {Wording.Count(state.Draws.Count, "draw")} "
                + "of each chain were kept, and the chains warmed up again."
        );
        return StartSampler(device);
    }

    /// <summary>Asks for the draws that the target error seems to need, since errors fall as their square root.</summary>
    private bool RaiseTarget(PosteriorDraws draws)
    {
        if (state.Options.Mcse is not { } wanted)
        {
            return false;
        }

        var unmet = model.ParameterNames
            .Select((name, j) => (Name: name, Error: ChainDiagnostics.MeanError(draws.Parameter(j, state.Target))))
            .Where(parameter => !(parameter.Error < wanted))
            .ToList();

        // A precision's error can be in the hundreds. One that is out of reach must not hold the others back.
        double needed = unmet.Select(parameter => 1.1 * state.Target * Math.Pow(parameter.Error / wanted, 2))
            .Where(count => count < 2 * FitOptions.MostDraws && state.Target < FitOptions.MostDraws).DefaultIfEmpty().Max();
        if (needed == 0)
        {
            if (unmet.Count > 0)
            {
                state.Notes.Warn(
                    $"The Monte Carlo error is not below {Wording.Exact(wanted)} for "
                        + $"{Wording.FirstFew(unmet.Select(parameter => $"{parameter.Name} ({Wording.Rounded(parameter.Error, 2)})"))}, which would take more than "
                        + $"{Wording.Count(FitOptions.MostDraws, "draw")} a chain. Judge that error against the parameter's own sd."
                );
            }

            return false;
        }

        state.Target = (int)Math.Min(100 * Math.Ceiling(Math.Min(needed, 8.0 * state.Target) / 100), FitOptions.MostDraws);
        RequireMemory();
        return true;
    }

    private double Footprint() =>
        PosteriorDraws.Footprint(state.Options.Chains, state.Target, model.ParameterNames.Count, model.DrawSize);

    private void RequireMemory() => MemoryBudget.Require(
        Footprint(),
        $"Keeping {Wording.Count(state.Target, "draw")} from {Wording.Count(state.Options.Chains, "chain")}",
        "Ask for fewer.");
}
