using Tessera.Models.Images;

namespace Tessera.Host.Report;

/// <summary>Sagittal, coronal and axial slices through one voxel, over a picture of the head, with their sides marked.</summary>
/// <param name="grid">The maps' grid.</param>
/// <param name="voxels">The mask, ascending.</param>
/// <param name="anatomy">The picture.</param>
internal sealed class OrthogonalViews(ImageGrid grid, int[] voxels, Anatomy anatomy)
{
    public const string Key = "In the three views through each peak, L and R are the left and right, and A and P the front and back.";

    private const int Margin = 12;

    private static readonly Plane[] Planes = [new(1, 2, "P", "A"), new(0, 2, "L", "R"), new(0, 1, "L", "R")];

    private readonly VoxelLocator inMap = new(grid);
    private readonly ImageGrid box = anatomy.Grid;

    /// <summary>The drawing's units for one pixel, so that its letters have one size whatever the picture's.</summary>
    private readonly double zoom = 160.0 / anatomy.Grid.Sides.Max();

    /// <summary>The more maps a page has, the fewer peaks of each it shows.</summary>
    public static int PeaksForEach(int maps) => Math.Clamp(40 / maps, 1, 10);

    /// <param name="caption">What the voxel is.</param>
    /// <param name="peak">Its number in the mask.</param>
    /// <param name="values">One for each of the mask's voxels. Where it is NaN, the head shows.</param>
    /// <param name="scale">Their colours.</param>
    public Html Render(string caption, int peak, IReadOnlyList<double> values, ColourScale scale)
    {
        double[] point = [.. Enumerable.Range(0, 3).Select(axis => grid.Position(voxels[peak], axis))];
        double height = Math.Max(Margin, zoom * Math.Max(box.Height, box.Depth)), left = 0;
        List<Html> views = [];
        foreach (var plane in Planes)
        {
            views.Add(View(plane, point, left + Margin, (height - zoom * box.Sides[plane.Up]) / 2, values, scale));
            left += zoom * box.Sides[plane.Across] + 2 * Margin;
        }

        string place = string.Join(", ", point.Select(value => Wording.Exact(Math.Round(value, 1) + 0.0)));
        return $"""
            <figure class="wide"><figcaption>{caption}, at ({place}) mm</figcaption>
            <svg class="views" role="img" aria-label="{caption}" viewBox="0 0 {left} {height}">{views}</svg></figure>
            """;
    }

    private Html View(Plane plane, double[] point, double left, double top, IReadOnlyList<double> values, ColourScale scale)
    {
        int width = box.Sides[plane.Across], height = box.Sides[plane.Up], through = 3 - plane.Across - plane.Up;
        double[] place = [.. point.Select((value, axis) => (value - box.Affine[4 * axis + 3]) / box.Affine[0])];
        int[] strides = [1, box.Width, box.Width * box.Height];
        int slice = Math.Clamp((int)Math.Round(place[through]), 0, box.Sides[through] - 1) * strides[through];
        string picture = Png.DataUrl(width, height, (x, y) =>
        {
            int cube = slice + x * strides[plane.Across] + (height - 1 - y) * strides[plane.Up];
            var (atX, atY, atZ) = Anatomy.Centre(box, cube);
            var exact = (through == 0 ? point[0] : atX, through == 1 ? point[1] : atY, through == 2 ? point[2] : atZ);
            int index = Array.BinarySearch(voxels, inMap.Nearest(exact));
            return index < 0 || double.IsNaN(values[index])
                ? 0x010101 * (anatomy.Greys[cube] * 3 / 4)
                : Convert.ToInt32(scale.ColourOf(values[index])[1..], 16);
        });
        double wide = zoom * width, high = zoom * height, baseline = top + high / 2 + 3;
        double crossX = left + zoom * (place[plane.Across] + 0.5), crossY = top + high - zoom * (place[plane.Up] + 0.5);
        return $"""
            <image x="{left}" y="{top}" width="{wide}" height="{high}" href="{picture}"/>
            <path d="M{left} {crossY}h{wide}M{crossX} {top}v{high}"/>
            <text x="{left - Margin / 2}" y="{baseline}">{plane.Left}</text>
            <text x="{left + wide + Margin / 2}" y="{baseline}">{plane.Right}</text>
            """;
    }

    /// <summary>The axes that run to the right and upwards, and the letters for the left and right edges.</summary>
    private sealed record Plane(int Across, int Up, string Left, string Right);
}
