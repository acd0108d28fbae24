using Tessera.Samplers.Krylov;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Fields;

/// <summary>What is kept of one chain's draw, beside its fields.</summary>
/// <param name="Levels">What to add to each field to give it its level.</param>
/// <param name="Coefficients">Those that are not in a field.</param>
/// <param name="Theta">The hyperparameters on their unbounded scales: the fields' precisions, the others', and any dispersion.</param>
internal sealed record FieldDraw(double[] Levels, double[] Coefficients, double[] Theta);

/// <summary>
/// Chains on fields too large to factor or to keep. They move in batches, as large as the device wants, and their fields are read in
/// place. On a GPU a whole draw is enqueued, and the host waits only at its end.
/// </summary>
internal abstract class FieldChains : MarkovChains
{
    private const int DefaultWarmup = 200;

    private readonly List<(DeviceMatrix State, DeviceMatrix Before)> undone = [];
    private int[] tracedSlots = [];
    private DeviceIndices tracedBlocks;
    private DeviceMatrix traced;
    private Matrix tracedOnHost = new(0, 0);

    /// <param name="single">Q, with one copy.</param>
    /// <param name="fields">How many fields a chain has.</param>
    /// <param name="settings">The chains.</param>
    protected FieldChains(FieldOperator single, int fields, ChainSettings settings)
        : base(new(single.Space.Memory, settings, CopiesOn(single.Space.Device, single.Size, settings.Chains)), DefaultWarmup)
    {
        FieldCount = fields;
        Structure = single.WithCopies(Context.Lanes);
        Solver = new(Structure, fields);
    }

    /// <summary>The iterations so far, warm-up included.</summary>
    public int Iterations => Context.Clock;

    /// <summary>How many blocks it is from one of a chain's fields to the next.</summary>
    public int FieldStride => Space.Blocks;

    protected int FieldCount { get; }

    protected FieldOperator Structure { get; }

    protected FieldSolver Solver { get; }

    protected VectorSpace Space => Structure.Space;

    protected Device Device => Context.Device;

    protected int Batches => Context.Settings.Chains / Space.Copies;

    /// <summary>The most chains that the device would have together, of the numbers that divide them evenly.</summary>
    public static int CopiesOn(Device device, int voxels, int chains)
    {
        int most = Math.Clamp(device.Cut.VoxelsTogether / voxels, 1, chains);
        return Enumerable.Range(1, most).Last(copies => chains % copies == 0);
    }

    /// <summary>Has each draw bring back every field's value in some voxels.</summary>
    public void Trace(int[] nodes)
    {
        tracedSlots = Array.ConvertAll(nodes, node => Structure.SlotOf[node]);
        int[] blocks =
        [
            .. from copy in Enumerable.Range(0, Space.Copies)
               from field in Enumerable.Range(0, FieldCount)
               from slot in tracedSlots
               select field * Space.Blocks + copy * Space.Segments.BlocksPerCopy + slot / VectorSpace.Width,
        ];
        tracedBlocks = Context.Memory.Upload(blocks);
        traced = Context.Memory.Matrix(Batches * blocks.Length, VectorSpace.Width);
        tracedOnHost = new(traced.Rows, traced.Columns);
    }

    /// <summary>One of those values in the last draw, without its level.</summary>
    public double Traced(int chain, int field, int voxel) =>
        tracedOnHost[(chain * FieldCount + field) * tracedSlots.Length + voxel, tracedSlots[voxel] % VectorSpace.Width];

    /// <summary>Begins with a chain's first field. See <see cref="FieldStride"/>.</summary>
    public DeviceMatrix Fields(int chain)
    {
        var stack = FieldsOfBatch(chain / Space.Copies);
        int first = chain % Space.Copies * Space.Segments.BlocksPerCopy;
        return stack.SliceRows(first, stack.Rows - first);
    }

    public abstract FieldDraw Draw(int chain);

    /// <summary>Advances every chain once, and returns the number of trajectories that diverged.</summary>
    public int Advance()
    {
        if (!Device.Cut.IsForThreads || !TryAhead())
        {
            Move();
        }

        return Finish();
    }

    protected sealed override void Adapt()
    {
        Move();
        Finish();
    }

    /// <summary>Enqueues one iteration of every batch. It changes nothing on the host, so that it can be done again.</summary>
    protected abstract void Sweep();

    /// <summary>Reads what the host keeps of the chains.</summary>
    protected abstract void Fetch();

    protected abstract DeviceMatrix FieldsOfBatch(int batch);

    /// <summary>Names a matrix that a sweep changes and the next one reads.</summary>
    protected void MayBeUndone(in DeviceMatrix state)
    {
        if (Device.Cut.IsForThreads)
        {
            undone.Add((state, Context.Memory.Matrix(state.Rows, state.Columns)));
        }
    }

    /// <summary>A checkpoint holds each chain's vectors together, however the chains are batched.</summary>
    protected void TransferCopy(SamplerState state, in DeviceMatrix stack, int copy)
    {
        for (int member = 0; member < stack.Rows / Space.Blocks; member++)
        {
            state.Numbers(Device, Space.CopyOf(Space.Member(stack, member), copy));
        }
    }

    private void Move()
    {
        Sweep();
        for (int batch = 0; batch < Batches; batch++)
        {
            var ofBatch = traced.SliceRows(batch * tracedBlocks.Length, tracedBlocks.Length);
            Device.Run(new GatherRows(FieldsOfBatch(batch), tracedBlocks, ofBatch));
        }
    }

    /// <summary>Moves without watching the solves. If one of them fell short, it puts the chains back and returns false.</summary>
    private bool TryAhead()
    {
        undone.ForEach(pair => Device.Run(new Combine(pair.State, pair.Before)));
        Solver.Budgets.IsAhead = true;
        Move();
        Solver.Budgets.IsAhead = false;
        if (Solver.Budgets.WereEnough())
        {
            return true;
        }

        undone.ForEach(pair => Device.Run(new Combine(pair.Before, pair.State)));
        _ = Context.Test.TakeDivergences();
        Context.Tick(iterations: 0);
        return false;
    }

    private int Finish()
    {
        Device.Read(traced, tracedOnHost.Values);
        Fetch();
        Context.Tick();
        return Context.Test.TakeDivergences();
    }
}
