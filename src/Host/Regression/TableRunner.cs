using Tessera.Host.Runs;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Shares;
using Tessera.Samplers.State;

namespace Tessera.Host.Regression;

/// <summary>Takes a run on a table from wherever it stands to its last draw, by chains or by an approximation.</summary>
internal sealed class TableRunner : IDrawKeeper
{
    private readonly TableRunState state;
    private readonly RunSession session;
    private readonly ISampledModel model;
    private readonly Device device;
    private readonly PlannedModel planned;
    private ChainGroups? sampler;

    /// <summary>Plans the run. A route that cannot take the model is refused here, before anything is written.</summary>
    public TableRunner(TableRunState state, RunSession session, ISampledModel model, CompileSetting setting)
    {
        this.state = state;
        this.session = session;
        this.model = model;
        device = setting.Device;
        planned = new(model.ToLatent(), setting, state.IsApproximate ? null : state.Options.Chains, state.Options.Route);
    }

    public int Kept => state.Draws.Count;

    public int Target => state.Target;

    /// <summary>How many numbers the draws will take beside the sampler.</summary>
    private double Reserved => Footprint() / 2;

    public void Run()
    {
        state.DeviceName = device.Name;
        state.Plan = planned.Plan;
        RequireMemory();
        if (Kept == 0)
        {
            state.Draws.Plan(Target, model);
        }

        if (state.IsApproximate)
        {
            Approximate();
        }
        else
        {
            Sample();
        }
    }

    public void Draw()
    {
        var block = sampler!.Advance();
        state.Draws.Append(block, model);
        state.Divergences += block.Divergences;
    }

    /// <summary>Asks for the draws that the target error seems to need, since errors fall as their square root.</summary>
    public bool RaiseTarget()
    {
        if (state.Options.Mcse is not { } wanted)
        {
            return false;
        }

        var draws = state.Draws;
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
                        + $"{Wording.FirstFew(unmet.Select(parameter => $"{parameter.Name} ({Wording.Rounded(parameter.Error, 2)})"))}, "
                        + "which would take more than "
                        + $"{Wording.Count(FitOptions.MostDraws, "draw")} a chain. Judge that error against the parameter's own sd."
                );
            }

            return false;
        }

        state.Target = (int)Math.Min(100 * Math.Ceiling(Math.Min(needed, 8.0 * state.Target) / 100), FitOptions.MostDraws);
        RequireMemory();
        return true;
    }

    private void Sample()
    {
        if (planned.Plan.Route == Route.Krylov && state.Options.Route == Route.Auto)
        {
            state.Notes.Notice($"The Krylov route was taken, since {planned.Plan.Reason}. It is as exact, and slower.");
        }

        using var chains = StartChains();
        sampler = chains;
        session.NoteIdleRanks(
            chains.Count,
            $"chains go to a rank {device.Cut.Batch} at a time, "
                + $"so {OptionNames.WithChains(device.Cut.Batch * session.Ranks.Count)} would use them all");
        state.Warmup = chains.Warmup.Length;
        state.Divergences ??= 0;
        session.Checkpoint(chains);
        session.Drive(chains, this, chains);
        state.Method = chains.Method;
        state.Draws.Truncate(Target);
    }

    /// <summary>
    /// Continues the saved chains if they can be continued exactly. If not, new chains with new random numbers add to
    /// the saved draws, which are of the same posterior.
    /// </summary>
    private ChainGroups StartChains()
    {
        const ulong GoldenRatio = 0x9E3779B97F4A7C15;
        var options = state.Options;
        var settings = new ChainSettings(options.Chains, options.Seed + (ulong)state.Restarts * GoldenRatio, options.Warmup);
        var chains = new ChainGroups(device, session.Ranks, settings, group => planned.CreateSampler(group, Reserved));
        if (state.Sampler.Length == 0 || SamplerState.TryRestore(chains, state.Sampler))
        {
            return chains;
        }

        chains.Dispose();
        state.Sampler = [];
        state.Restarts++;
        state.Notes.Notice(
            $"The checkpoint came from another kind of device, or another release. Its {Wording.Count(Kept, "draw")} " +
            "of each chain were kept, and the chains warmed up again.");
        return StartChains();
    }

    /// <summary>An approximation is short, and is begun again if it is stopped.</summary>
    private void Approximate()
    {
        int chains = state.Options.Chains;
        bool integrates = state.Options.Method == InferenceMethod.Laplace;
        session.Checkpoint(sampler: null);
        session.NoteIdleRanks(1, "an approximation is not shared");
        using var posterior = planned.Approximate(integrates, Reserved);
        state.Method = integrates
            ? $"Laplace's approximation, integrated over {Wording.Count(posterior.PointCount, "point")} of the hyperparameters " +
                $"that are worth {posterior.EffectivePoints:F0}"
            : "empirical Bayes: Laplace's approximation, with the hyperparameters fixed at their mode";
        state.Doubt = posterior.HasConverged
            ? null
            : $"The approximation has not converged: the hyperparameters' posterior is too irregular for it. Use {OptionNames.Mcmc}.";
        while (Kept < Target)
        {
            state.Draws.Grow(model);
        }

        int made = 0;
        posterior.Draw(chains * Target, state.Options.Seed, (place, block) =>
        {
            session.Enter(FitStage.Sampling, made++ / chains, Target);
            session.Cancellation.ThrowIfCancellationRequested();
            state.Draws.Set(place / chains, place % chains, block, 0, model);
        });
    }

    private double Footprint() =>
        PosteriorDraws.Footprint(state.Options.Chains, state.Target, model.ParameterNames.Count, model.DrawSize);

    private void RequireMemory() => MemoryBudget.Require(
        Footprint(),
        $"Keeping {Wording.Count(state.Target, "draw")} from {Wording.Count(state.Options.Chains, "chain")}",
        "Ask for fewer.");
}
