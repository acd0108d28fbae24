using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Models.Images;

/// <summary>A grey picture of the head for a report, on cubes that line up with x, y and z.</summary>
/// <param name="Grid">Those cubes. They cover the fitted images.</param>
/// <param name="Greys">From 0 for black to 255.</param>
internal sealed record Anatomy(ImageGrid Grid, byte[] Greys)
{
    private const int LongestSide = 160;

    /// <summary>The part of a picture that lies about an image. It may be on any grid in the same space.</summary>
    public static Anatomy Around(Image image, Image picture)
    {
        var anatomy = Of(image.Grid, picture.Grid, picture.Only("an anatomical image"));
        return anatomy.Greys.Any(grey => grey > 0) ? anatomy : throw new TesseraInputException(
            $"{picture.Name} has {picture.Grid}, and shows nothing where {image.Name} lies. Give an anatomical image in the same space.");
    }

    public static Anatomy Of(ImageGrid covered, ImageGrid grid, double[] volume)
    {
        double spacing = Enumerable.Range(0, 3).Min(axis => Math.Min(grid.Spacing(axis), covered.Spacing(axis)));
        var box = BoxAround(covered, finest: spacing / 2);
        var locator = new VoxelLocator(grid);
        double[] positive = [.. volume.Where((value, voxel) => voxel % 7 == 0 && value > 0).DefaultIfEmpty(1).Order()];
        double white = OrderStatistics.Quantile(positive, 0.99);
        var greys = new byte[box.VoxelCount];
        for (int cube = 0; cube < greys.Length; cube++)
        {
            int voxel = locator.Nearest(Centre(box, cube));
            greys[cube] = voxel >= 0 && volume[voxel] > 0 ? (byte)Math.Min(255, 255 * volume[voxel] / white) : default;
        }

        return new(box, greys);
    }

    /// <summary>A cube's x, y and z.</summary>
    public static (double X, double Y, double Z) Centre(ImageGrid box, int cube) => (
        box.Affine[3] + box.Affine[0] * box.Coordinate(cube, 0),
        box.Affine[7] + box.Affine[5] * box.Coordinate(cube, 1),
        box.Affine[11] + box.Affine[10] * box.Coordinate(cube, 2));

    private static ImageGrid BoxAround(ImageGrid grid, double finest)
    {
        double[] lengths = new double[3], middle = new double[3];
        for (int axis = 0; axis < 3; axis++)
        {
            lengths[axis] = Enumerable.Range(0, 3).Sum(j => Math.Abs(grid.Affine[4 * axis + j]) * grid.Sides[j]);
            middle[axis] = (grid.Position(0, axis) + grid.Position(grid.VoxelCount - 1, axis)) / 2;
        }

        double side = lengths.Max() > 0 ? Math.Max(finest, lengths.Max() / LongestSide) : 1;
        int[] counts = Array.ConvertAll(lengths, length => Math.Max(1, (int)Math.Round(length / side)));
        var affine = Matrix.Build(3, 4, (i, j) => j == 3 ? middle[i] - side * (counts[i] - 1) / 2 : i == j ? side : 0);
        return new(counts[0], counts[1], counts[2], affine.Values);
    }
}

/// <summary>Finds the voxel of a grid in which a point lies.</summary>
internal sealed class VoxelLocator(ImageGrid grid)
{
    private readonly int[] sides = grid.Sides;
    private readonly double[] origin = [grid.Affine[3], grid.Affine[7], grid.Affine[11]];
    private readonly double[] inverse = Matrix.Build(3, 3, (i, j) => grid.Affine[4 * i + j]).ToMathNet().Inverse().ToRowMajorArray();

    /// <summary>−1 for a point outside the grid.</summary>
    public int Nearest((double X, double Y, double Z) point)
    {
        double x = point.X - origin[0], y = point.Y - origin[1], z = point.Z - origin[2];
        int voxel = 0;
        for (int axis = 2; axis >= 0; axis--)
        {
            double place = Math.Floor(inverse[3 * axis] * x + inverse[3 * axis + 1] * y + inverse[3 * axis + 2] * z + 0.5);
            if (!(place >= 0 && place < sides[axis]))
            {
                return -1;
            }

            voxel = voxel * sides[axis] + (int)place;
        }

        return voxel;
    }
}
