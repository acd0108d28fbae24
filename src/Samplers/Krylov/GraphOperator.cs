using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>Any sparse symmetric matrix, in compressed rows. A node's slot is its number.</summary>
internal sealed class GraphOperator : FieldOperator
{
    private readonly DeviceSparse links;
    private (DeviceSparse Ends, DeviceMatrix Noise)? incidence;

    public GraphOperator(Workspace memory, SparseMatrix matrix, int copies = 1)
        : base(memory, matrix, [.. Enumerable.Range(0, matrix.Rows)], Tile.Count(matrix.Rows, VectorSpace.Width), copies) =>
        links = RowsBySlot(matrix.Where((row, column) => row != column)).Upload(memory);

    public override FieldOperator WithCopies(int copies) => copies == Space.Copies ? this : new GraphOperator(Space.Memory, Matrix, copies);

    public override void Apply(in ProductArguments arguments) => Space.Device.Run(new GraphProduct(Space.Segments, links, arguments));

    public override void LinkNoise(in DeviceMatrix scales, RandomStream random, int chain, in DeviceMatrix target)
    {
        var (ends, noise) = incidence ??= Incidence();
        var segments = new Segments(noise.Rows / Space.Copies, Space.Device.Cut, Space.Copies);
        Space.Device.Run(new DrawGraphLinks(segments, scales, noise, random, chain));
        Space.Multiply(ends, noise, target);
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
            Space.Memory.Matrix(Space.Copies * Tile.Count(byLink.Rows, VectorSpace.Width), VectorSpace.Width)
        );
    }
}

/// <summary>Lanes cannot gather, so each row's sum is taken alone and parked in the target, to be loaded as a lane.</summary>
internal readonly struct GraphProduct(Segments segments, DeviceSparse links, ProductArguments arguments) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 16 + 16L * links.Values.Columns / links.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        const int Width = VectorSpace.Width;
        int origin = segments.Origin(row) * Width;
        int first = segments.First<T>(row) * Width + column;
        int end = segments.End(row) * Width;
        for (int at = first; at < end; at += T.Members * Width)
        {
            for (int slot = at; slot < at + T.Width; slot++)
            {
                double linked = GatherProduct.Row<T>(links, arguments.X, arguments.X.Offset + origin, slot - origin);
                T.Write(arguments.Target, arguments.Target.Offset + slot, linked);
            }
        }

        T scale = arguments.Scales.Read<T>(0, segments.Copy(row));
        T sum = 0.0;
        for (int at = first; at < end; at += T.Members * Width)
        {
            T linked = T.Load(arguments.Target, arguments.Target.Offset + at);
            sum += arguments.Finish(at, T.Load(arguments.X, arguments.X.Offset + at), linked * scale);
        }

        arguments.Partial.StoreSum(row, column, sum);
    }
}

/// <summary>A normal for each link, with its copy's scale as its variance.</summary>
internal readonly struct DrawGraphLinks(Segments segments, DeviceMatrix scales, DeviceMatrix links, RandomStream random, int chain)
    : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sd = T.Sqrt(scales.Read<T>(0, segments.Copy(row)));
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            links.Store(block, column, sd * random.Normal<T>(chain, block * VectorSpace.Width + column));
        }
    }
}

/// <summary>Standard normals, or with <paramref name="isSign"/> 1 their signs, times the mask.</summary>
internal readonly struct FillVector(Segments segments, DeviceMatrix target, DeviceMatrix mask, int isSign, RandomStream random, int chain)
    : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T draw = random.Normal<T>(chain, block * VectorSpace.Width + column);
            draw = isSign == 0 ? draw : T.IfLess(draw, 0.0, -1.0, 1.0);
            target.Store(block, column, draw * mask.Load<T>(block, column));
        }
    }
}
