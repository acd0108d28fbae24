using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Dense;

/// <summary>
/// The dense route. A pilot run measures the surrogate. If it is good, each draw is one joint proposal from it. If not, each draw is a
/// few proposals for the hyperparameters with z held fixed, and then a Hamiltonian step on z.
/// </summary>
internal sealed class DenseSampler : MarkovChains, ILatentSampler
{
    private const int DefaultWarmup = 150;
    private const int BlockLength = 50;
    private const int HyperProposalsPerDraw = 6;
    private const int PilotProposals = 1000;

    // Joint proposals are used only if the pilot's importance weights are this even. One heavy weight is the sign of
    // a tail that the surrogate would seldom visit.
    private const double LeastEfficiency = 0.7, HeaviestWeight = 8;

    private readonly Device device;
    private readonly Surrogate surrogate;
    private readonly Points current, history;
    private readonly IndependenceMove jointMove, hyperMove;
    private readonly DenseMetric metric;
    private readonly Hamiltonian hamiltonian;
    private readonly DeviceMatrix latent;
    private readonly Matrix scalars;
    private readonly DrawBlock block;
    private readonly bool proposesJointly;

    public DenseSampler(Device device, DenseModel model, ChainSettings settings, CancellationToken cancellation)
        : base(new(new(device), settings), DefaultWarmup)
    {
        this.device = device;
        var memory = Context.Memory;
        surrogate = Surrogate.Fit(device, model, cancellation);
        current = Points.Allocate(memory, settings.Chains, model.Size);
        history = Points.Allocate(memory, settings.Chains * BlockLength, model.Size);
        jointMove = new(Context, surrogate, current, BlockLength, redrawsField: true);
        hyperMove = new(Context, surrogate, current, HyperProposalsPerDraw, redrawsField: false);
        metric = new(memory, surrogate, current);
        hamiltonian = new(Context, TrajectoryRule.QuarterTurn);
        latent = memory.Matrix(history.Count, model.Size);
        scalars = new(history.Count, Scalars.Count);
        block = new(settings.Chains, BlockLength, model.Size, model.HyperCount);
        proposesJointly = RunPilot() >= LeastEfficiency;
    }

    public override string Method => proposesJointly
        ? "dense: joint independence proposals, corrected by Metropolis"
        : "dense: Hamiltonian Monte Carlo in whitened coordinates";

    public DrawBlock Advance()
    {
        if (proposesJointly)
        {
            jointMove.Step();
            jointMove.Record(history);

            // A local move between runs reaches whatever the surrogate misses.
            Sweep();
            return ReadHistory();
        }

        for (int draw = 0; draw < BlockLength; draw++)
        {
            Sweep();
            device.Run(new Combine(current.All, history.All.EveryNthRow(draw, BlockLength)));
        }

        return ReadHistory();
    }

    public override void Transfer(SamplerState state)
    {
        state.Fingerprint([.. device.Read(surrogate.Whitening.Terms).Values, .. device.Read(surrogate.Hypers.Cumulative).Values]);
        Context.Transfer(state);
        Warmup.Transfer(state);
        Context.Guard.Transfer(state);
        hamiltonian.Transfer(state);
        state.Numbers(device, current.All);
    }

    public void Dispose()
    {
        Context.Memory.Dispose();
        surrogate.Dispose();
    }

    protected override void Adapt() => Sweep();

    protected override void Retune() => Context.Guard.Review(Warmup);

    /// <summary>Starts each chain from its own proposals, and returns the effective fraction of their weights.</summary>
    private double RunPilot()
    {
        var impossible = Matrix.Build(current.Count, Scalars.Count, (_, j) => j == Scalars.Residual ? 2 * SumPosterior.Impossible : 0);
        device.Write(impossible.Values, current.Scalars);
        List<double> logWeights = [];
        while (logWeights.Count < PilotProposals)
        {
            jointMove.Step();
            logWeights.AddRange(jointMove.LogWeights());
        }

        double heaviest = logWeights.Max();
        if (heaviest < SumPosterior.Impossible / 2)
        {
            throw new TesseraInputException(
                "The likelihood overflows everywhere that was tried. Check the offset, and rescale very large columns.");
        }

        double mean = logWeights.Average(weight => Math.Exp(weight - heaviest));
        double meanSquare = logWeights.Average(weight => Math.Exp(2 * (weight - heaviest)));
        return 1 / mean <= HeaviestWeight ? mean * mean / meanSquare : 0;
    }

    private void Sweep()
    {
        if (surrogate.Model.HyperCount > 0 && !proposesJointly)
        {
            hyperMove.Step();
        }

        hamiltonian.Step(metric);
        Context.Tick();
    }

    [MethodImpl(Hot)]
    private DrawBlock ReadHistory()
    {
        device.Run(new Combine(surrogate.Centre, latent));
        device.Multiply(history.Whitened, surrogate.AxisRows, latent, keep: 1);
        device.Read(latent, block.Latent.Values);
        device.Read(history.Scalars, scalars.Values);
        block.Divergences = Context.Test.TakeDivergences();

        int firstHyper = surrogate.Model.Precision is null ? Scalars.LogDispersion : Scalars.LogPrecision;
        for (int row = 0; row < scalars.Rows; row++)
        {
            scalars.Row(row).Slice(firstHyper, block.Hyper.Columns).CopyTo(block.Hyper.Row(row));
            block.LogDensity[row] = scalars[row, Scalars.LogPosterior];
        }

        return block;
    }
}
