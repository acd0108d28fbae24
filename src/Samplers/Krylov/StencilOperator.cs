using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// A matrix with −1 between face neighbours of a masked lattice, which stores none of them. The blocks that touch the mask
/// are kept, eight voxels along the first axis in each. Neighbours on that axis are the adjacent slots, and a block lists
/// its four others. The first and last blocks are empty, and stand for any that is missing.
/// </summary>
internal sealed class StencilOperator : FieldOperator
{
    private const int Width = VectorSpace.Width;

    private readonly DeviceIndices neighbours;
    private DeviceMatrix? noise;

    private StencilOperator(Workspace memory, SparseMatrix matrix, int[] slotOf, DeviceIndices neighbours, int copies)
        : base(memory, matrix, slotOf, neighbours.Length / 4, copies) => this.neighbours = neighbours;

    /// <param name="memory">Owns the operator.</param>
    /// <param name="matrix">The matrix itself, for its diagonal and for preconditioners.</param>
    /// <param name="sides">The box's three sides, the first running fastest.</param>
    /// <param name="voxels">The mask, ascending.</param>
    public static StencilOperator Of(Workspace memory, SparseMatrix matrix, int[] sides, int[] voxels)
    {
        // A row of blocks ends in a spare slot, so that it is never taken for the neighbour of the next row.
        int across = sides[0] / Width + 1, slice = across * sides[1];
        int[] blockAt = new int[checked(slice * sides[2])], slotOf = new int[voxels.Length];
        List<int> places = [-1];
        foreach (var (node, voxel) in voxels.Index())
        {
            int x = voxel % sides[0], place = voxel / sides[0] * across + x / Width;
            if (places[^1] != place)
            {
                bool wouldTouch = node > 0 && x % Width == 0 && slotOf[node - 1] % Width == Width - 1 && places[^1] != place - 1;
                places.AddRange(wouldTouch ? [-1, place] : [place]);
                blockAt[place] = places.Count - 1;
            }

            slotOf[node] = blockAt[place] * Width + x % Width;
        }

        int[] neighbours = [.. places.Append(-1).SelectMany(IEnumerable<int> (place) => place < 0 ? [0, 0, 0, 0] :
        [
            place % slice >= across ? blockAt[place - across] : 0,
            place % slice < slice - across ? blockAt[place + across] : 0,
            place >= slice ? blockAt[place - slice] : 0,
            place < blockAt.Length - slice ? blockAt[place + slice] : 0,
        ])];
        return new(memory, matrix, slotOf, memory.Upload(neighbours), copies: 1);
    }

    public override FieldOperator WithCopies(int copies) =>
        copies == Space.Copies ? this : new StencilOperator(Space.Memory, Matrix, SlotOf, neighbours, copies);

    public override void Apply(in ProductArguments arguments) =>
        Space.Device.Run(new StencilProduct(Space.Segments, neighbours, arguments));

    public override void LinkNoise(in DeviceMatrix scales, RandomStream random, int chain, in DeviceMatrix target)
    {
        noise ??= Space.Vector(3);
        Space.Device.Run(new DrawStencilLinks(Space.Segments, neighbours, Ones, noise.Value, random, chain));
        Space.Device.Run(new SumStencilLinks(Space.Segments, neighbours, noise.Value, scales, target));
    }
}

internal readonly struct StencilProduct(Segments segments, DeviceIndices neighbours, ProductArguments arguments) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 16);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        const int Width = VectorSpace.Width;
        var x = arguments.X;
        int firstBlock = segments.Origin(row);
        int origin = x.At(firstBlock, column);
        T scale = -arguments.Scales.Read<T>(0, segments.Copy(row));
        T sum = 0.0;
        for (int block = segments.FirstInner<T>(row), end = segments.EndInner(row); block < end; block += T.Members)
        {
            int at = origin + block * Width;
            T along = T.Load(x, at - 1) + T.Load(x, at + 1);
            T across = T.Load(x, origin + T.Read(neighbours, 4 * block) * Width)
                + T.Load(x, origin + T.Read(neighbours, 4 * block + 1) * Width);
            T above = T.Load(x, origin + T.Read(neighbours, 4 * block + 2) * Width)
                + T.Load(x, origin + T.Read(neighbours, 4 * block + 3) * Width);
            sum += arguments.Finish((firstBlock + block) * Width + column, T.Load(x, at), (along + across + above) * scale);
        }

        arguments.Partial.StoreSum(row, column, sum);
    }
}

/// <summary>A stencil's kernels pass over the empty block at each end of a copy. These count blocks from the copy's first.</summary>
internal static class InnerBlocks
{
    [MethodImpl(Inline)]
    public static int FirstInner<T>(this in Segments segments, int row) where T : struct, ILane<T>
    {
        int first = segments.First<T>(row) - segments.Origin(row);
        return first == 0 ? T.Members : first;
    }

    [MethodImpl(Inline)]
    public static int EndInner(this in Segments segments, int row) =>
        Math.Min(segments.BlocksPerCopy - 1, segments.End(row) - segments.Origin(row));
}

/// <summary>A normal for each link, kept at its lower end, in a vector for each axis.</summary>
internal readonly struct DrawStencilLinks(
    Segments segments, DeviceIndices neighbours, DeviceMatrix ones, DeviceMatrix links, RandomStream random, int chain) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 300);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.FirstInner<T>(row), end = segments.EndInner(row); block < end; block += T.Members)
        {
            int place = segments.Origin(row) + block;
            T own = ones.Load<T>(block, column);
            random.Normals(chain, place * VectorSpace.Width + column, out T first, out T second);
            T third = random.Normal<T>(chain, (segments.Blocks + place) * VectorSpace.Width + column);
            links.Store(place, column, first * own * ones.Load<T>(block, column + 1));
            links.Store(segments.Blocks + place, column, second * own * ones.Load<T>(T.Read(neighbours, 4 * block + 1), column));
            links.Store(2 * segments.Blocks + place, column, third * own * ones.Load<T>(T.Read(neighbours, 4 * block + 3), column));
        }
    }
}

/// <summary>Each voxel's links upwards, less its links downwards.</summary>
internal readonly struct SumStencilLinks(
    Segments segments, DeviceIndices neighbours, DeviceMatrix links, DeviceMatrix scales, DeviceMatrix target)
    : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 16);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int first = segments.Origin(row);
        int second = first + segments.Blocks;
        int third = second + segments.Blocks;
        T sd = T.Sqrt(scales.Read<T>(0, segments.Copy(row)));
        for (int block = segments.FirstInner<T>(row), end = segments.EndInner(row); block < end; block += T.Members)
        {
            T sum = links.Load<T>(first + block, column) - links.Load<T>(first + block, column - 1)
                + links.Load<T>(second + block, column) - links.Load<T>(second + T.Read(neighbours, 4 * block), column)
                + links.Load<T>(third + block, column) - links.Load<T>(third + T.Read(neighbours, 4 * block + 2), column);
            target.Store(first + block, column, sum * sd);
        }
    }
}
