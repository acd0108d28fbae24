using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// A sum-to-zero constraint on each of some connected pieces, by kriging: x ← x − u · Σx / Σu in each, where Mu = 1. The
/// pieces are not linked, so one solve serves them all.
/// </summary>
internal sealed class PieceConstraints
{
    /// <summary>A piece is summed in runs of this many nodes, and then the runs are.</summary>
    private const int Run = 4096;

    private readonly VectorSpace space;
    private readonly DeviceSparse toRuns, toPieces;
    private readonly DeviceIndices pieceOf;
    private readonly DeviceMatrix runSums, sums, totals;

    public PieceConstraints(FieldOperator structure, IReadOnlyList<int[]> members)
    {
        space = structure.Space;
        var runs = new SparseMatrix.Builder(structure.Slots);
        List<int> pieceOfRun = [];
        int[] pieceOfSlot = [.. Enumerable.Repeat(-1, structure.Slots)];
        foreach (var (piece, nodes) in members.Index())
        {
            foreach (int[] slots in nodes.Select(node => structure.SlotOf[node]).Chunk(Run))
            {
                foreach (int slot in slots)
                {
                    runs.Add(slot, 1);
                    pieceOfSlot[slot] = piece;
                }

                runs.EndRow();
                pieceOfRun.Add(piece);
            }
        }

        toRuns = runs.Build().Upload(space.Memory);
        toPieces = SparseMatrix.Incidence(members.Count, [.. pieceOfRun]).Transpose().Upload(space.Memory);
        pieceOf = space.Memory.Upload(pieceOfSlot);
        runSums = space.Scalars(pieceOfRun.Count);
        sums = space.Scalars(members.Count);
        totals = space.Scalars(members.Count);
        Direction = space.Vector();
    }

    /// <summary>Receives u. Call <see cref="Prepare"/> after changing it.</summary>
    public DeviceMatrix Direction { get; }

    public void Prepare() => Sum(Direction, totals);

    public void Project(in DeviceMatrix x)
    {
        Sum(x, sums);
        space.Device.Run(new Divide(totals, sums));
        space.Device.Run(new SubtractOnPieces(space.Segments, pieceOf, sums, Direction, x));
    }

    private void Sum(in DeviceMatrix x, in DeviceMatrix target)
    {
        space.Device.Run(new LongRowProduct(toRuns, x, runSums));
        space.Device.Run(new SparseProduct(toPieces, runSums, target));
    }
}

/// <summary>x ← x − its piece's multiple · direction. A slot whose piece is −1 is left alone.</summary>
internal readonly struct SubtractOnPieces(
    Segments segments, DeviceIndices pieceOf, DeviceMatrix multiples, DeviceMatrix direction, DeviceMatrix x) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 16);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int copy = segments.Copy(row);
        int firstBlock = segments.Origin(row);
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            for (int lane = column; lane < column + T.Width; lane++)
            {
                int piece = T.Read(pieceOf, (block - firstBlock) * VectorSpace.Width + lane);
                if (piece >= 0)
                {
                    x.Write<T>(block, lane, x.Read<T>(block, lane) - multiples.Read<T>(piece, copy) * direction.Read<T>(block, lane));
                }
            }
        }
    }
}
