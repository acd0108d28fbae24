using Tessera.Samplers.Couplings;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Joint;

/// <summary>
/// Moves the hyperparameters with the fields in tow, which is what mixes where the data are weak (Yu and Meng 2011). A part's
/// coefficients take up what they can of the change in its field.
/// </summary>
internal sealed class InterweavingMoves : IResumable
{
    private readonly ChainContext context;
    private readonly JointChains chains;
    private readonly JointLayout layout;
    private readonly Coupling coupling;
    private readonly DeviceMatrix[] overlaps;
    private readonly DeviceMatrix change, current, tried;
    private readonly Move[] moves;

    public InterweavingMoves(ChainContext context, JointChains chains, JointLayout layout)
    {
        this.context = context;
        this.chains = chains;
        this.layout = layout;
        coupling = chains.Coupling;
        overlaps = [.. layout.Fielded.Select((_, field) => context.Memory.Upload(layout.Overlap(field)))];
        current = context.Memory.Vector(chains.Count);
        tried = context.Memory.Vector(chains.Count);
        change = context.Memory.Matrix(layout.Nodes, chains.Count);
        moves =
        [
            .. from kind in coupling.TakesAnyStretch ? Enum.GetValues<Stretch>() : [Stretch.Scale]
               from field in Enumerable.Range(0, coupling.Fields)
               from other in Enumerable.Range(0, coupling.Fields)
               where (kind == Stretch.Shear) == (other != field)
               select NewMove(kind, field, other),
        ];
    }

    public void Step()
    {
        chains.WriteLogLikelihoods(chains.State, withCoefficients: true, current);
        foreach (var move in moves)
        {
            Try(move);
        }

        coupling.Refresh();
    }

    public void Transfer(SamplerState state) => Array.ForEach(moves, move => move.Stride.Transfer(state));

    /// <summary>Its program gives the new θ, what to take from the field of each old one, and the change in θ's log prior.</summary>
    private Move NewMove(Stretch kind, int field, int other)
    {
        var stride = new StepSizeAdaptation(context, initial: 0.1, largest: 2, target: 0.35);
        return new(field, stride, new(context, coupling.Theta.Rows, Propose, stride));

        Symbol[] Propose(Symbol[] theta, Noise noise)
        {
            var weights = new Symbol[coupling.Fields];
            var priorRatio = coupling.Follow(theta, kind, field, other, noise.Step(), weights);
            return [.. theta, .. weights.Select((weight, k) => (k == field ? 1 : 0) - weight), priorRatio];
        }
    }

    private void Try(Move move)
    {
        var device = context.Device;
        var test = context.Test;
        var theta = coupling.Theta;
        var proposal = move.Propose.Run(theta);
        Recombine(move.Field, proposal.SliceRows(theta.Rows, coupling.Fields));
        chains.WriteLogLikelihoods(chains.Trial, withCoefficients: true, tried);
        device.Run(new Combine(tried, test.LogRatios));
        device.Run(new Combine(current, test.LogRatios, scale: -1, keep: 1));
        device.Run(new Combine(proposal.Row(proposal.Rows - 1), test.LogRatios, keep: 1));
        test.Decide();
        move.Stride.Observe();
        chains.Keep(test.Accepted);
        device.Run(new CopyFlaggedColumns(proposal.SliceRows(0, theta.Rows), test.Accepted, theta));
        device.Run(new CopyFlaggedColumns(tried, test.Accepted, current));
    }

    /// <summary>Puts on trial the state in which one field has lost each chain's own multiples of them all.</summary>
    private void Recombine(int field, in DeviceMatrix multiples)
    {
        var device = chains.Device;
        device.Run(new Combine(chains.State.SliceRows(0, change.Rows), change, scale: 0));
        device.Run(new SubtractMultiples(chains.Fields(chains.State), multiples, change));

        device.Run(new Combine(chains.State, chains.Trial));
        device.Run(new Combine(change, chains.Trial.SliceRows(field * layout.Nodes, layout.Nodes), keep: 1));
        var coefficients = chains.Trial.SliceRows(layout.FirstCoefficient(layout.Fielded[field]), overlaps[field].Rows);
        device.Multiply(overlaps[field], change, coefficients, scale: -1, keep: 1);
    }

    private sealed record Move(int Field, StepSizeAdaptation Stride, RandomProgram Propose);
}
