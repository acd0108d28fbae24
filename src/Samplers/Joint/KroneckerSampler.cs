using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Joint;

/// <summary>
/// The Kronecker route, for a model with a joint term. A sweep moves that term's fields and the coefficients; then its hyperparameters,
/// both given the fields and with them; and then whatever else the model has. Warm-up finds how many sweeps make a draw.
/// </summary>
internal sealed class KroneckerSampler : MarkovChains, ILatentSampler
{
    private const int DefaultWarmup = 400, ShortestToJudge = 200, BlockLength = 10, SettlingDraws = 5, MostSweeps = 64;

    /// <summary>Marks the layout of a saved state, so that one of another layout and the same length is not taken for it.</summary>
    private const int Layout = 3;

    /// <summary>The autocorrelation time to aim for, in draws; and the most operations to spend on one.</summary>
    private const double WantedTime = 4.5, DrawBudget = 3e8;

    private readonly JointLayout layout;
    private readonly JointChains chains;
    private readonly KroneckerMetric metric;
    private readonly Hamiltonian hamiltonian;
    private readonly CentringMove? centring;
    private readonly InterweavingMoves interweaving;
    private readonly IUncoupledMoves others;
    private readonly DrawBlock block;
    private readonly Matrix states;
    private readonly DeviceMatrix logLikelihoods;
    private readonly double[] ownState;

    /// <summary>The log likelihood, each hyperparameter and each coefficient through warm-up, with a row for each chain.</summary>
    private readonly Matrix[] traces;

    private int sweeps = 1, sweepsDone;

    /// <param name="device">Where to compute.</param>
    /// <param name="model">It has a joint term.</param>
    /// <param name="ownTerms">See <see cref="OwnTermMoves.WithoutCoupled"/>; null if the predictors have none.</param>
    /// <param name="settings">The chains.</param>
    /// <param name="cancellation">Stops the set-up.</param>
    public KroneckerSampler(
        Device device, LatentModel model, SparseAnalysis? ownTerms, ChainSettings settings, CancellationToken cancellation)
        : base(new(new(device), settings), DefaultWarmup)
    {
        var precision = (CoupledPrecision)model.Coupled!.Prior.Precision;
        layout = new(device, JointPart.Of(model), cancellation);
        chains = new(Context, model, layout, precision.Create(Context));
        chains.Coupling.Refresh();
        others = ownTerms is null
            ? new DispersionMoves(Context, model, chains)
            : new OwnTermMoves(Context, model, new(device, ownTerms), chains, layout, Warmup.Length, cancellation);
        logLikelihoods = Context.Memory.Vector(settings.Chains);
        chains.WriteLogLikelihoods(chains.State, withCoefficients: true, logLikelihoods);
        if (!double.IsFinite(device.Read(logLikelihoods)[0, 0]))
        {
            throw new TesseraInputException("The likelihood overflows at the start. Check the offsets, and rescale very large columns.");
        }

        metric = new(Context.Memory, chains, layout);
        hamiltonian = new(Context, KroneckerMetric.Trajectories);
        centring = precision.IsRestricted ? null : new(Context, chains, layout);
        interweaving = new(Context, chains, layout);

        block = new(settings.Chains, BlockLength, model.ColumnCount, precision.ReportedCount + model.Hyperparameters.Length);
        states = new(layout.Size, settings.Chains);
        ownState = new double[layout.Size];
        traces = [.. Traced(row: 0).Select(_ => new Matrix(settings.Chains, Warmup.Length))];
    }

    public override string Method =>
        "joint: Hamiltonian Monte Carlo, interwoven with moves of the hyperparameters; "
            + $"{sweeps} {(sweeps == 1 ? "sweep" : "sweeps")} for each draw";

    public DrawBlock Advance()
    {
        for (int draw = 0; draw < BlockLength; draw++)
        {
            Draw(draw);
        }

        block.Divergences = Context.Test.TakeDivergences();
        return block;
    }

