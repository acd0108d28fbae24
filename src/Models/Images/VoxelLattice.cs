using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;

namespace Tessera.Models.Images;

/// <summary>Which of a mask's voxels are neighbours. They are numbered from 0, in the grid's order.</summary>
internal sealed class VoxelLattice
{
    private readonly int[] numbers;
    private readonly (int I, int J, int K)[] steps;

    /// <param name="grid">The grid.</param>
    /// <param name="voxels">The mask's voxels in it, ascending.</param>
    /// <param name="neighbourhood">26 for all that touch, 6 for faces, or 4 for faces within a slice.</param>
    public VoxelLattice(ImageGrid grid, int[] voxels, int neighbourhood)
    {
        (Grid, Voxels, Neighbourhood, numbers) = (grid, voxels, neighbourhood, new int[grid.VoxelCount]);
        Array.Fill(numbers, -1);
        for (int voxel = 0; voxel < voxels.Length; voxel++)
        {
            numbers[voxels[voxel]] = voxel;
        }

        bool[] moves = [grid.Width > 1, grid.Height > 1, grid.Depth > 1 && (neighbourhood > 4 || grid.Width == 1 || grid.Height == 1)];
        steps = [..
            from k in Reach(2)
            from j in Reach(1)
            from i in Reach(0)
            where i * i + j * j + k * k is var square && square > 0 && (square == 1 || neighbourhood == 26)
            select (i, j, k)];

        IEnumerable<int> Reach(int axis) => moves[axis] ? [-1, 0, 1] : [0];
    }

    public ImageGrid Grid { get; }

    public int[] Voxels { get; }

    public int Count => Voxels.Length;

    public int Neighbourhood { get; }

    /// <summary>The neighbours of a voxel that is far from any edge.</summary>
    public int MostNeighbours => steps.Length;

    public int Coordinate(int voxel, int axis) => Grid.Coordinate(Voxels[voxel], axis);

    /// <summary>No two neighbours have the same colour.</summary>
    public int Colour(int voxel) => Enumerable.Range(0, 3).Select(axis => Coordinate(voxel, axis) & 1)
        .Aggregate((colour, parity) => Neighbourhood == 26 ? 2 * colour + parity : colour ^ parity);

    /// <summary>In ascending order.</summary>
    public IEnumerable<int> Neighbours(int voxel)
    {
        int x = Coordinate(voxel, 0), y = Coordinate(voxel, 1), z = Coordinate(voxel, 2);
        foreach (var (i, j, k) in steps)
        {
            if ((uint)(x + i) < Grid.Width && (uint)(y + j) < Grid.Height && (uint)(z + k) < Grid.Depth
                && numbers[Voxels[voxel] + i + Grid.Width * (j + Grid.Height * k)] is >= 0 and var other)
            {
                yield return other;
            }
        }
    }

    /// <summary>The matrix with a weight for each pair of neighbours.</summary>
    public SparseMatrix Links(double weight)
    {
        var links = new SparseMatrix.Builder(Count);
        for (int voxel = 0; voxel < Count; voxel++)
        {
            foreach (int other in Neighbours(voxel))
            {
                links.Add(other, weight);
            }

            links.EndRow();
        }

        return links.Build();
    }

    /// <summary>The graph's Laplacian, without storing it on the device. The neighbours must be those of faces.</summary>
    public StencilOperator Stencil(Workspace memory, bool holdsIslands) =>
        StencilOperator.Of(memory, Laplacian(holdsIslands), Grid.Sides, Voxels);

    /// <param name="holdsIslands">Whether a voxel with no neighbour has a 1 on the diagonal.</param>
    public SparseMatrix Laplacian(bool holdsIslands)
    {
        var (matrix, around) = (new SparseMatrix.Builder(Count), new List<int>());
        for (int voxel = 0; voxel < Count; voxel++)
        {
            around.AddRange(Neighbours(voxel));
            matrix.Add(voxel, around.Count == 0 && holdsIslands ? 1 : around.Count);
            around.ForEach(other => matrix.Add(other, -1));
            around.Clear();
            matrix.EndRow();
        }

        return matrix.Build();
    }

    /// <summary>The connected pieces of some voxels, each ascending.</summary>
    public List<int[]> Pieces(IEnumerable<int> members)
    {
        int[] roots = [.. members];
        HashSet<int> unseen = [.. roots];
        List<int[]> pieces = [];
        foreach (int root in roots.Where(unseen.Remove))
        {
            List<int> piece = [root];
            for (int next = 0; next < piece.Count; next++)
            {
                piece.AddRange(Neighbours(piece[next]).Where(unseen.Remove));
            }

            pieces.Add([.. piece.Order()]);
        }

        return pieces;
    }

    /// <summary>The graph among some ascending voxels.</summary>
    public Graph GraphOf(int[] members) =>
        new(
            [.. members.Select(voxel => $"{voxel}")],
            [
                .. members
                    .SelectMany((voxel, from) => Neighbours(voxel).Select(other => (From: from, To: Array.BinarySearch(members, other))))
                    .Where(link => link.To > link.From),
            ]
        );
}
