using Tessera.Samplers.Diagnostics;

namespace Tessera.Host.Report;

/// <summary>
/// Evenly spaced slices through a mask, as near axial as the grid allows: the front at the top, and the left on the left.
/// </summary>
internal sealed class SliceMosaic
{
    private const int MostSlices = 24, PerRow = 6;

    private readonly ImageGrid grid;
    private readonly int[] voxels, slices;
    private readonly Func<int, int> background;
    private readonly Direction across, down, through;

    /// <param name="grid">The grid.</param>
    /// <param name="voxels">The mask, ascending.</param>
    /// <param name="anatomy">A volume to draw in grey. Without one, the mask is drawn.</param>
    public SliceMosaic(ImageGrid grid, int[] voxels, double[]? anatomy)
    {
        (this.grid, this.voxels) = (grid, voxels);
        List<int> axes = [0, 1, 2];
        through = Take(
            grid.Sides.Contains(1) ? Array.LastIndexOf(grid.Sides, 1) : axes.MaxBy(axis => Alignment(axis, 2)),
            world: 2,
            sign: 1
        );
        across = Take(axes.MaxBy(axis => Alignment(axis, 0)), world: 0, sign: 1);
        down = Take(axes[0], world: 1, sign: -1);
        int count = Math.Min(MostSlices, through.Length);
        slices = [.. Enumerable.Range(0, count).Select(i => (2 * i + 1) * through.Length / (2 * count))];

        double bright = anatomy is null ? 0 : OrderStatistics.Quantile([.. voxels.Select(voxel => anatomy[voxel]).Order()], 0.98);
        background = voxel =>
            0x010101
            * (
                bright > 0 ? (int)Math.Clamp(150 * anatomy![voxel] / bright, 0, 190)
                : Array.BinarySearch(voxels, voxel) >= 0 ? 110
                : 0
            );

        double Alignment(int axis, int world) => Math.Abs(grid.Affine[4 * world + axis]) / grid.Spacing(axis);

        Direction Take(int axis, int world, int sign)
        {
            axes.Remove(axis);
            int low = voxels.Min(voxel => grid.Coordinate(voxel, axis)),
                high = voxels.Max(voxel => grid.Coordinate(voxel, axis)),
                stride = grid.Sides[..axis].Aggregate(1, (a, b) => a * b);
            return sign * grid.Affine[4 * world + axis] >= 0
                ? new(axis, low * stride, stride, high - low + 1)
                : new(axis, high * stride, -stride, high - low + 1);
        }
    }

    /// <summary>A figure of a value for each of the mask's voxels. Where it is NaN, the background shows.</summary>
    public Html Render(string caption, IReadOnlyList<double> values, ColourScale scale)
    {
        int columns = Math.Min(PerRow, slices.Length),
            width = across.Length + 2,
            height = down.Length + 2,
            rows = Tile.Count(slices.Length, columns);
        string picture = Png.DataUrl(
            columns * width,
            rows * height,
            (x, y) =>
            {
                int slice = y / height * columns + x / width,
                    i = x % width - 1,
                    j = y % height - 1;
                if (slice >= slices.Length || (uint)i >= across.Length || (uint)j >= down.Length)
                {
                    return 0;
                }

                int voxel = across.At(i) + down.At(j) + through.At(slices[slice]),
                    index = Array.BinarySearch(voxels, voxel);
                return index < 0 || double.IsNaN(values[index])
                    ? background(voxel)
                    : Convert.ToInt32(scale.ColourOf(values[index])[1..], 16);
            }
        );
        double shape = columns * width * grid.Spacing(across.Axis) / (rows * height * grid.Spacing(down.Axis));
        return $"""
            <figure class="wide"><figcaption>{caption}</figcaption>
            <img class="slices" alt="{caption}" style="aspect-ratio:{shape:F4};max-width:{(slices.Length == 1 ? 22 : 60)
                * shape:F1}rem" src="{picture}">{scale.Legend(hasNoData: false)}</figure>
            """;
    }

    /// <summary>A walk along one of the grid's axes, over the mask's extent.</summary>
    private sealed record Direction(int Axis, int Start, int Stride, int Length)
    {
        public int At(int step) => Start + step * Stride;
    }
}
