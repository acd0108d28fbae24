using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// A sum-to-zero constraint on each of some connected pieces, by kriging: x ← x − u · Σx / Σu in each, where Mu = 1. The
/// pieces are not linked, so one solve serves them all.
/// </summary>
internal sealed class PieceConstraints
{
    private const int Run = 512;

    private readonly VectorSpace space, runs, pieces;
    private readonly DeviceSparse toRuns, toPieces, spread;
    private readonly DeviceMatrix runSums, sums, totals, direction, multiples;

    public PieceConstraints(FieldOperator structure, IReadOnlyList<int[]> members)
    {
        var memory = structure.Space.Memory;
        var parts = members.SelectMany((nodes, piece) => nodes.Chunk(Run).Select(run => (Piece: piece, Nodes: run))).ToList();
        (space, runs, pieces) = (structure.Space, Space(parts.Count), Space(members.Count));
        var byRun = Rows(parts.Select(part => part.Nodes));
        toRuns = structure.ColumnsBySlot(byRun).Upload(memory);
        toPieces = SparseMatrix.Incidence(members.Count, [.. parts.Select(part => part.Piece)]).Transpose().Upload(memory);
        spread = structure.RowsBySlot(Rows(members).Transpose()).Upload(memory);
        (runSums, sums, totals, direction, multiples) = (runs.Vector(), pieces.Vector(), pieces.Vector(), space.Vector(), space.Vector());

        VectorSpace Space(int size) => new(memory, Math.Max(1, Tile.Count(size, VectorSpace.Width)));

        SparseMatrix Rows(IEnumerable<int[]> rows)
        {
            var builder = new SparseMatrix.Builder(structure.Size);
            foreach (int[] nodes in rows)
            {
                Array.ForEach(nodes, node => builder.Add(node, 1));
                builder.EndRow();
            }

            return builder.Build();
        }
    }

    /// <summary>Receives u. Call <see cref="Prepare"/> after changing it.</summary>
    public DeviceMatrix Direction => direction;

    public void Prepare() => Sum(direction, totals);

    public void Project(in DeviceMatrix x)
    {
        Sum(x, sums);
        space.Device.Run(new DivideByDiagonal(pieces.Segments, totals, isRoot: 0, 1, sums, sums, pieces.Partial));
        space.Multiply(spread, sums, multiples);
        space.Device.Run(new Hadamard(multiples, direction, x, scale: -1, keep: 1));
    }

    private void Sum(in DeviceMatrix x, in DeviceMatrix target)
    {
        runs.Multiply(toRuns, x, runSums);
        pieces.Multiply(toPieces, runSums, target);
    }
}
