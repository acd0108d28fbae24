using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Joint;

/// <summary>Where the predictors have no terms of their own, θ is only the families' ln φ. Each takes a random walk.</summary>
internal sealed class DispersionMoves : IUncoupledMoves
{
    private readonly ChainContext context;
    private readonly JointChains chains;
    private readonly (int Group, Hyperparameter Prior, StepSizeAdaptation Stride)[] moves;

    /// <summary>A row for each group, and a column for each chain.</summary>
    private readonly Matrix logDispersions;

    public DispersionMoves(ChainContext context, LatentModel model, JointChains chains)
    {
        this.context = context;
        this.chains = chains;
        logDispersions = Matrix.Build(model.Groups.Count, chains.Count, (g, _) => model.Groups[g].Dispersion?.Start ?? 0);
        moves =
        [
            .. from one in model.Groups.Index()
               where one.Item.Dispersion is not null
               select (one.Index, one.Item.Dispersion!, new StepSizeAdaptation(context, initial: 0.3, largest: 4, target: 0.35)),
        ];
        Upload();
    }

    public double Cost => 0;

    public void Sweep(Random[] randoms)
    {
        foreach (var (group, prior, stride) in moves)
        {
            double[] old = [.. logDispersions.Row(group)];
            double[] before = Densities(group, prior);
            for (int chain = 0; chain < chains.Count; chain++)
            {
                logDispersions[group, chain] += stride.DrawStep(randoms[chain]);
            }

            Upload();
            bool[] accepted = context.Test.Decide([.. Densities(group, prior).Zip(before, (tried, current) => tried - current)]);
            stride.Observe();
            foreach (int chain in Enumerable.Range(0, chains.Count).Where(chain => !accepted[chain]))
            {
                logDispersions[group, chain] = old[chain];
            }

            Upload();
        }
    }

    public void Write(DrawBlock block, int draw)
    {
        for (int chain = 0; chain < chains.Count; chain++)
        {
            var theta = block.Hyper.Row(chain * block.Length + draw)[^moves.Length..];
            for (int k = 0; k < moves.Length; k++)
            {
                theta[k] = logDispersions[moves[k].Group, chain];
            }
        }
    }

    public void Transfer(SamplerState state)
    {
        state.Numbers(logDispersions.Values);
        Array.ForEach(moves, move => move.Stride.Transfer(state));
        Upload();
    }

    private double[] Densities(int group, Hyperparameter prior)
    {
        double[] logLikelihoods = chains.LogLikelihoods(chains.State, withCoefficients: false);
        return [.. logLikelihoods.Select((density, chain) => density + prior.LogPrior(logDispersions[group, chain]))];
    }

    private void Upload()
    {
        var logs = logDispersions.Values.Chunk(chains.Count);
        context.Device.Write([.. logs.SelectMany(ofGroup => ofGroup.Select(Math.Exp).Concat(ofGroup))], chains.Dispersions);
    }
}
