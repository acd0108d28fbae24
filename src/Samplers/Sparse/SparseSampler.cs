using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Sparse;

/// <summary>
/// The sparse and Krylov routes for a table: a draw is a few of <see cref="SparseMoves"/>' sweeps. A block of draws stays on the device
/// until it is whole.
/// </summary>
internal sealed class SparseSampler : MarkovChains, ILatentSampler
{
    private const int LongestBlock = 25, BlockElements = 1 << 20, MostSweeps = 6, ShortestToJudge = 20;

    /// <summary>The autocorrelation time to aim for, in draws. It gives 1,000 effective draws of the default 4,000.</summary>
    private const double WantedTime = 4;

    private readonly SparseStructure structure;
    private readonly SparseMoves moves;
    private readonly DrawBlock block;

    /// <summary>The block's draws, one below another: each is its field, its θ and its log density.</summary>
    private readonly DeviceMatrix drawn;

    private readonly Matrix drawnOnHost;
    private int? sweeps;

    /// <summary>Takes ownership of the structure.</summary>
    public SparseSampler(SparseStructure structure, ChainSettings settings, CancellationToken cancellation)
        : base(new(new(structure.Device), settings), DefaultWarmup(structure.Model))
    {
        this.structure = structure;
        moves = new(Context, structure, Warmup.Length, cancellation);

        int length = Math.Clamp(BlockElements / Math.Max(structure.Size * settings.Chains, structure.Cholesky.Slots), 1, LongestBlock);
        block = new(settings.Chains, length, structure.Visible.Length, HyperCount);
        drawn = Context.Memory.Matrix(length * DrawRows, settings.Chains);
        drawnOnHost = new(drawn.Rows, drawn.Columns);
    }

    public override string Method => structure.Cuts is null
        ? "sparse: Hamiltonian Monte Carlo, whitened by a sparse Cholesky factor"
        : "Krylov: Hamiltonian Monte Carlo, centred by conjugate gradients and whitened by a factor for each domain of the map";

    private int HyperCount => structure.Model.Hyperparameters.Length;

    private int DrawRows => structure.Size + HyperCount + 1;

    public static int DefaultWarmup(LatentModel model) => 100 + 50 * model.Hyperparameters.Length;

    public DrawBlock Advance()
    {
        sweeps ??= SweepsPerDraw();
        for (int draw = 0; draw < block.Length; draw++)
        {
            for (int sweep = 0; sweep < sweeps; sweep++)
            {
                moves.Sweep();
            }

            Keep(drawn.SliceRows(draw * DrawRows, DrawRows));
        }

        return ReadBlock();
    }

    public override void Transfer(SamplerState state)
    {
        moves.Transfer(state);
        Context.Transfer(state);
        Warmup.Transfer(state);
        Context.Guard.Transfer(state);
    }

    public void Dispose()
    {
        Context.Memory.Dispose();
        moves.Dispose();
    }

    protected override void Adapt()
    {
        moves.Sweep();
        moves.Record(Warmup.Done);
    }

    protected override void Retune()
    {
        Context.Guard.Review(Warmup);
        moves.Retune(Warmup);
    }

    /// <summary>Where the Gaussian is a poor guide, as for binary data, θ moves slowly, and a draw takes several sweeps.</summary>
    private int SweepsPerDraw() =>
        Warmup.Done < ShortestToJudge ? 1 : (int)Math.Min(MostSweeps, Math.Ceiling(moves.SlowestTime(Warmup) / WantedTime));

    private void Keep(in DeviceMatrix target)
    {
        var chains = moves.Chains;
        int density = structure.Model.TracesLikelihood ? ScoreStates.LogLikelihood : ScoreStates.LogPosterior;
        Context.Device.Run(new Combine(chains.Field, target.SliceRows(0, structure.Size)));
        Context.Device.Run(new Combine(chains.Theta, target.SliceRows(structure.Size, HyperCount)));
        Context.Device.Run(new Combine(chains.Scores.Row(density), target.Row(DrawRows - 1)));
    }

    [MethodImpl(Hot)]
    private DrawBlock ReadBlock()
    {
        Context.Device.Read(drawn, drawnOnHost.Values);
        block.Divergences = Context.Test.TakeDivergences();
        for (int row = 0; row < block.Latent.Rows; row++)
        {
            var (chain, draw) = Math.DivRem(row, block.Length);
            int first = draw * DrawRows;
            block.SetLatent(row, drawnOnHost, first, chain, structure.Visible);
            for (int k = 0; k < block.Hyper.Columns; k++)
            {
                block.Hyper[row, k] = drawnOnHost[first + structure.Size + k, chain];
            }

            structure.Model.Report(block.Hyper.Row(row));
            block.LogDensity[row] = drawnOnHost[first + DrawRows - 1, chain];
        }

        return block;
    }
}
