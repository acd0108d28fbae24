namespace Tessera.Samplers;

/// <summary>
/// Hamiltonian Monte Carlo on the fields and coefficients. The metric has a J × J block for each node: the prior's own block at the
/// chain's hyperparameters, plus the data's curvature. So fields that are almost perfectly correlated do not shorten the step.
/// </summary>
internal sealed class JointHamiltonian : IResumable
{
    private const int MostSteps = 64;

    private readonly JointChains chains;
    private readonly JointLayout layout;
    private readonly StepSizeAdaptation stepSize = new(initial: 0.3, largest: 1, target: 0.8);
    private readonly DeviceMatrix momentum, curvatures;
    private readonly List<(KroneckerParts Prior, int First, DeviceMatrix Factors)> blocks = [];
    private double[]? rowWeights;

    public JointHamiltonian(Workspace memory, JointChains chains, JointLayout layout)
    {
        (this.chains, this.layout, momentum, curvatures) = (
            chains,
            layout,
            memory.Matrix(layout.Size, chains.Count),
            memory.Matrix(layout.Size, 1)
        );

        // The coefficients are nodes of one more field, whose prior is counted in their curvature.
        Add(new KroneckerPrecision(memory, SparseMatrix.Identity(layout.CoefficientCount), 1, chains.Count).Parts, layout.FieldSize);
        if (chains.Coupling is { } coupling)
        {
            Add(coupling.Precision.Parts, 0);
        }

        Learn();

        void Add(KroneckerParts prior, int first) =>
            blocks.Add((prior, first, memory.Matrix(prior.Nodes * LaneTriangle.Count(prior.Fields), chains.Count)));
    }

    /// <summary>Moves the data's curvature towards that at the chains' states.</summary>
    public void Learn()
    {
        double[] latest = chains.RowWeights();
        rowWeights =
        [
            .. latest.Select(
                (weight, i) =>
                    rowWeights is null ? weight
                    : double.IsFinite(weight) ? 0.8 * rowWeights[i] + 0.2 * weight
                    : rowWeights[i]
            ),
        ];
        chains.Device.Write(layout.Curvatures(rowWeights), curvatures);
    }

    public void Step(RandomStream random, Random[] randoms, bool isAdapting)
    {
        // The slowest directions are a few times wider than the metric supposes.
        double step = (isAdapting ? stepSize.Current : stepSize.Final) * (0.7 + 0.6 * randoms[0].NextDouble());
        int steps = (int)Math.Min(MostSteps, Math.Ceiling((1.5 + 2 * randoms[0].NextDouble()) / step));
        var (device, trial) = (chains.Device, chains.Trial);
        blocks.ForEach(block => device.Run(new FactorNodeBlocks(block.Prior, Own(curvatures, block.Prior, block.First), block.Factors)));
        device.Run(new Combine(chains.State, trial));
        device.Run(new FillNormal(momentum, random));
        chains.Differentiate(trial);
        double[] before = chains.LogDensities(trial, momentum);
        Leap(step / 2, step);
        for (int taken = 1; taken <= steps; taken++)
        {
            chains.Differentiate(trial);
            Leap(taken == steps ? step / 2 : step, taken == steps ? 0 : step);
        }

        double acceptance = chains
            .Judge(chains.LogDensities(trial, momentum).Zip(before, (end, start) => end - start), randoms)
            .MeanProbability;
        (isAdapting ? stepSize : null)?.Observe(acceptance);
    }

    public void Transfer(SamplerState state)
    {
        stepSize.Transfer(state);
        state.Numbers(rowWeights);
        state.Numbers(chains.Device, curvatures);
    }

    private static DeviceMatrix Own(in DeviceMatrix state, in KroneckerParts prior, int first) =>
        state.SliceRows(first, prior.Nodes * prior.Fields);

    private void Leap(double kick, double drift)
    {
        foreach (var (prior, first, factors) in blocks)
        {
            chains.Device.Run(
                new KickAndDrift(
                    factors,
                    prior.Nodes,
                    Own(chains.Gradient, prior, first),
                    Own(momentum, prior, first),
                    Own(chains.Trial, prior, first),
                    kick,
                    drift
                )
            );
        }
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
        for (int j = 0; j < fields; j++)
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
