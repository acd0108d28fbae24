namespace Tessera.Models.Images;

/// <summary>How to read one grid's voxels in another's order, where the two have the same centres and differ in their axes.</summary>
/// <param name="Target">The grid whose order is wanted.</param>
/// <param name="Start">The source's voxel that is the target's first.</param>
/// <param name="Strides">How far the source's number moves for a step along each of the target's axes.</param>
internal sealed record AxisOrder(ImageGrid Target, int Start, int[] Strides)
{
    private static readonly int[][] Orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

    /// <summary>Null if the grids do not have the same voxels.</summary>
    public static AxisOrder? Between(ImageGrid source, ImageGrid target)
    {
        foreach (int[] axes in Orders)
        {
            for (int flips = 0; flips < 8; flips++)
            {
                if (Turned(source, axes, flips) is var turned && turned.Target.Matches(target))
                {
                    return turned;
                }
            }
        }

        return null;
    }

    /// <summary>Each volume is valid until the next is asked for.</summary>
    public IEnumerable<double[]> Rearrange(IEnumerable<double[]> volumes)
    {
        var turned = new double[Target.VoxelCount];
        foreach (double[] volume in volumes)
        {
            for (int line = 0; line < Target.Height * Target.Depth; line++)
            {
                int first = Start + line % Target.Height * Strides[1] + line / Target.Height * Strides[2];
                for (int i = 0; i < Target.Width; i++)
                {
                    turned[line * Target.Width + i] = volume[first + i * Strides[0]];
                }
            }

            yield return turned;
        }
    }

    /// <summary>The source with its axes in a new order, and reversed where a bit of <paramref name="flips"/> is set.</summary>
    private static AxisOrder Turned(ImageGrid source, int[] axes, int flips)
    {
        int[] sides = Array.ConvertAll(axes, axis => source.Sides[axis]), steps = [1, source.Width, source.Width * source.Height];
        int[] signs = [.. Enumerable.Range(0, 3).Select(j => (flips >> j & 1) == 0 ? 1 : -1)];
        int start = Enumerable.Range(0, 3).Sum(j => signs[j] > 0 ? 0 : (sides[j] - 1) * steps[axes[j]]);
        var affine = Matrix.Build(3, 4, (i, j) => j == 3 ? source.Position(start, i) : signs[j] * source.Affine[4 * i + axes[j]]);
        return new(new(sides[0], sides[1], sides[2], affine.Values), start, [.. axes.Zip(signs, (axis, sign) => sign * steps[axis])]);
    }
}
