using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Joint;

/// <summary>Where the predictors have no terms of their own, θ is only the families' ln φ. Each takes a random walk.</summary>
internal sealed class DispersionMoves : IUncoupledMoves
{
    private const int Rows = StackedLikelihood.DispersionRows;

    private readonly ChainContext context;
    private readonly JointChains chains;
    private readonly Move[] moves;
    private readonly DeviceMatrix before, old;

    /// <summary>φ and ln φ for each group, with a column for each chain.</summary>
    private readonly Matrix onHost;

    public DispersionMoves(ChainContext context, LatentModel model, JointChains chains)
    {
        this.context = context;
        this.chains = chains;
        before = context.Memory.Vector(chains.Count);
        old = context.Memory.Matrix(Rows, chains.Count);
        onHost = new(chains.Dispersions.Rows, chains.Count);
        var dispersed = model.Groups.Index().Where(one => one.Item.Dispersion is not null);
        moves = [.. dispersed.Select(one => NewMove(one.Index, one.Item.Dispersion!))];
        Upload(Matrix.Build(model.Groups.Count, chains.Count, (group, _) => model.Groups[group].Dispersion?.Start ?? 0));
    }

    public double Cost => 0;

    public void Sweep()
    {
        var device = context.Device;
        var test = context.Test;
        foreach (var (group, stride, propose) in moves)
        {
            var dispersions = chains.Dispersions.SliceRows(Rows * group, Rows);
            chains.WriteLogLikelihoods(chains.State, withCoefficients: false, before);
            var proposal = propose.Run(dispersions);
            device.Run(new Combine(dispersions, old));
            device.Run(new Combine(proposal.SliceRows(0, Rows), dispersions));
            chains.WriteLogLikelihoods(chains.State, withCoefficients: false, test.LogRatios);
            device.Run(new Combine(before, test.LogRatios, scale: -1, keep: 1));
            device.Run(new Combine(proposal.Row(Rows), test.LogRatios, keep: 1));
            test.Decide();
            stride.Observe();
            device.Run(new CopyFlaggedColumns(dispersions, test.Accepted, old));
            device.Run(new Combine(old, dispersions));
        }
    }

    public void Write(DrawBlock block, int draw)
    {
        context.Device.Read(chains.Dispersions, onHost.Values);
        for (int chain = 0; chain < chains.Count; chain++)
        {
            var theta = block.Hyper.Row(chain * block.Length + draw)[^moves.Length..];
            for (int k = 0; k < moves.Length; k++)
            {
                theta[k] = onHost[Rows * moves[k].Group + 1, chain];
            }
        }
    }

    public void Transfer(SamplerState state)
    {
        var logs = context.Device.Read(chains.Dispersions.EveryNthRow(1, Rows));
        state.Numbers(logs.Values);
        Array.ForEach(moves, move => move.Stride.Transfer(state));
        if (state.IsRestoring)
        {
            Upload(logs);
        }
    }

    /// <summary>Its program gives the new φ and ln φ, no shape, and the change in the log prior.</summary>
    private Move NewMove(int group, Hyperparameter prior)
    {
        var stride = new StepSizeAdaptation(context, initial: 0.3, largest: 4, target: 0.35);
        return new(group, stride, new(context, Rows, Propose, stride));

        Symbol[] Propose(Symbol[] given, Noise noise)
        {
            var proposed = given[1] + noise.Step();
            return [Symbol.Exp(proposed), proposed, 0, prior.LogDensity(proposed) - prior.LogDensity(given[1])];
        }
    }

    /// <summary>φ comes from the device's own exponential, as in a move, so that a resumed run has the same bits.</summary>
    private void Upload(Matrix logs)
    {
        using var scratch = new Workspace(context.Device);
        var expand =
            new SymbolProgram(scratch, logs.Rows, chains.Count, given => given.SelectMany(log => new[] { Symbol.Exp(log), log, 0 }));
        expand.Run(scratch.Upload(logs), chains.Dispersions);
    }

    private sealed record Move(int Group, StepSizeAdaptation Stride, RandomProgram Propose);
}
