namespace Tessera.Host;

/// <summary>Takes a regression from wherever it stands to its results.</summary>
internal sealed class RegressionRunner(RegressionState state, RunSession session)
{
    private readonly CancellationToken cancellation = session.Cancellation;

    public RegressionFit Run()
    {
        using var device = state.OpenDevice();
        var model = state.Compile(device, cancellation);
        session.Claim();
        if (!state.IsFinished)
        {
            state.DeviceName = device.Name;
            RequireMemory(model);
            if (state.Draws.Count == 0)
            {
                state.Draws.Plan(state.Target, model);
            }

            (state.Options.Method == InferenceMethod.Mcmc ? (Action<CompiledRegression>)Sample : Approximate)(model);
        }

        session.Finish();
        return new(state, model, device, cancellation);
    }

    private void Sample(CompiledRegression model)
    {
        var draws = state.Draws;
        using var sampler = StartSampler(model);
        state.Warmup = sampler.WarmupLength;
        session.Checkpoint(sampler);
        do
        {
            session.Pause(sampler, FitStage.Warmup, sampler.WarmupDone, sampler.WarmupLength);
        }
        while (sampler.WarmUp());

        state.Method = sampler.Method;
        while (draws.Count < state.Target || RaiseTarget(model, draws))
        {
            session.Pause(sampler, FitStage.Sampling, Math.Min(draws.Count, state.Target), state.Target);
            draws.Append(sampler.Advance(), model);
        }

        draws.Truncate(state.Target);
    }

    /// <summary>An approximation is short, and is begun again if it is stopped.</summary>
    private void Approximate(CompiledRegression model)
    {
        var (options, draws) = (state.Options, state.Draws);
        session.Checkpoint(sampler: null);
        using var posterior = model.Approximate(integrates: options.Method == InferenceMethod.Laplace, Footprint(model) / 2, cancellation);
        state.Method = options.Method == InferenceMethod.Laplace
            ? $"Laplace's approximation, integrated over {Wording.Count(posterior.PointCount, "point")} of the hyperparameters that are worth {posterior.EffectivePoints:F0}"
            : "empirical Bayes: Laplace's approximation, with the hyperparameters fixed at their mode";
        state.Doubt = posterior.HasConverged ? null : "The approximation has not converged: the hyperparameters' posterior is too irregular for it. Use --method mcmc.";
        while (draws.Count < state.Target)
        {
            draws.Grow(model);
        }

        int made = 0;
        posterior.Draw(options.Chains * state.Target, options.Seed, (place, block) =>
        {
            session.Enter(FitStage.Sampling, made++ / options.Chains, state.Target);
            cancellation.ThrowIfCancellationRequested();
            draws.Set(place / options.Chains, place % options.Chains, block, 0, model);
        });
    }

    /// <summary>
    /// Continues the saved chains if they can be continued exactly. If not, new chains with new random numbers add to
    /// the saved draws, which are of the same posterior.
    /// </summary>
    private ILatentSampler StartSampler(CompiledRegression model)
    {
        const ulong GoldenRatio = 0x9E3779B97F4A7C15;
        var options = state.Options;
        var sampler = model.CreateSampler(new(options.Chains, options.Seed + (ulong)state.Restarts * GoldenRatio, options.Warmup), cancellation, Footprint(model) / 2);
        if (state.Sampler.Length == 0 || SamplerState.TryRestore(sampler, state.Sampler))
        {
            return sampler;
        }

        sampler.Dispose();
        (state.Sampler, state.Restarts) = ([], state.Restarts + 1);
        state.Notes.Notice($"The checkpoint came from another kind of device, or another release. Its {Wording.Count(state.Draws.Count, "draw")} "
            + "of each chain were kept, and the chains warmed up again.");
        return StartSampler(model);
    }

    /// <summary>Asks for the draws that the target error seems to need, since errors fall as their square root.</summary>
    private bool RaiseTarget(CompiledRegression model, PosteriorDraws draws)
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
                state.Notes.Warn($"The Monte Carlo error is not below {Wording.Exact(wanted)} for "
                    + $"{Wording.FirstFew(unmet.Select(parameter => $"{parameter.Name} ({Wording.Rounded(parameter.Error, 2)})"))}, which would take more than "
                    + $"{Wording.Count(FitOptions.MostDraws, "draw")} a chain. Judge that error against the parameter's own sd.");
            }

            return false;
        }

        state.Target = (int)Math.Min(100 * Math.Ceiling(Math.Min(needed, 8.0 * state.Target) / 100), FitOptions.MostDraws);
        RequireMemory(model);
        return true;
    }

    private double Footprint(CompiledRegression model) =>
        PosteriorDraws.Footprint(state.Options.Chains, state.Target, model.ParameterNames.Count, model.Design.Size);

    private void RequireMemory(CompiledRegression model) => MemoryBudget.Require(
        Footprint(model),
        $"Keeping {Wording.Count(state.Target, "draw")} from {Wording.Count(state.Options.Chains, "chain")}",
        "Ask for fewer.");
}
