using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Voxels;

namespace Tessera.Samplers.Joint;

/// <summary>
/// The Kronecker route's metric, which has a J × J block for each node: the prior's own block at the chain's hyperparameters, plus the
/// data's curvature. So fields that are almost perfectly correlated do not shorten the step. Momenta are whitened.
/// </summary>
internal sealed class KroneckerMetric : IMetric, IResumable
{
    private readonly JointChains chains;
    private readonly JointLayout layout;
    private readonly DeviceMatrix momentum, curvatures;
    private readonly NodeBlocks[] blocks;
    private readonly double[] rowWeights;

    public KroneckerMetric(Workspace memory, JointChains chains, JointLayout layout)
    {
        this.chains = chains;
        this.layout = layout;
        momentum = memory.Matrix(layout.Size, chains.Count);
        curvatures = memory.Matrix(layout.Size, 1);

        // The coefficients are nodes of one more field, whose prior is counted in their curvature.
        var noPrior = new KroneckerPrecision(memory, SparseMatrix.Identity(layout.CoefficientCount), 1, chains.Count);
        blocks = [BlocksOf(noPrior.Parts, layout.FieldSize), BlocksOf(chains.Coupling.Precision.Parts, 0)];
        rowWeights = chains.RowWeights();
        chains.Device.Write(layout.Curvatures(rowWeights), curvatures);

        NodeBlocks BlocksOf(KroneckerParts prior, int first) =>
            new(prior, first, memory.Matrix(prior.Nodes * LaneTriangle.Count(prior.Fields), chains.Count));
    }

    /// <summary>The slowest directions are a few times wider than the metric supposes.</summary>
    public static TrajectoryRule Trajectories { get; } = new(Shortest: 1.5, Longest: 3.5, MostSteps: 64, FirstStep: 0.3, Acceptance: 0.8);

    /// <summary>Moves the data's curvature towards that at the chains' states.</summary>
    public void Learn()
    {
        foreach (var (row, weight) in chains.RowWeights().Index())
        {
            if (double.IsFinite(weight))
            {
                rowWeights[row] = double.Lerp(rowWeights[row], weight, 0.2);
            }
        }

        chains.Device.Write(layout.Curvatures(rowWeights), curvatures);
    }

    public void Begin(RandomStream random, in DeviceMatrix energies)
    {
        foreach (var block in blocks)
        {
            chains.Device.Run(new FactorNodeBlocks(block.Prior, block.RowsOf(curvatures), block.Factors));
        }

        chains.Device.Run(new Combine(chains.State, chains.Trial));
        chains.Device.Run(new FillNormal(momentum, random));
        chains.WriteEnergies(chains.Trial, momentum, energies);
    }

    public void Leap(LeapfrogStage stage)
    {
        if (stage.Kicks)
        {
            chains.Differentiate(chains.Trial);
        }

        foreach (var block in blocks)
        {
            chains.Device.Run(new KickAndDrift(
                block.Factors, block.Prior.Nodes, block.RowsOf(chains.Gradient), block.RowsOf(momentum), block.RowsOf(chains.Trial),
                stage.Kick, stage.Drift));
        }
    }

    public void End(in DeviceMatrix energies) => chains.WriteEnergies(chains.Trial, momentum, energies);

    public void Keep(in DeviceMatrix accepted) => chains.Keep(accepted);

    public void Transfer(SamplerState state)
    {
        state.Numbers(rowWeights);
        state.Numbers(chains.Device, curvatures);
    }

    /// <summary>Some fields on the same nodes, from a row of the state on, with the factor of each node's block.</summary>
    private sealed record NodeBlocks(KroneckerParts Prior, int First, DeviceMatrix Factors)
    {
        public DeviceMatrix RowsOf(in DeviceMatrix state) => state.SliceRows(First, Prior.Nodes * Prior.Fields);
    }
}

/// <summary>
/// The Cholesky factor of each node's block of the prior plus a diagonal, packed by rows, with its own diagonal inverted.
/// </summary>
internal readonly struct FactorNodeBlocks(KroneckerParts prior, DeviceMatrix diagonal, DeviceMatrix factors) : IKernel
{
    public WorkGrid Grid => new(prior.Nodes, factors.PaddedColumns, 40L * prior.Fields * prior.Fields);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T weight = prior.Weight<T>(row, column);
        int corner = row * LaneTriangle.Count(prior.Fields);
        for (int j = 0; j < prior.Fields; j++)
        {
            for (int k = 0; k <= j; k++)
            {
                int rowJ = corner + LaneTriangle.Count(j), rowK = corner + LaneTriangle.Count(k);
                T rest = prior.Within(weight, j, k, column) + (j == k ? diagonal.Read<T>(j * prior.Nodes + row, 0) : 0);
                for (int earlier = 0; earlier < k; earlier++)
                {
                    rest -= factors.Load<T>(rowJ + earlier, column) * factors.Load<T>(rowK + earlier, column);
                }

                factors.Store(rowJ + k, column, j == k ? 1.0 / T.Sqrt(rest) : rest * factors.Load<T>(rowK + k, column));
            }
        }
    }
}

/// <summary>
/// With L each node's factor: momentum ← momentum + kick · L⁻¹ gradient, then x ← x + drift · L⁻ᵀ momentum. It spoils the
/// gradient.
/// </summary>
internal readonly struct KickAndDrift(
    DeviceMatrix factors,
    int nodes,
    DeviceMatrix gradient,
    DeviceMatrix momentum,
    DeviceMatrix x,
    double kick,
    double drift
) : IKernel
{
    private readonly int fields = x.Rows / nodes;

    public WorkGrid Grid => new(nodes, x.PaddedColumns, 8L * fields * (fields + 2));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int corner = row * LaneTriangle.Count(fields);
        for (int j = 0; j < fields && kick != 0; j++)
        {
            int own = j * nodes + row, factor = corner + LaneTriangle.Count(j);
            T rest = gradient.Load<T>(own, column);
            for (int k = 0; k < j; k++)
            {
                rest -= factors.Load<T>(factor + k, column) * gradient.Load<T>(k * nodes + row, column);
            }

            rest *= factors.Load<T>(factor + j, column);
            gradient.Store(own, column, rest);
            momentum.Store(own, column, T.MultiplyAdd(rest, kick, momentum.Load<T>(own, column)));
        }

        for (int j = fields - 1; j >= 0; j--)
        {
            int own = j * nodes + row;
            T rest = momentum.Load<T>(own, column);
            for (int k = j + 1; k < fields; k++)
            {
                rest -= factors.Load<T>(corner + LaneTriangle.Count(k) + j, column) * gradient.Load<T>(k * nodes + row, column);
            }

            rest *= factors.Load<T>(corner + LaneTriangle.Count(j) + j, column);
            gradient.Store(own, column, rest);
            x.Store(own, column, T.MultiplyAdd(rest, drift, x.Load<T>(own, column)));
        }
    }
}
