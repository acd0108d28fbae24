namespace Tessera.Samplers.Krylov;

/// <summary>
/// Long vectors on a device, each a matrix of blocks of eight, so that lanes run along the vector. A kernel that also sums
/// leaves a row for each segment in <see cref="Partial"/>; <see cref="Finish"/> adds those up without leaving the device.
/// </summary>
internal sealed class VectorSpace
{
    public const int Width = DeviceMatrix.Alignment;

    private readonly DeviceMatrix total;
    private readonly double[] totalOnHost = new double[1];

    public VectorSpace(Workspace memory, int blocks)
    {
        (Memory, Segments) = (memory, new(blocks, memory.Device.Cut.SegmentBlocks));
        (Partial, total) = (memory.Matrix(Segments.Count, Width), memory.Vector(1));
    }

    public Workspace Memory { get; }

    public Device Device => Memory.Device;

    public Segments Segments { get; }

    public int Blocks => Segments.Blocks;

    public DeviceMatrix Partial { get; }

    /// <summary>One vector, or a stack of them, one after another.</summary>
    public DeviceMatrix Vector(int count = 1) => Memory.Matrix(checked(count * Blocks), Width);

    public DeviceMatrix Member(in DeviceMatrix stack, int index) => stack.SliceRows(index * Blocks, Blocks);

    /// <summary>target ← scale · source + keep · target.</summary>
    public void Add(in DeviceMatrix source, in DeviceMatrix target, double scale = 1, double keep = 1) =>
        Device.Run(new AddVectors(Segments, source, target, scale, keep));

    public void Copy(in DeviceMatrix source, in DeviceMatrix target, double scale = 1) => Add(source, target, scale, keep: 0);

    public void Clear(in DeviceMatrix target) => Add(target, target, 0, 0);

    /// <summary>target ← Σ weights[j] · member j of the stack + keep · target, for a row of weights.</summary>
    public void Mix(in DeviceMatrix weights, in DeviceMatrix stack, in DeviceMatrix target, double keep = 0) =>
        Device.Run(new MixVectors(Segments, weights, stack, target, keep));

    /// <summary>Leaves a · b in <see cref="Partial"/>.</summary>
    public void BeginDot(in DeviceMatrix a, in DeviceMatrix b) => Device.Run(new DotVectors(Segments, a, b, Partial));

    public void Finish(in DeviceMatrix scalars, int index) => Device.Run(new FinishSum(Partial, scalars, index));

    /// <summary>The sum that the last kernel left. It waits for the device.</summary>
    public double Total()
    {
        Finish(total, 0);
        Device.Read(total, totalOnHost);
        return totalOnHost[0];
    }

    public double Dot(in DeviceMatrix a, in DeviceMatrix b)
    {
        BeginDot(a, b);
        return Total();
    }

    /// <summary>target ← scale · matrix · source + keep · target. The source may be of another space.</summary>
    public void Multiply(in DeviceSparse matrix, in DeviceMatrix source, in DeviceMatrix target, double scale = 1, double keep = 0) =>
        Device.Run(new GatherProduct(Segments, matrix, source, target, scale, keep));
}

/// <summary>
/// A vector's blocks in runs, one for each row of work. They do not depend on the threads, so neither does the order of a sum.
/// </summary>
internal readonly struct Segments(int blocks, int wanted)
{
    public readonly int Blocks = blocks;
    public readonly int Length = Math.Max(Math.Min(wanted, 1 + blocks / 16), Tile.Count(blocks, 1024));

    public int Count => Tile.Count(Blocks, Length);

    public WorkGrid Grid(long cost) => new(Count, VectorSpace.Width, cost * Length);

    [MethodImpl(Inline)]
    public int First(int row) => row * Length;

    [MethodImpl(Inline)]
    public int End(int row) => Math.Min(Blocks, (row + 1) * Length);
}

internal readonly struct AddVectors(Segments segments, DeviceMatrix source, DeviceMatrix target, double scale, double keep) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            T value = scale == 0 ? 0.0 : source.Load<T>(block, column) * scale;
            target.Store(block, column, keep == 0 ? value : T.MultiplyAdd(target.Load<T>(block, column), keep, value));
        }
    }
}

internal readonly struct MixVectors(Segments segments, DeviceMatrix weights, DeviceMatrix stack, DeviceMatrix target, double keep) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4L * weights.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            T sum = keep == 0 ? 0.0 : target.Load<T>(block, column) * keep;
            for (int j = 0; j < weights.Columns; j++)
            {
                sum = T.MultiplyAdd(stack.Load<T>(j * segments.Blocks + block, column), weights.Read<T>(0, j), sum);
            }

            target.Store(block, column, sum);
        }
    }
}

internal readonly struct DotVectors(Segments segments, DeviceMatrix a, DeviceMatrix b, DeviceMatrix partial) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int first = segments.First(row);
        partial.Store(row, column, a.Dot<T>(a.At(first, column), b, b.At(first, column), segments.End(row) - first));
    }
}

internal readonly struct FinishSum(DeviceMatrix partial, DeviceMatrix scalars, int index) : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(1, cost: 1);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int at = partial.Offset, end = at + partial.Rows * VectorSpace.Width; at < end; at += T.Width)
        {
            sum += T.Load(partial, at);
        }

        scalars.Write<T>(0, index, T.Sum(sum));
    }
}

/// <summary>See <see cref="VectorSpace.Multiply"/>. The target's slots beyond the matrix's rows are left alone.</summary>
internal readonly struct GatherProduct(
    Segments segments,
    DeviceSparse matrix,
    DeviceMatrix source,
    DeviceMatrix target,
    double scale,
    double keep
) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 8 + 16L * matrix.Values.Columns / Math.Max(1, matrix.Rows));

    [MethodImpl(Inline)]
    public static double Row<T>(in DeviceSparse matrix, in DeviceMatrix source, int slot) where T : struct, ILane<T>
    {
        double sum = 0;
        for (int entry = T.Read(matrix.RowStarts, slot), end = T.Read(matrix.RowStarts, slot + 1); entry < end; entry++)
        {
            sum += T.Read(matrix.Values, matrix.Values.Offset + entry) * T.Read(source, source.Offset + T.Read(matrix.Columns, entry));
        }

        return sum;
    }

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            for (int slot = block * VectorSpace.Width + column, last = Math.Min(matrix.Rows, slot + T.Width); slot < last; slot++)
            {
                T.Write(
                    target,
                    target.Offset + slot,
                    scale * Row<T>(matrix, source, slot) + (keep == 0 ? 0 : keep * T.Read(target, target.Offset + slot))
                );
            }
        }
    }
}
