using Tessera.Samplers.Couplings;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Joint;

/// <summary>
/// Moves the hyperparameters with the fields in tow, which is what mixes where the data are weak (Yu and Meng 2011). A part's
/// coefficients take up what they can of the change in its field.
/// </summary>
internal sealed class InterweavingMoves : IResumable
{
    private readonly JointChains chains;
    private readonly JointLayout layout;
    private readonly Coupling coupling;
    private readonly DeviceMatrix[] overlaps;
    private readonly DeviceMatrix multiples, change;
    private readonly Move[] moves;

    public InterweavingMoves(ChainContext context, JointChains chains, JointLayout layout)
    {
        this.chains = chains;
        this.layout = layout;
        coupling = chains.Coupling;
        overlaps = [.. layout.Fielded.Select((_, field) => context.Memory.Upload(layout.Overlap(field)))];
        multiples = context.Memory.Matrix(coupling.Fields, chains.Count);
        change = context.Memory.Matrix(layout.Nodes, chains.Count);
        moves =
        [
            .. from kind in coupling.TakesAnyStretch ? Enum.GetValues<Stretch>() : [Stretch.Scale]
               from field in Enumerable.Range(0, coupling.Fields)
               from other in Enumerable.Range(0, coupling.Fields)
               where (kind == Stretch.Shear) == (other != field)
               select new Move(kind, field, other, new(context, initial: 0.1, largest: 2, target: 0.35)),
        ];
    }

    public void Step(Random[] randoms)
    {
        double[] current = chains.LogLikelihoods(chains.State, withCoefficients: true);
        foreach (var move in moves)
        {
            Try(move, current, randoms);
        }

        coupling.Upload();
    }

    public void Transfer(SamplerState state) => Array.ForEach(moves, move => move.Stride.Transfer(state));

    /// <param name="move">The move.</param>
    /// <param name="current">Each chain's density, which is kept up to date.</param>
    /// <param name="randoms">Each chain's.</param>
    private void Try(Move move, double[] current, Random[] randoms)
    {
        var weights = new Matrix(chains.Count, coupling.Fields);
        double[][] thetas = [.. coupling.Theta.Values.Chunk(coupling.Theta.Columns)];
        var priorRatios = new double[chains.Count];
        for (int chain = 0; chain < chains.Count; chain++)
        {
            double size = move.Stride.DrawStep(randoms[chain]);
            priorRatios[chain] = coupling.Follow(thetas[chain], move.Kind, move.Field, move.Other, size, weights.Row(chain));
        }

        Recombine(move.Field, weights);
        double[] tried = chains.LogLikelihoods(chains.Trial, withCoefficients: true);
        bool[] accepted = chains.Judge(tried.Select((density, chain) => density - current[chain] + priorRatios[chain]));
        move.Stride.Observe();
        for (int chain = 0; chain < chains.Count; chain++)
        {
            if (accepted[chain])
            {
                thetas[chain].CopyTo(coupling.Theta.Row(chain));
                current[chain] = tried[chain];
            }
        }
    }

    /// <summary>Puts on trial the state in which one field is a weighted sum of them all, with each chain's own weights.</summary>
    private void Recombine(int field, Matrix weights)
    {
        var device = chains.Device;
        device.Write(Matrix.Build(coupling.Fields, chains.Count, (k, chain) => (k == field ? 1 : 0) - weights[chain, k]).Values, multiples);
        device.Run(new Combine(chains.State.SliceRows(0, change.Rows), change, scale: 0));
        device.Run(new SubtractMultiples(chains.Fields(chains.State), multiples, change));

        device.Run(new Combine(chains.State, chains.Trial));
        device.Run(new Combine(change, chains.Trial.SliceRows(field * layout.Nodes, layout.Nodes), keep: 1));
        var coefficients = chains.Trial.SliceRows(layout.FirstCoefficient(layout.Fielded[field]), overlaps[field].Rows);
        device.Multiply(overlaps[field], change, coefficients, scale: -1, keep: 1);
    }

    private sealed record Move(Stretch Kind, int Field, int Other, StepSizeAdaptation Stride);
}
