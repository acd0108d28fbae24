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

    private StencilOperator(Workspace memory, SparseMatrix matrix, int[] slotOf, int[] neighbours)
        : base(memory, matrix, slotOf, neighbours.Length / 4) => this.neighbours = memory.Upload(neighbours);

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

        return new(memory, matrix, slotOf, [.. places.Append(-1).SelectMany(IEnumerable<int> (place) => place < 0 ? [0, 0, 0, 0] :
        [
            place % slice >= across ? blockAt[place - across] : 0,
            place % slice < slice - across ? blockAt[place + across] : 0,
            place >= slice ? blockAt[place - slice] : 0,
            place < blockAt.Length - slice ? blockAt[place + slice] : 0,
        ])]);
    }

    public override void Apply(in ProductArguments arguments) =>
        Space.Device.Run(new StencilProduct(Space.Segments, neighbours, arguments));

    public override void LinkNoise(double scale, RandomStream random, int chain, in DeviceMatrix target)
    {
        noise ??= Space.Vector(3);
        Space.Device.Run(new DrawStencilLinks(Space.Segments, neighbours, Ones, noise.Value, random, chain));
        Space.Device.Run(new SumStencilLinks(Space.Segments, neighbours, noise.Value, Math.Sqrt(scale), target));
    }
}

internal readonly struct StencilProduct(Segments segments, DeviceIndices neighbours, ProductArguments arguments) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 16);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        const int Width = VectorSpace.Width;
        T sum = 0.0;
        for (
            int block = Math.Max(1, segments.First(row)),
                end = Math.Min(segments.Blocks - 1, segments.End(row)),
                origin = arguments.X.Offset + column;
            block < end;
            block++
        )
        {
            int at = origin + block * Width;
            T around =
                T.Load(arguments.X, at - 1)
                + T.Load(arguments.X, at + 1)
                + (
                    T.Load(arguments.X, origin + T.Read(neighbours, 4 * block) * Width)
                    + T.Load(arguments.X, origin + T.Read(neighbours, 4 * block + 1) * Width)
                )
                + (
                    T.Load(arguments.X, origin + T.Read(neighbours, 4 * block + 2) * Width)
                    + T.Load(arguments.X, origin + T.Read(neighbours, 4 * block + 3) * Width)
                );
            sum += arguments.Finish(block * Width + column, T.Load(arguments.X, at), -around);
        }

        arguments.Partial.Store(row, column, sum);
    }
}

/// <summary>A normal for each link, kept at its lower end, in a vector for each axis.</summary>
internal readonly struct DrawStencilLinks(
    Segments segments,
    DeviceIndices neighbours,
    DeviceMatrix ones,
    DeviceMatrix links,
    RandomStream random,
    int chain
) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 300);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.First(row), end = Math.Min(segments.Blocks - 1, segments.End(row)); block < end; block++)
        {
            T own = ones.Load<T>(block, column);
            random.Normals(chain, block * VectorSpace.Width + column, out T first, out T second);
            T third = random.Normal<T>(chain, (segments.Blocks + block) * VectorSpace.Width + column);
            links.Store(block, column, first * own * ones.Load<T>(block, column + 1));
            links.Store(segments.Blocks + block, column, second * own * ones.Load<T>(T.Read(neighbours, 4 * block + 1), column));
            links.Store(2 * segments.Blocks + block, column, third * own * ones.Load<T>(T.Read(neighbours, 4 * block + 3), column));
        }
    }
}

/// <summary>Each voxel's links upwards, less its links downwards.</summary>
internal readonly struct SumStencilLinks(Segments segments, DeviceIndices neighbours, DeviceMatrix links, double scale, DeviceMatrix target)
    : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 16);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = Math.Max(1, segments.First(row)), end = segments.End(row), blocks = segments.Blocks; block < end; block++)
        {
            T sum = links.Load<T>(block, column) - links.Load<T>(block, column - 1)
                + links.Load<T>(blocks + block, column) - links.Load<T>(blocks + T.Read(neighbours, 4 * block), column)
                + links.Load<T>(2 * blocks + block, column) - links.Load<T>(2 * blocks + T.Read(neighbours, 4 * block + 2), column);
            target.Store(block, column, sum * scale);
        }
    }
}
