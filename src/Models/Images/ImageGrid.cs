using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>A box of voxels, and where it lies in space. Voxel (i, j, k) is number i + Width · (j + Height · k).</summary>
public sealed class ImageGrid
{
    /// <summary>Above this many voxels a grid is refused: a cube of side 645.</summary>
    internal const int MostVoxels = 1 << 28;

    /// <summary>Creates a grid.</summary>
    /// <param name="width">Voxels along i.</param>
    /// <param name="height">Voxels along j.</param>
    /// <param name="depth">Voxels along k.</param>
    /// <param name="affine">See <see cref="Affine"/>. By default voxels are 1 mm cubes.</param>
    /// <exception cref="TesseraInputException">A size is out of range, or the affine is not 12 finite numbers.</exception>
    public ImageGrid(int width, int height, int depth, IEnumerable<double>? affine = null)
    {
        (Width, Height, Depth, Affine) = (width, height, depth, [.. affine ?? [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]]);
        if (Math.Min(width, Math.Min(height, depth)) < 1 || (double)width * height * depth > MostVoxels)
        {
            throw new TesseraInputException(
                $"A grid cannot be {width} × {height} × {depth}. Give it from 1 to {Wording.Count(MostVoxels, "voxel")}."
            );
        }

        if (Affine.Count != 12 || !Affine.All(double.IsFinite))
        {
            throw new TesseraInputException("An affine is three rows of four finite numbers. Give those twelve, row by row.");
        }
    }

    /// <summary>Voxels along i, which runs fastest.</summary>
    public int Width { get; }

    /// <summary>Voxels along j.</summary>
    public int Height { get; }

    /// <summary>Voxels along k.</summary>
    public int Depth { get; }

    /// <summary>The three rows of four numbers that take (i, j, k, 1) to (x, y, z), in millimetres.</summary>
    public IReadOnlyList<double> Affine { get; }

    /// <summary>The number of voxels.</summary>
    public int VoxelCount => Width * Height * Depth;

    /// <summary>The header of the file that the grid came from, whose geometry its maps repeat exactly.</summary>
    internal byte[]? Header { get; init; }

    internal int[] Sides => [Width, Height, Depth];

    internal double VoxelVolume => Math.Abs(Enumerable.Range(0, 3).Sum(j =>
        Affine[j] * (Affine[4 + (j + 1) % 3] * Affine[8 + (j + 2) % 3] - Affine[4 + (j + 2) % 3] * Affine[8 + (j + 1) % 3])));

    /// <summary>The sizes, the voxel's sides and the first voxel's place.</summary>
    public override string ToString() =>
        $"{Width} × {Height} × {Depth} voxels of {string.Join(" × ", Enumerable.Range(0, 3).Select(axis => Wording.Rounded(Spacing(axis), 4)))} mm, "
        + $"from ({Point(0)}) to ({Point(VoxelCount - 1)})";

    /// <summary>A voxel's i, j or k.</summary>
    internal int Coordinate(int voxel, int axis) => axis == 0 ? voxel % Width : axis == 1 ? voxel / Width % Height : voxel / Width / Height;

    /// <summary>A voxel's x, y or z.</summary>
    internal double Position(int voxel, int axis) =>
        Affine[4 * axis + 3] + Enumerable.Range(0, 3).Sum(j => Affine[4 * axis + j] * Coordinate(voxel, j));

    internal double Spacing(int axis) => Vectors.Norm([Affine[axis], Affine[4 + axis], Affine[8 + axis]]);

    /// <summary>Whether the grids have the same voxels, to a twentieth of one.</summary>
    internal bool Matches(ImageGrid other)
    {
        double tolerance = Enumerable.Range(0, 3).Min(Spacing) / 20;
        int[] corners = [0, Width - 1, Width * (Height - 1), Width * Height * (Depth - 1), VoxelCount - 1];
        return Sides.SequenceEqual(other.Sides)
            && corners.All(corner =>
                Enumerable.Range(0, 3).All(axis => Math.Abs(Position(corner, axis) - other.Position(corner, axis)) <= tolerance)
            );
    }

    private string Point(int voxel) =>
        string.Join(", ", Enumerable.Range(0, 3).Select(axis => Wording.Rounded(Math.Round(Position(voxel, axis), 2) + 0.0, 6)));
}
