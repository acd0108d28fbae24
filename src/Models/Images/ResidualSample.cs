using MathNet.Numerics.Statistics;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Images;

/// <summary>
/// Keeps the values of some short lines of voxels as images stream past, to measure their <see cref="ResidualCorrelations"/>.
/// </summary>
internal sealed class ResidualSample
{
    private const int Starts = 500, Reach = 4, FewestVoxels = 25;

    private readonly List<(int Axis, int Distance, int One, int Other)> pairs = [];
    private readonly int[] sampled;
    private readonly Matrix series;
    private int seen;

    public ResidualSample(VoxelLattice lattice, int images)
    {
        var grid = lattice.Grid;
        int[] strides = [1, grid.Width, grid.Width * grid.Height];
        List<int> starts = [];
        for (int start = 0; start < lattice.Count; start += Tile.Count(lattice.Count, Starts))
        {
            starts.Add(start);
            for (int axis = 0; axis < 3; axis++)
            {
                for (int distance = 1; distance <= Reach && lattice.Coordinate(start, axis) + distance < grid.Sides[axis]; distance++)
                {
                    if (Array.BinarySearch(lattice.Voxels, lattice.Voxels[start] + distance * strides[axis]) is >= 0 and int other)
                    {
                        pairs.Add((axis, distance, start, other));
                    }
                }
            }
        }

        sampled = [.. starts.Union(pairs.Select(pair => pair.Other)).Order()];
        series = new(sampled.Length, images);
    }

    /// <summary>Notes the next image's values in the lattice's voxels, and hands them on.</summary>
    public double[] Keep(double[] image)
    {
        for (int i = 0; i < sampled.Length; i++)
        {
            series[i, seen] = image[sampled[i]];
        }

        seen++;
        return image;
    }

    /// <summary>A voxel that is not finite, or that leaves no residual, is passed over.</summary>
    /// <param name="device">Where to multiply.</param>
    /// <param name="design">A row for each image.</param>
    public ResidualCorrelations Measure(Device device, Matrix design)
    {
        var basis = Matrix.FromRows(Orthonormal.OfColumns(design).Basis);
        var residuals = series.Copy();
        Vectors.AddScaled(residuals.Values, -1, device.Product(device.Product(series, basis.Transpose()), basis).Values);
        Dictionary<int, double[]> units = [];
        var total = new double[design.Rows];
        foreach (var (i, voxel) in sampled.Index())
        {
            double length = Vectors.Norm(residuals.Row(i));
            if (length > 1e-9 * Vectors.Norm(series.Row(i)))
            {
                Vectors.Scale(residuals.Row(i), 1 / length);
                Vectors.AddScaled(total, 1, residuals.Row(i));
                units[voxel] = [.. residuals.Row(i)];
            }
        }

        var usable = pairs.FindAll(pair => units.ContainsKey(pair.One) && units.ContainsKey(pair.Other));
        var lags = usable.GroupBy(pair => (pair.Axis, pair.Distance))
            .Select(alike => (alike.Key.Axis, alike.Key.Distance, alike.Average(pair => Vectors.Dot(units[pair.One], units[pair.Other]))));
        double inflation = Vectors.Dot(total, total) / Math.Max(1, units.Count);
        return new([.. lags], usable.Count(pair => pair.Distance == 1), inflation, design.Rows - basis.Rows)
        {
            RowVariances = RowVariances([.. units.Values], basis),
        };
    }

    /// <summary>
    /// A residual's mean square, over one less its leverage. The rows differ if the two halves of the mask agree on which are the noisy
    /// ones, by more than chance would give once in a hundred, and if their sds vary by a tenth.
    /// </summary>
    private static double[]? RowVariances(double[][] residuals, Matrix basis)
    {
        int rows = basis.Columns, half = residuals.Length / 2;
        double[] left = [.. Enumerable.Range(0, rows).Select(row => 1 - Math.Pow(Vectors.Norm(basis.Column(row)), 2))];
        if (half < FewestVoxels || rows < 4 || left.Min() < 1e-6)
        {
            return null;
        }

        double[] first = MeanSquares(residuals[..half]), second = MeanSquares(residuals[half..]), both = MeanSquares(residuals);
        double agreement = Correlation.Pearson(first.Select(value => Math.Log(value)), second.Select(value => Math.Log(value)));
        bool differ = Math.Atanh(agreement) * Math.Sqrt(rows - 3) > 2.33 && both.StandardDeviation() > 0.2 * both.Average();
        return differ ? [.. both.Select(value => value / both.Average())] : null;

        double[] MeanSquares(double[][] some) => [.. left.Select((share, row) => some.Average(unit => unit[row] * unit[row]) / share)];
    }
}
