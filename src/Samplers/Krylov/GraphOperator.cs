using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>Any sparse symmetric matrix, in compressed rows. A node's slot is its number.</summary>
internal sealed class GraphOperator : FieldOperator
{
    private readonly DeviceSparse links;
    private (DeviceSparse Ends, DeviceMatrix Noise)? incidence;

    public GraphOperator(Workspace memory, SparseMatrix matrix)
        : base(memory, matrix, [.. Enumerable.Range(0, matrix.Rows)], Tile.Count(matrix.Rows, VectorSpace.Width)) =>
        links = RowsBySlot(matrix.Where((row, column) => row != column)).Upload(memory);

    public override void Apply(in ProductArguments arguments) => Space.Device.Run(new GraphProduct(Space.Segments, links, arguments));

    public override void LinkNoise(double scale, RandomStream random, int chain, in DeviceMatrix target)
    {
        var (ends, noise) = incidence ??= Incidence();
        Space.Device.Run(new FillVector(new(noise.Rows, Space.Device.Cut.SegmentBlocks), noise, noise.SliceRows(0, 0), isSign: 0, random, chain));
        Space.Multiply(ends, noise, target, Math.Sqrt(scale));
    }

    /// <summary>A column for each link, whose outer product is that link's part of Q.</summary>
    private (DeviceSparse Ends, DeviceMatrix Noise) Incidence()
    {
        var ends = new SparseMatrix.Builder(Slots);
        foreach (var (row, column, value) in Matrix.Entries().Where(entry => entry.Row < entry.Column))
        {
            ends.Add(row, Math.Sqrt(Math.Abs(value)));
            ends.Add(column, Math.CopySign(Math.Sqrt(Math.Abs(value)), value));
            ends.EndRow();
        }

        var byLink = ends.Build();
        return (
            byLink.Transpose().Upload(Space.Memory),
            Space.Memory.Matrix(Tile.Count(byLink.Rows, VectorSpace.Width), VectorSpace.Width)
        );
    }
}

/// <summary>Lanes cannot gather, so each row's sum is taken alone and parked in the target, to be loaded as a lane.</summary>
internal readonly struct GraphProduct(Segments segments, DeviceSparse links, ProductArguments arguments) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 16 + 16L * links.Values.Columns / links.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int first = segments.First(row) * VectorSpace.Width + column, end = segments.End(row) * VectorSpace.Width;
        for (int at = first; at < end; at += VectorSpace.Width)
        {
            for (int slot = at; slot < at + T.Width; slot++)
            {
                T.Write(arguments.Target, arguments.Target.Offset + slot, GatherProduct.Row<T>(links, arguments.X, slot));
            }
        }

        T sum = 0.0;
        for (int at = first; at < end; at += VectorSpace.Width)
        {
            sum += arguments.Finish(
                at,
                T.Load(arguments.X, arguments.X.Offset + at),
                T.Load(arguments.Target, arguments.Target.Offset + at)
            );
        }

        arguments.Partial.Store(row, column, sum);
    }
}

/// <summary>Standard normals, or with <paramref name="isSign"/> 1 their signs, times the mask if it has any rows.</summary>
internal readonly struct FillVector(Segments segments, DeviceMatrix target, DeviceMatrix mask, int isSign, RandomStream random, int chain)
    : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            T draw = random.Normal<T>(chain, block * VectorSpace.Width + column);
            draw = isSign == 0 ? draw : T.IfLess(draw, 0.0, -1.0, 1.0);
            target.Store(block, column, mask.Rows == 0 ? draw : draw * mask.Load<T>(block, column));
        }
    }
}
