namespace Tessera.Host;

/// <summary>Takes an fMRI run from wherever it stands to its maps.</summary>
internal sealed class FmriRunner(FmriState state, RunSession session, ParcelGroups model)
{
    public const double DefaultMcse = 0.02, HighestRHat = 1.05;

    /// <summary>The shares of each map's voxels that must meet those two bounds.</summary>
    public const double McseShare = 0.99, RHatShare = 0.999;

    private const int DefaultDraws = 300, DefaultWarmup = 200;

    /// <summary>A run gives up at this many times the draws that it was asked for, or that the default needs for its target.</summary>
    private const int Patience = 16;

    public Matrix[] Run()
    {
        var (options, shape) = (state.Options, state.Data.Design.Shape(state.Model.ArOrder));
        session.NoteIdleRanks(
            model.Count,
            state.Model.Prior == ActivationPrior.Ising ? "the Ising prior links all the parcels" : "the brain has too few parcels"
        );
        var maps = VoxelMaps.Classical(model.Classical, shape.Freedom);
        if (state.Model.Prior == ActivationPrior.None)
        {
            state.Method = "generalised least squares in each voxel, with the autoregression by restricted maximum likelihood";
            return maps;
        }

        (state.Method, state.Warmup) = (
            "Gibbs sampling, with each indicator drawn free of the coefficients",
            options.Warmup ?? DefaultWarmup
        );
        var batches = new BatchMeans(
            options.Chains,
            2 * maps.Length - shape.Conditions,
            state.Data.Voxels.Length,
            options.Draws ?? DefaultDraws
        );
        var chains = new Resumables(model.Start(new(options.Chains, options.Seed), session.Cancellation), batches);
        session.Restore(chains);
        int sweeps = model.Sweeps();
        for (; sweeps < state.Warmup; sweeps++)
        {
            session.Pause(chains, FitStage.Warmup, sweeps, state.Warmup);
            model.Sweep(isKept: false);
        }

        double wanted = options.Mcse ?? DefaultMcse;
        double most = Math.Min(
            FitOptions.MostDraws,
            Patience * Math.Max(options.Draws ?? 0, DefaultDraws * Math.Pow(Math.Max(1, DefaultMcse / wanted), 2))
        );
        do
        {
            for (state.Target = batches.NextCheck; batches.Draws < state.Target; batches.EndBatch(model.Read(sums => sums.Chances)))
            {
                for (; sweeps < state.Warmup + batches.NextBatchEnd; sweeps++)
                {
                    session.Pause(chains, FitStage.Sampling, sweeps - state.Warmup, state.Target);
                    model.Sweep(isKept: true);
                }
            }

            VoxelMaps.Update(maps, shape.Conditions, batches, model.Read(sums => sums.Moments), (double)options.Chains * state.Target);
            state.Doubt = Doubt(maps, wanted);
        }
        while (state.Doubt is not null && state.Target < most);
        return maps;
    }

    private string? Doubt(Matrix[] maps, double wanted)
    {
        double error = maps.Max(map => VoxelMaps.Quantile(map, VoxelMaps.Mcse, McseShare)),
            rHat = maps.Max(map => VoxelMaps.Quantile(map, VoxelMaps.RHat, RHatShare));
        string? reason =
            error >= wanted
                ? $"one voxel in a hundred has a Monte Carlo error above {Wording.Rounded(error, 2)}, and the target is {Wording.Exact(wanted)}"
            : rHat > HighestRHat ? $"the chains disagree, and one voxel in a thousand has an R-hat above {Wording.Rounded(rHat)}"
            : null;
        return reason is null
            ? null
            : $"The run has not converged: {reason}. The _mcse and _rhat maps show where. "
                + $"Run again with {OptionNames.WithDraws(Math.Min(FitOptions.MostDraws, 3 * state.Target))}.";
    }
}
