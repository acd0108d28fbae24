using Tessera.Samplers.State;

namespace Tessera.Samplers.Voxels;

/// <summary>
/// βⱼ is zero, or N(0, τⱼ²) with τⱼ² ~ IG(<paramref name="SlabShape"/>, <paramref name="SlabScales"/>[j]) in each parcel.
/// </summary>
internal sealed record SpikeSlabPrior(double SlabShape, double[] SlabScales, NoisePrior Noise);

/// <summary>Gibbs sampling of a <see cref="VoxelRegression"/> with a spike-and-slab prior. A sweep stays on the device.</summary>
internal sealed class SpikeSlabSampler : IResumable
{
    private readonly VoxelRegression regression;
    private readonly Device device;
    private readonly SpikeSlabPrior prior;
    private readonly DeviceMatrix slabScales;
    private readonly ulong seed;
    private int clock;

    public SpikeSlabSampler(
        VoxelRegression regression,
        ClassicalFit start,
        SpikeSlabPrior prior,
        Func<VoxelChains, IActivationPrior> activation,
        ChainSettings settings
    )
    {
        var (memory, layout, shape) = (regression.Memory, regression.Layout, regression.Algebra.Shape);
        (this.regression, device, this.prior, seed) = (regression, memory.Device, prior, settings.Seed);
        int conditions = shape.Conditions, series = settings.Chains * conditions, estimands = start.Estimates.Rows;

        // The chains start apart: from the voxels beyond 2, 3, 4 or 5 standard errors.
        Chains = new(
            layout.Upload(series, (s, voxel) => start.Estimates[s % conditions, voxel] is var estimate
                && Math.Abs(estimate) > (2 + s / conditions % 4) * start.Errors[s % conditions, voxel] ? estimate : 0),
            layout.Upload(settings.Chains * start.Noise.Rows, (i, voxel) => start.Noise[i % start.Noise.Rows, voxel]),
            layout.Allocate(series),
            layout.Upload(series, (_, _) => 0.5),
            memory.Matrix(layout.Parcels.Count, series));
        Sums = new(layout.Allocate(settings.Chains * (2 * estimands - conditions)), layout.Allocate(2 * estimands));
        slabScales = memory.Upload(prior.SlabScales);
        Activation = activation(Chains);
    }

    public VoxelChains Chains { get; }

    public VoxelSums Sums { get; }

    public IActivationPrior Activation { get; }

    public int Sweeps => clock;

    /// <summary>Updates everything once, and adds to the sums if the sweep is to be kept.</summary>
    public void Sweep(bool isKept)
    {
        var layout = regression.Layout;
        Activation.Update(clock);
        device.Run(new DrawSlabs(layout.Parcels, layout.IsReal, Chains, prior.SlabShape, slabScales, RandomUse.Slab.Stream(seed, clock)));
        foreach (var blocks in layout.Colours)
        {
            Activation.SetOdds(blocks);
            device.Run(
                new SweepVoxels(
                    regression.Algebra,
                    blocks,
                    layout.Parcels.ParcelOf,
                    Chains,
                    Sums,
                    prior.Noise,
                    Activation.Refresh,
                    isKept ? 1 : 0,
                    RandomUse.Voxel.Stream(seed, clock)
                )
            );
        }

        clock++;
    }

    public void Transfer(SamplerState state)
    {
        state.Fingerprint([.. regression.Layout.SlotOf]);
        Activation.Transfer(state);
        state.Number(ref clock);
        foreach (var array in new[] { Chains.Effects, Chains.Noise, Chains.Tails, Sums.Chances, Sums.Moments })
        {
            state.Numbers(device, array.Matrix);
        }
    }
}

/// <summary>Draws τ² for each parcel and series, given its β that are not zero.</summary>
internal readonly struct DrawSlabs(
    ParcelBlocks parcels,
    VoxelArray isReal,
    VoxelChains chains,
    double shape,
    DeviceMatrix scales,
    RandomStream random
) : IGroupKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(parcels.Count * chains.Effects.Count, cost: 6 * parcels.TypicalSize + 2000, members: 64);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int parcel = row / chains.Effects.Count, series = row % chains.Effects.Count;
        T count = 0.0, squares = 0.0;
        int first = T.Read(parcels.FirstBlock, parcel) * VoxelArray.Width;
        int end = T.Read(parcels.FirstBlock, parcel + 1) * VoxelArray.Width;
        for (int slot = first + T.Member * T.Width; slot < end; slot += T.Members * T.Width)
        {
            int block = slot / VoxelArray.Width;
            int lane = slot & (VoxelArray.Width - 1);
            T effect = chains.Effects.Load<T>(block, series, lane) * isReal.Load<T>(block, 0, lane);
            count += T.IfLess(0.0, T.Abs(effect), 1.0, 0.0);
            squares = T.MultiplyAdd(effect, effect, squares);
        }

        double scale = scales.Read<T>(0, series % scales.Columns) + 0.5 * T.Sum(T.SumOverGroup(squares));
        double active = T.Sum(T.SumOverGroup(count));
        chains.Slabs.WriteOnce<T>(parcel, series, scale / T.First(random.Gamma<T>(shape + 0.5 * active, row, 0)));
    }
}
