namespace Tessera.Samplers;

/// <summary>
/// Samples a <see cref="DenseModel"/> exactly, with nothing to tune. A pilot run measures the surrogate. If it is
/// good, each draw is one joint proposal from it. If not, each draw is a few proposals for the hyperparameters with z
/// held fixed, and then a Hamiltonian step on z.
/// </summary>
internal sealed class DenseSampler : ILatentSampler
{
    private const int DefaultWarmup = 150;
    private const int BlockLength = 50;
    private const int HyperProposalsPerDraw = 6;
    private const int PilotProposals = 1000;

    // Joint proposals are used only if the pilot's importance weights are this even. One heavy weight is the sign of
    // a tail that the surrogate would seldom visit.
    private const double LeastEfficiency = 0.7, HeaviestWeight = 8;

    private readonly Device device;
    private readonly ChainSettings settings;
    private readonly Surrogate surrogate;
    private readonly Workspace memory;
    private readonly Points current, history;
    private readonly IndependenceMove jointMove, hyperMove;
    private readonly HamiltonianMove fieldMove;
    private readonly StepSizeAdaptation stepSize = Trajectory.Adaptation();
    private readonly DeviceMatrix latent;
    private readonly Matrix scalars;
    private readonly DrawBlock block;
    private double pilotEfficiency;
    private int warmupDone;
    private int clock;

    public DenseSampler(Device device, DenseModel model, ChainSettings settings, CancellationToken cancellation)
    {
        (this.device, this.settings) = (device, settings);
        surrogate = Surrogate.Fit(device, model, cancellation);
        memory = new(device);
        current = Points.Allocate(memory, settings.Chains, model.Size);
        history = Points.Allocate(memory, settings.Chains * BlockLength, model.Size);
        jointMove = new(memory, surrogate, current, settings.Seed, BlockLength, redrawsField: true);
        hyperMove = new(memory, surrogate, current, settings.Seed, HyperProposalsPerDraw, redrawsField: false);
        fieldMove = new(memory, surrogate, current, settings.Seed);
        latent = memory.Matrix(history.Count, model.Size);
        scalars = new(history.Count, Scalars.Count);
        block = new(settings.Chains, BlockLength, model.Size, model.HyperCount);
    }

    public string Method => ProposesJointly
        ? "dense: joint independence proposals, corrected by Metropolis"
        : "dense: Hamiltonian Monte Carlo in whitened coordinates";

    public int WarmupLength => settings.Warmup ?? DefaultWarmup;

    public int WarmupDone => warmupDone;

    private bool ProposesJointly => pilotEfficiency >= LeastEfficiency;

    public bool WarmUp()
    {
        if (clock == 0)
        {
            pilotEfficiency = RunPilot();
        }
        else if (WarmupDone < WarmupLength)
        {
            StepInTurn(stepSize.Current);
            stepSize.Observe(fieldMove.MeanAcceptance());
            warmupDone++;
        }
        else
        {
            return false;
        }

        return true;
    }

    public DrawBlock Advance()
    {
        if (ProposesJointly)
        {
            jointMove.Step(ref clock);
            jointMove.Record(history);

            // A local move between runs reaches whatever the surrogate misses.
            fieldMove.Step(stepSize.Final, ref clock);
        }
        else
        {
            for (int draw = 0; draw < BlockLength; draw++)
            {
                StepInTurn(stepSize.Final);
                device.Run(new Combine(current.All, history.All.EveryNthRow(draw, BlockLength)));
            }
        }

        return ReadHistory();
    }

    public void Transfer(SamplerState state)
    {
        state.Fingerprint([.. device.Read(surrogate.Whitening.Terms).Values, .. device.Read(surrogate.Hypers.Cumulative).Values]);
        state.Number(ref clock);
        state.Number(ref warmupDone);
        state.Number(ref pilotEfficiency);
        stepSize.Transfer(state);
        state.Numbers(device, current.All);
    }

    public void Dispose()
    {
        memory.Dispose();
        surrogate.Dispose();
    }

    /// <summary>Starts each chain from its own proposals, and returns the effective fraction of their weights.</summary>
    private double RunPilot()
    {
        device.Write(
            Matrix.Build(current.Count, Scalars.Count, (_, j) => j == Scalars.Residual ? 2 * SumPosterior.Impossible : 0).Values,
            current.Scalars);
        List<double> logWeights = [];
        while (logWeights.Count < PilotProposals)
        {
            jointMove.Step(ref clock);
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

    private void StepInTurn(double step)
    {
        if (surrogate.Model.HyperCount > 0 && !ProposesJointly)
        {
            hyperMove.Step(ref clock);
        }

        fieldMove.Step(step, ref clock);
    }

    [MethodImpl(Hot)]
    private DrawBlock ReadHistory()
    {
        device.Run(new Combine(surrogate.Centre, latent));
        device.Multiply(history.Whitened, surrogate.AxisRows, latent, keep: 1);
        device.Read(latent, block.Latent.Values);
        device.Read(history.Scalars, scalars.Values);
        int firstHyper = surrogate.Model.Precision is null ? Scalars.LogDispersion : Scalars.LogPrecision;
        for (int row = 0; row < scalars.Rows; row++)
        {
            scalars.Row(row).Slice(firstHyper, block.Hyper.Columns).CopyTo(block.Hyper.Row(row));
            block.LogPosterior[row] = scalars[row, Scalars.LogPosterior];
        }

        return block;
    }
}
