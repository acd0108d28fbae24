using Tessera.Host.Runs;
using Tessera.Models.Fmri;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Host.Fmri;

/// <summary>Takes an fMRI run from wherever it stands to its maps.</summary>
internal sealed class FmriRunner : IChains, IDrawKeeper
{
    public const double DefaultMcse = 0.02, HighestRHat = 1.05;

    /// <summary>The shares of each map's voxels that must meet those two bounds.</summary>
    public const double McseShare = 0.99, RHatShare = 0.999;

    private const int DefaultDraws = 300, DefaultWarmup = 200, SweepsTogether = 8;

    /// <summary>A run gives up at this many times the draws that it was asked for, or that the default needs for its target.</summary>
    private const int Patience = 16;

    private readonly FmriState state;
    private readonly ActivationModels model;
    private readonly Matrix[] maps;
    private readonly int conditions;
    private readonly BatchMeans batches;
    private int sweeps;

    private FmriRunner(FmriState state, ActivationModels model, Matrix[] maps, int conditions, CancellationToken cancellation)
    {
        this.state = state;
        this.model = model;
        this.maps = maps;
        this.conditions = conditions;
        var options = state.Options;
        Warmup = new(options.Warmup ?? DefaultWarmup);
        batches = new(options.Chains, 2 * maps.Length - conditions, state.Data.Voxels.Length, options.Draws ?? DefaultDraws);
        model.Start(new(options.Chains, options.Seed), cancellation);
    }

    public WarmupSchedule Warmup { get; }

    public int Kept => sweeps - Warmup.Length;

    public int Target => state.Target;

    public static Matrix[] Run(FmriState state, RunSession session, ActivationModels model)
    {
        var shape = state.Data.Design.Shape(state.Model.ArOrder);
        bool isIsing = state.Model.Prior == ActivationPrior.Ising;
        session.NoteIdleRanks(model.Count, isIsing ? "the Ising prior links all the parcels" : "the brain has too few parcels");
        var maps = VoxelMaps.Classical(model.Classical, shape.Freedom);
        if (state.Model.Prior == ActivationPrior.None)
        {
            state.Method = "generalised least squares in each voxel, with the autoregression by restricted maximum likelihood";
            return maps;
        }

        var runner = new FmriRunner(state, model, maps, shape.Conditions, session.Cancellation);
        state.Method = "Gibbs sampling, with each indicator drawn free of the coefficients";
        state.Warmup = runner.Warmup.Length;
        runner.Sample(session);
        return maps;
    }

    public bool WarmUp()
    {
        if (Warmup.IsOver)
        {
            return false;
        }

        int count = Math.Min(SweepsTogether, Warmup.Length - sweeps);
        model.Sweep(count, isKept: false);
        sweeps += count;
        Warmup.ResumeAfter(sweeps);
        return true;
    }

    public void Draw()
    {
        int count = Math.Min(SweepsTogether, batches.NextBatchEnd - Kept);
        model.Sweep(count, isKept: true);
        sweeps += count;
        if (Kept == batches.NextBatchEnd)
        {
            batches.EndBatch(model.Chances());
        }
    }

    /// <summary>Updates the maps, and goes on if they are not yet good enough.</summary>
    public bool RaiseTarget()
    {
        var options = state.Options;
        double wanted = options.Mcse ?? DefaultMcse;
        double expected = Math.Max(options.Draws ?? 0, DefaultDraws * Math.Pow(Math.Max(1, DefaultMcse / wanted), 2));
        VoxelMaps.Update(maps, conditions, batches, model.Moments(), (double)options.Chains * Target);
        state.Doubt = Doubt(wanted);
        if (state.Doubt is null || Target >= Math.Min(FitOptions.MostDraws, Patience * expected))
        {
            return false;
        }

        state.Target = batches.NextCheck;
        return true;
    }

    public void Gather() => model.Gather();

    public void Transfer(SamplerState state)
    {
        model.Transfer(state);
        batches.Transfer(state);
    }

    private void Sample(RunSession session)
    {
        session.Restore(this);
        sweeps = model.Sweeps();
        Warmup.ResumeAfter(sweeps);
        state.Target = batches.NextCheck;
        session.Drive(this, this, this);
    }

    private string? Doubt(double wanted)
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
