using Tessera.Samplers.State;

namespace Tessera.Samplers.Voxels;

/// <summary>Each voxel's ψ, and the gamma prior of κ in each parcel.</summary>
internal sealed record ProbitPrior(Func<int, double> Level, double Shape, double[] Rates);

/// <summary>
/// Musgrove's (2016) prior, in each parcel: γ = 1{η &gt; 0}, η ~ N(ψ + Mδ, 1), δ ~ N(0, (κ MᵀQM)⁻¹). Plain Gibbs steps move
/// δ by about 1, where real activation makes its spread 10 or more. So both η and δ are overrelaxed (Adler 1981), which
/// carries δ across in tens of sweeps and not hundreds.
/// </summary>
internal sealed class ProbitActivation : IActivationPrior
{
    private readonly Device device;
    private readonly ParcelBlocks parcels;
    private readonly ParcelBases bases;
    private readonly VoxelChains chains;
    private readonly ProbitPrior prior;
    private readonly ulong seed;
    private readonly VoxelArray latent, levels;
    private readonly DeviceMatrix projections, rates;

    /// <param name="regression">Its layout must have one colour.</param>
    /// <param name="chains">The state.</param>
    /// <param name="bases">One for each parcel.</param>
    /// <param name="prior">The constants.</param>
    /// <param name="seed">The run's seed.</param>
    public ProbitActivation(VoxelRegression regression, VoxelChains chains, IReadOnlyList<ParcelBasis> bases, ProbitPrior prior, ulong seed)
    {
        var (memory, layout) = (regression.Memory, regression.Layout);
        (device, parcels, this.chains, this.prior, this.seed) = (memory.Device, layout.Parcels, chains, prior, seed);
        this.bases = ParcelBases.Upload(memory, bases);
        int series = chains.Effects.Count, padded = 4 * Tile.Count(series, 4), rank = this.bases.Penalty.Columns;
        (Field, latent) = (layout.Allocate(padded), layout.Allocate(padded));
        (Coefficients, projections) = (memory.Matrix(parcels.Count * padded, rank), memory.Matrix(parcels.Count * padded, rank));
        levels = layout.Upload(1, (_, voxel) => prior.Level(voxel));
        rates = memory.Upload(prior.Rates);
        LogPrecisions = memory.Upload(
            Matrix.Build(parcels.Count, series, (parcel, _) => Math.Min(0, Math.Log(prior.Shape / prior.Rates[parcel])))
        );
    }

    public double Refresh => DrawParcelFields.Damping;

    /// <summary>Mδ for each series.</summary>
    public VoxelArray Field { get; }

    /// <summary>δ: a row for each parcel and series, as <see cref="ProjectParcels"/> has them.</summary>
    public DeviceMatrix Coefficients { get; }

    /// <summary>ln κ: a row for each parcel, and a column for each series.</summary>
    public DeviceMatrix LogPrecisions { get; }

    public void SetOdds(in DeviceIndices blocks) => device.Run(new ProbitOdds(chains, levels, Field, latent, blocks.Length));

    public void Update(int clock)
    {
        device.Run(new ProbitLatents(chains, levels, Field, latent, parcels.ParcelOf.Length));
        device.Run(new ProjectParcels(parcels, bases, latent, projections));
        device.Run(
            new DrawParcelFields(
                bases,
                prior.Shape,
                rates,
                LogPrecisions,
                projections,
                Coefficients,
                RandomUse.ParcelField.Stream(seed, clock)
            )
        );
        device.Run(new ExpandParcels(parcels, bases, Coefficients, Field));
    }

    public void Transfer(SamplerState state)
    {
        state.Fingerprint(device.Read(bases.Penalty).Values);
        state.Numbers(device, Field.Matrix);
        state.Numbers(device, Coefficients);
        state.Numbers(device, LogPrecisions);
    }
}

/// <summary>η − ψ, from γ and η's place in its truncated normal.</summary>
internal readonly struct ProbitLatents(VoxelChains chains, VoxelArray levels, VoxelArray field, VoxelArray latent, int blocks) : IKernel
{
    public WorkGrid Grid => new(blocks, VoxelArray.Width, 400L * chains.Effects.Count);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T level = levels.Load<T>(row, 0, column);
        for (int series = 0; series < chains.Effects.Count; series++)
        {
            T side = T.IfLess(0.0, T.Abs(chains.Effects.Load<T>(row, series, column)), 1.0, -1.0);
            T distance = TruncatedNormal.Draw(
                side * (field.Load<T>(row, series, column) + level),
                chains.Tails.Load<T>(row, series, column)
            );
            latent.Store(row, series, column, side * distance - level);
        }
    }
}