    public override void Transfer(SamplerState state)
    {
        state.Fingerprint([Layout, .. layout.Start]);
        Context.Transfer(state);
        state.Number(ref sweeps);
        state.Number(ref sweepsDone);
        state.Numbers(chains.Device, chains.State);
        Array.ForEach(traces, trace => state.Numbers(trace.Values));
        new Resumables(Warmup, Context.Guard, metric, hamiltonian, interweaving, chains.Coupling, others).Transfer(state);
    }

    public void Dispose()
    {
        Context.Memory.Dispose();
        (others as IDisposable)?.Dispose();
    }

    protected override void Adapt()
    {
        Draw(0);
        others.Record(Warmup.Done);
        for (int chain = 0; chain < chains.Count; chain++)
        {
            foreach (var (trace, value) in traces.Zip(Traced(chain * BlockLength)))
            {
                trace[chain, Warmup.Done] = value;
            }
        }

        if (Warmup.IsInFirstHalf)
        {
            metric.Learn();
        }
    }

    protected override void Retune()
    {
        Context.Guard.Review(Warmup);
        others.Retune(Warmup);
        if (Warmup.IsInFirstHalf)
        {
            chains.Coupling.Retune(chains.Fields(chains.State));
        }
        else if (Warmup.Length >= ShortestToJudge)
        {
            // Once the number of sweeps has changed, only the draws since then can judge it.
            sweeps = SweepsNeeded(first: sweeps > 1 ? 3 * Warmup.Length / 4 : Warmup.Length / 4);
        }
    }

    private List<double> Traced(int row)
    {
        List<double> values = [block.LogDensity[row], .. block.Hyper.Row(row)];
        foreach (var part in layout.Parts)
        {
            values.AddRange(block.Latent.Row(row).Slice(part.CovariateColumn, part.Design.Blocks[0].Size));
        }

        return values;
    }

    private int SweepsNeeded(int first)
    {
        double slowest = traces.Max(AutocorrelationTime);
        double products = layout.Design.Values.Length + (layout.Nodes == layout.Levels ? 0 : (double)layout.FieldSize * layout.Levels);
        double affordable = DrawBudget / (40 * (products + 20.0 * layout.Design.Rows) + chains.Coupling.Cost + others.Cost);
        return (int)Math.Clamp(Math.Ceiling(Math.Min(sweeps * slowest / WantedTime, affordable)), Math.Max(1, sweeps / 2), MostSweeps);

        double AutocorrelationTime(Matrix trace)
        {
            var recent = Matrix.Build(chains.Count, Warmup.Done - first, (chain, t) => trace[chain, first + t]);
            double time = recent.Values.Length / ChainDiagnostics.Of(recent).EssBulk;
            return time > 0 ? time : 1;
        }
    }

    private void Sweep()
    {
        hamiltonian.Step(metric);
        centring?.Step();

        // The fields start at zero, which would send their precisions far away.
        if (sweepsDone >= SettlingDraws)
        {
            chains.Coupling.Update(chains.Fields(chains.State));
            interweaving.Step();
        }

        Context.Tick();
        others.Sweep();
        Context.Tick();
        sweepsDone = Math.Min(sweepsDone + 1, SettlingDraws);
    }

    private void Draw(int place)
    {
        for (int sweep = 0; sweep < sweeps; sweep++)
        {
            Sweep();
        }

        // The host waits once, here, for all of the draw.
        chains.WriteLogLikelihoods(chains.State, withCoefficients: false, logLikelihoods);
        others.Write(block, place);
        chains.Device.Read(chains.State, states.Values);
        var densities = chains.Device.Read(logLikelihoods);
        var theta = chains.Device.Read(chains.Coupling.Theta);
        for (int chain = 0; chain < chains.Count; chain++)
        {
            for (int i = 0; i < ownState.Length; i++)
            {
                ownState[i] = states[i, chain];
            }

            int row = chain * BlockLength + place;
            layout.Unwhiten(ownState, block.Latent.Row(row));
            chains.Coupling.Report(theta.Column(chain), ownState.AsSpan(0, layout.FieldSize)).CopyTo(block.Hyper.Row(row));
            block.LogDensity[row] = densities[0, chain];
        }
    }
}
