using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Proposals;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Sparse;

/// <summary>
/// A sweep of the sparse and Krylov routes, with its tuning. It moves the hyperparameters with the whitened field held fixed, which
/// nearly integrates the field out, and then moves the field. With Gaussian data and a whole factor the integration is exact.
/// Laplace's approximation gives the first proposal, and warm-up refits it.
/// </summary>
internal sealed class SparseMoves : IResumable, IDisposable
{
    /// <summary>Marks the layout of a saved state, so that one of another layout and the same length is not taken for it.</summary>
    private const int Layout = 3;

    private readonly ChainContext context;
    private readonly SparseStructure structure;
    private readonly double[] expansionPoint;
    private readonly SkewedT proposal;
    private readonly HyperMove hyperMove;
    private readonly SparseMetric metric;
    private readonly Hamiltonian hamiltonian;

    /// <summary>θ after each iteration of warm-up, one below another.</summary>
    private readonly DeviceMatrix history;

    private double widestSd;

    /// <summary>Takes ownership of the structure.</summary>
    public SparseMoves(ChainContext context, SparseStructure structure, int warmupLength, CancellationToken cancellation)
    {
        this.context = context;
        this.structure = structure;
        var memory = context.Memory;
        var mode = ModeSummary.Of(structure, cancellation);
        var ridges = Ridges.Of(structure.Model);
        expansionPoint = mode.Means;
        proposal = new(mode.Mode.Theta, mode.Mode.Covariance, ridges);

        Chains = new(memory, structure, context.Lanes, new(memory, structure, ridges, context.Lanes, mode));
        hyperMove = new(context, Chains, proposal, mode.Jumps);
        metric = new(memory, Chains);
        hamiltonian = new(context, TrajectoryRule.QuarterTurn);
        history = memory.Matrix(warmupLength * proposal.Size, context.Lanes);
        Start();
        widestSd = metric.WidestSd();
    }

    public SparseChains Chains { get; }

    public void Sweep()
    {
        hyperMove.Sweep();
        hamiltonian.Step(metric, widestSd);
        context.Tick();
    }

    /// <summary>Notes where an iteration of warm-up left θ.</summary>
    public void Record(int iteration) =>
        context.Device.Run(new Combine(Chains.Theta, history.SliceRows(iteration * proposal.Size, proposal.Size)));

    public void Retune(WarmupSchedule warmup)
    {
        widestSd = metric.WidestSd();

        // The first window is too short to show the tails.
        if (proposal.Size > 0 && warmup.Done >= warmup.Length / 8)
        {
            var draws = Recorded(warmup.FirstSettled, warmup.Done);
            proposal.Refit(draws, [.. draws.Select(_ => 1.0)], effectiveSize: draws.Count / 3.0);
            hyperMove.Recompile();
        }
    }

    /// <summary>
    /// The slowest hyperparameter's autocorrelation time in the second half of warm-up: (1 + ρ) / (1 − ρ), for its lag-one correlation ρ.
    /// </summary>
    public double SlowestTime(WarmupSchedule warmup)
    {
        var draws = Recorded(warmup.Done / 2, warmup.Done);
        double slowest = 1;
        for (int k = 0; k < proposal.Size; k++)
        {
            double[] theta = [.. draws.Select(draw => draw[k])];
            double mean = theta.Average();
            double variance = theta.Average(value => Math.Pow(value - mean, 2));
            double meanSquareStep = theta.Skip(context.Lanes).Zip(theta, (next, last) => Math.Pow(next - last, 2)).Average();
            slowest = Math.Max(slowest, meanSquareStep > 0 ? 4 * variance / meanSquareStep - 1 : double.MaxValue);
        }

        return slowest;
    }

    public void Transfer(SamplerState state)
    {
        state.Fingerprint([Layout, .. expansionPoint, .. structure.Cholesky.Layout.Position]);
        state.Number(ref widestSd);
        hamiltonian.Transfer(state);
        hyperMove.Transfer(state);
        state.Numbers(context.Device, history);
        state.Numbers(context.Device, Chains.Theta);
        state.Numbers(context.Device, Chains.Z);
        if (state.IsRestoring)
        {
            Chains.Refresh();
        }
    }

    public void Dispose()
    {
        hyperMove.Dispose();
        structure.Dispose();
    }

    /// <summary>Each chain starts from its own draw of the Laplace approximation.</summary>
    private void Start()
    {
        var random = RandomUse.Start.Stream(context.Settings.Seed);
        Chains.Gaussian.Hypers.Set([.. Enumerable.Range(0, context.Lanes).Select(ThetaOf)]);
        context.Device.Run(new FillNormal(Chains.Z, random));
        Chains.Refresh();

        double[] ThetaOf(int chain)
        {
            var normals =
                Enumerable.Range(0, proposal.Size).Select(k => PortableLane.First(random.After(1).Normal<PortableLane>(chain, k)));
            return proposal.Quantile([.. normals]);
        }
    }

    /// <summary>Every chain's θ, for each of some iterations in turn.</summary>
    private List<double[]> Recorded(int first, int end)
    {
        int size = proposal.Size;
        var recorded = context.Device.Read(history.SliceRows(first * size, (end - first) * size));
        var draws =
            from iteration in Enumerable.Range(0, end - first)
            from chain in Enumerable.Range(0, context.Lanes)
            select Enumerable.Range(0, size).Select(k => recorded[iteration * size + k, chain]).ToArray();
        return [.. draws];
    }
}
