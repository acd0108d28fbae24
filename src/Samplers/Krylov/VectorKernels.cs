namespace Tessera.Samplers.Krylov;

/// <summary>See <see cref="VectorSpace.AddMultiple"/>. Factors with no rows count as ones.</summary>
internal readonly struct AddVectors(
    Segments segments, DeviceMatrix factors, DeviceMatrix source, DeviceMatrix target, double scale, double keep) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T factor = factors.Rows == 0 ? scale : scale * factors.Read<T>(0, segments.Copy(row));
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T value = scale == 0 ? 0.0 : source.Load<T>(block, column) * factor;
            target.Store(block, column, keep == 0 ? value : T.MultiplyAdd(target.Load<T>(block, column), keep, value));
        }
    }
}

internal readonly struct CopyFlaggedVectors(Segments segments, DeviceMatrix source, DeviceMatrix flags, DeviceMatrix target) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4L * target.Rows / segments.Blocks);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int rows = flags.Read<T>(0, segments.Copy(row)) > 0 ? target.Rows : 0;
        for (int top = 0; top < rows; top += segments.Blocks)
        {
            for (int block = top + segments.First<T>(row), end = top + segments.End(row); block < end; block += T.Members)
            {
                target.Store(block, column, source.Load<T>(block, column));
            }
        }
    }
}

internal readonly struct MixVectors(Segments segments, DeviceMatrix weights, DeviceMatrix stack, DeviceMatrix target, double keep)
    : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4L * weights.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int copy = segments.Copy(row);
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T sum = keep == 0 ? 0.0 : target.Load<T>(block, column) * keep;
            for (int j = 0; j < weights.Rows; j++)
            {
                sum = T.MultiplyAdd(stack.Load<T>(j * segments.Blocks + block, column), weights.Read<T>(j, copy), sum);
            }

            target.Store(block, column, sum);
        }
    }
}

/// <summary>The partial sums of b's dot product with each member of a stack. A segment's rows of them lie together.</summary>
internal readonly struct DotVectors(Segments segments, DeviceMatrix stack, DeviceMatrix b, DeviceMatrix partial) : IGroupKernel
{
    private readonly int count = stack.Rows / segments.Blocks;

    public WorkGrid Grid => segments.Grid(cost: 4L * count);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int j = 0; j < count; j++)
        {
            T sum = 0.0;
            for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
            {
                sum = T.MultiplyAdd(stack.Load<T>(j * segments.Blocks + block, column), b.Load<T>(block, column), sum);
            }

            partial.StoreSum(row * count + j, column, sum);
        }
    }
}

/// <summary>Adds up the segments' partial sums into scalars, of which each segment has left a row for each.</summary>
internal readonly struct FinishSum(DeviceMatrix partial, DeviceMatrix scalars, double scale = 1, double keep = 0) : IGroupKernel
{
    private const int Width = VectorSpace.Width;

    private readonly int segmentsPerCopy = partial.Rows / Math.Max(1, scalars.Rows * scalars.Columns);

    public WorkGrid Grid => WorkGrid.PerRow(scalars.Rows * scalars.Columns, 4L * Width * segmentsPerCopy, Width * segmentsPerCopy);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int copy = row / scalars.Rows;
        int which = row % scalars.Rows;
        T sum = 0.0;
        for (int at = T.Member * T.Width; at < segmentsPerCopy * Width; at += T.Members * T.Width)
        {
            sum += partial.Load<T>((copy * segmentsPerCopy + at / Width) * scalars.Rows + which, at & (Width - 1));
        }

        double total = scale * T.Sum(T.SumOverGroup(sum));
        if (T.Member == 0)
        {
            scalars.Write<T>(which, copy, keep == 0 ? total : total + keep * scalars.Read<T>(which, copy));
        }
    }
}

/// <summary>See <see cref="VectorSpace.Multiply"/>. The target's slots beyond the matrix's rows are left alone.</summary>
/// <param name="segments">The target's.</param>
/// <param name="matrix">That of one copy.</param>
/// <param name="source">Each of its copies has its elements end to end.</param>
/// <param name="sourceStep">The distance from one of those copies to the next.</param>
/// <param name="target">The result.</param>
/// <param name="scale">Multiplies the product.</param>
/// <param name="keep">Multiplies the target.</param>
internal readonly struct GatherProduct(
    Segments segments, DeviceSparse matrix, DeviceMatrix source, int sourceStep, DeviceMatrix target, double scale, double keep)
    : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 8 + 16L * matrix.Values.Columns / Math.Max(1, matrix.Rows));

    /// <summary>One row of the matrix, times the elements from a position of the source on.</summary>
    [MethodImpl(Inline)]
    public static double Row<T>(in DeviceSparse matrix, in DeviceMatrix source, int origin, int slot) where T : struct, ILane<T>
    {
        double sum = 0;
        for (int entry = T.Read(matrix.RowStarts, slot), end = T.Read(matrix.RowStarts, slot + 1); entry < end; entry++)
        {
            sum += T.Read(matrix.Values, matrix.Values.Offset + entry) * T.Read(source, origin + T.Read(matrix.Columns, entry));
        }

        return sum;
    }

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int firstBlock = segments.Origin(row);
        int from = source.Offset + segments.Copy(row) * sourceStep;
        int to = target.At(firstBlock, 0);
        for (int block = segments.First<T>(row) - firstBlock, end = segments.End(row) - firstBlock; block < end; block += T.Members)
        {
            for (int slot = block * VectorSpace.Width + column, last = Math.Min(matrix.Rows, slot + T.Width); slot < last; slot++)
            {
                double kept = keep == 0 ? 0 : keep * T.Read(target, to + slot);
                T.Write(target, to + slot, scale * Row<T>(matrix, source, from, slot) + kept);
            }
        }
    }
}

/// <summary>
/// Scalars ← a sparse matrix times each copy of a vector. The matrix has a few very long rows, so a group shares each.
/// </summary>
internal readonly struct LongRowProduct(DeviceSparse matrix, DeviceMatrix source, DeviceMatrix scalars) : IGroupKernel
{
    private readonly int sourceStep = source.Rows / scalars.Columns * VectorSpace.Width;

    public WorkGrid Grid
    {
        get
        {
            int length = matrix.Values.Columns / Math.Max(1, matrix.Rows);
            return WorkGrid.PerRow(matrix.Rows * scalars.Columns, cost: 16L * length + 8, members: length);
        }
    }

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int which = row / scalars.Columns;
        int copy = row % scalars.Columns;
        int origin = source.Offset + copy * sourceStep;
        double sum = 0;
        int end = T.Read(matrix.RowStarts, which + 1);
        for (int entry = T.Read(matrix.RowStarts, which) + T.Member; entry < end; entry += T.Members)
        {
            sum += matrix.Values.Read<T>(0, entry) * T.Read(source, origin + T.Read(matrix.Columns, entry));
        }

        scalars.WriteOnce<T>(which, copy, T.First(T.SumOverGroup(sum)));
    }
}