/// <summary>Once Mδ has moved: the prior odds, and η's new place.</summary>
internal readonly struct ProbitOdds(VoxelChains chains, VoxelArray levels, VoxelArray field, VoxelArray latent, int blocks) : IKernel
{
    public WorkGrid Grid => new(blocks, VoxelArray.Width, 400L * chains.Effects.Count);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T level = levels.Load<T>(row, 0, column);
        for (int series = 0; series < chains.Effects.Count; series++)
        {
            T side = T.IfLess(0.0, T.Abs(chains.Effects.Load<T>(row, series, column)), 1.0, -1.0),
                mean = field.Load<T>(row, series, column);
            chains.PriorOdds.Store(row, series, column, Normal.LogOdds(mean + level));
            chains.Tails.Store(
                row,
                series,
                column,
                TruncatedNormal.Tail(side * (mean + level), side * (latent.Load<T>(row, series, column) + level))
            );
        }
    }
}

/// <summary>
/// Moves κ and δ, given u = Mᵀ(η − ψ). ln κ takes Metropolis steps of three sizes with δ integrated out, from
/// uₖ ~ N(0, 1 + 1/κλₖ). δₖ has variance v = 1 / (1 + κλₖ) and mean v uₖ; its standardised distance from that mean is
/// independent of κ, so it is kept through κ's move, and then reflected.
/// </summary>
internal readonly struct DrawParcelFields(
    ParcelBases bases,
    double shape,
    DeviceMatrix rates,
    DeviceMatrix logPrecisions,
    DeviceMatrix projections,
    DeviceMatrix coefficients,
    RandomStream random
) : IGroupKernel
{
    public const int Steps = 3;

    /// <summary>How much of an overrelaxed variable is forgotten in each sweep.</summary>
    public const double Damping = 0.1;

    public WorkGrid Grid =>
        WorkGrid.PerRow(logPrecisions.Rows * logPrecisions.Columns, cost: 300L * coefficients.Columns + 2000, members: 32);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int parcel = row / logPrecisions.Columns, series = row % logPrecisions.Columns, rank = T.Read(bases.Rank, parcel);
        int own = parcel * (coefficients.Rows / logPrecisions.Rows) + series;
        T logKappa = logPrecisions.Read<T>(parcel, series),
            before = Elementary.Exp(logKappa),
            density = LogDensity(parcel, own, rank, logKappa);
        double reach = 0.5;
        for (int step = 0; step < Steps; step++, reach *= 4)
        {
            random.Uniforms(2 * row, step, out T move, out T test);
            T proposal = logKappa + (2 * T.First(move) - 1) * reach, proposed = LogDensity(parcel, own, rank, proposal);
            T bar = Elementary.Log<T>(T.First(test)) + density;
            logKappa = T.IfLess(bar, proposed, proposal, logKappa);
            density = T.IfLess(bar, proposed, proposed, density);
        }

        logPrecisions.WriteOnce<T>(parcel, series, T.First(logKappa));
        T kappa = Elementary.Exp(logKappa);
        for (int k = T.Member * T.Width; k < rank; k += T.Members * T.Width)
        {
            T penalty = bases.Penalty.Load<T>(parcel, k),
                u = projections.Load<T>(own, k),
                precision = before * penalty + 1.0,
                variance = 1.0 / (kappa * penalty + 1.0);
            T distance = (coefficients.Load<T>(own, k) - u / precision) * T.Sqrt(precision);
            T reflected = distance * (Damping - 1) + T.Sqrt(Damping * (2 - Damping)) * random.Normal<T>(2 * row + 1, k);
            coefficients.Store(own, k, T.IfLess(T.Sequence(k), rank, u * variance + T.Sqrt(variance) * reflected, 0.0));
        }
    }

    [MethodImpl(Hot)]
    private T LogDensity<T>(int parcel, int own, int rank, T logKappa) where T : struct, ILane<T>
    {
        T kappa = Elementary.Exp(logKappa), sum = 0.0;
        for (int k = T.Member * T.Width; k < rank; k += T.Members * T.Width)
        {
            T weight = kappa * bases.Penalty.Load<T>(parcel, k), precision = weight / (weight + 1.0), u = projections.Load<T>(own, k);
            sum += T.IfLess(T.Sequence(k), rank, Elementary.Log(precision) - precision * u * u, 0.0);
        }

        return logKappa * shape - kappa * rates.Read<T>(0, parcel) + 0.5 * T.Sum(T.SumOverGroup(sum));
    }
}
