namespace Tessera.Host;

/// <summary>Takes an fMRI run from wherever it stands to its maps.</summary>
internal sealed class FmriRunner(FmriState state, RunSession session, CompiledFmri model)
{
    public const double DefaultMcse = 0.02, HighestRHat = 1.05;

    /// <summary>The shares of each map's voxels that must meet those two bounds.</summary>
    public const double McseShare = 0.99, RHatShare = 0.999;

    private const int DefaultDraws = 300, DefaultWarmup = 200;

    /// <summary>A run gives up at this many times the draws that it was asked for, or that the default needs for its target.</summary>
    private const int Patience = 16;

    public Matrix[] Run()
    {
        var (options, shape, layout) = (state.Options, model.Regression.Algebra.Shape, model.Regression.Layout);
        var maps = VoxelMaps.Classical(model.Classical, shape.Freedom);
        if (state.Model.Prior == ActivationPrior.None)
        {
            state.Method = "generalised least squares in each voxel, with the autoregression by restricted maximum likelihood";
            return maps;
        }

        (state.Method, state.Warmup) = ("Gibbs sampling, with each indicator drawn free of the coefficients", options.Warmup ?? DefaultWarmup);
        var sampler = model.CreateSampler(new(options.Chains, options.Seed), session.Cancellation);
        var batches = new BatchMeans(options.Chains, sampler.Sums.Chances.Count / options.Chains, layout.SlotOf.Length, options.Draws ?? DefaultDraws);
        var chains = new Resumables(sampler, batches);
        session.Restore(chains);

        while (sampler.Sweeps < state.Warmup)
        {
            session.Pause(chains, FitStage.Warmup, sampler.Sweeps, state.Warmup);
            sampler.Sweep(isKept: false);
        }

        double wanted = options.Mcse ?? DefaultMcse;
        double most = Math.Min(FitOptions.MostDraws, Patience * Math.Max(options.Draws ?? 0, DefaultDraws * Math.Pow(Math.Max(1, DefaultMcse / wanted), 2)));
        do
        {
            for (state.Target = batches.NextCheck; batches.Draws < state.Target; batches.EndBatch(layout.Read(sampler.Sums.Chances)))
            {
                while (sampler.Sweeps < state.Warmup + batches.NextBatchEnd)
                {
                    session.Pause(chains, FitStage.Sampling, sampler.Sweeps - state.Warmup, state.Target);
                    sampler.Sweep(isKept: true);
                }
            }

            VoxelMaps.Update(maps, shape.Conditions, batches, layout.Read(sampler.Sums.Moments), (double)options.Chains * state.Target);
            state.Doubt = Doubt(maps, wanted);
        }
        while (state.Doubt is not null && state.Target < most);
        return maps;
    }

    private string? Doubt(Matrix[] maps, double wanted)
    {
        double error = maps.Max(map => VoxelMaps.Quantile(map, VoxelMaps.Mcse, McseShare)), rHat = maps.Max(map => VoxelMaps.Quantile(map, VoxelMaps.RHat, RHatShare));
        string? reason = error >= wanted ? $"one voxel in a hundred has a Monte Carlo error above {Wording.Rounded(error, 2)}, and the target is {Wording.Exact(wanted)}"
            : rHat > HighestRHat ? $"the chains disagree, and one voxel in a thousand has an R-hat above {Wording.Rounded(rHat)}"
            : null;
        return reason is null ? null : $"The run has not converged: {reason}. The _mcse and _rhat maps show where. Run again with --draws {Math.Min(FitOptions.MostDraws, 3 * state.Target)}.";
    }
}
