using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Groups;

/// <summary>
/// One hypothesis of a <see cref="PermutationTest"/>: the part of its covariate that the others leave, and shuffles of that. Shuffling
/// that part is Smith's method in Winkler et al. (2014).
/// </summary>
internal sealed class ShuffledCovariate
{
    private readonly int[]? subjects;

    /// <summary>
    /// An orthonormal basis of the other covariates, and the tested one's own part at unit length; both of weighted rows.
    /// </summary>
    private readonly IReadOnlyList<double[]> others;
    private readonly double[] tested;

    /// <summary>
    /// They make the rows equally noisy, or a small noisy group's own t would have heavier tails than its shuffles'. They are found
    /// without the tested covariate, since weights that knew of it would favour the rows that agree with it.
    /// </summary>
    private readonly double[] weights;

    /// <param name="fits">The voxels' fits.</param>
    /// <param name="sum">The weighted sum of their coefficients that is zero under the hypothesis.</param>
    public ShuffledCovariate(VoxelFits fits, double[] sum)
    {
        subjects = fits.Subjects;
        var directions = new Orthonormal();
        directions.TryAdd(sum, out _);
        for (int j = 0; j < sum.Length; j++)
        {
            directions.TryAdd([.. sum.Select((_, k) => j == k ? 1.0 : 0)], out _);
        }

        double[][] columns = [.. directions.Basis.Reverse().Select(direction => fits.Design.Apply(direction))];
        double[]? variances = columns.Length > 1 ? fits.RowVariancesGiven(Matrix.FromRows(columns[..^1]).Transpose()) : null;
        weights = [.. columns[0].Select((_, row) => 1 / Math.Sqrt(variances?[row] ?? 1))];
        var span = new Orthonormal();
        Array.ForEach(columns, column => span.TryAdd(Weighted(column), out _));
        others = [.. span.Basis.SkipLast(1)];
        tested = span.Basis[^1];
    }

    /// <summary>
    /// Rows whose products with the images are scores; the first is the data's own. Exchangeable rows are permuted if a constant is among
    /// the others. Otherwise each subject's sign is flipped, which needs symmetric errors and not equal variances.
    /// </summary>
    public Matrix Shuffles(int count, Random random)
    {
        bool permutes = subjects is null && Vectors.Norm(WithoutOthers([.. tested.Select(_ => 1.0)])) < 1e-6;
        List<double[]> shuffles = [Weighted(tested)];
        while (shuffles.Count < count)
        {
            double[] shuffled = [.. tested];
            if (permutes)
            {
                random.Shuffle(shuffled);
            }
            else
            {
                int[] signs = Array.ConvertAll(tested, _ => random.NextDouble() < 0.5 ? -1 : 1);
                shuffled = [.. tested.Select((value, row) => signs[subjects?[row] ?? row] * value)];
            }

            if (Vectors.Norm(WithoutOthers(shuffled)) is > 1e-6 and var length)
            {
                Vectors.Scale(shuffled, 1 / length);
                shuffles.Add(Weighted(shuffled));
            }
        }

        return Matrix.FromRows(shuffles);
    }

    /// <summary>For each column of some images, the data's own score, and the squares that the other covariates leave.</summary>
    public (double[] Scores, double[] Squares) Observe(Matrix images)
    {
        double[][] projections = [.. others.Select(unit => Project(images, unit))];
        double[] squares = new double[images.Columns], residuals = new double[images.Columns];
        for (int row = 0; row < images.Rows; row++)
        {
            images.Row(row).CopyTo(residuals);
            Vectors.Scale(residuals, weights[row]);
            for (int j = 0; j < projections.Length; j++)
            {
                Vectors.AddScaled(residuals, -others[j][row], projections[j]);
            }

            for (int voxel = 0; voxel < squares.Length; voxel++)
            {
                squares[voxel] += residuals[voxel] * residuals[voxel];
            }
        }

        return (Project(images, tested), squares);
    }

    private double[] Weighted(double[] values) => [.. values.Zip(weights, (value, weight) => value * weight)];

    /// <summary>It changes the vector, and returns it.</summary>
    private double[] WithoutOthers(double[] vector)
    {
        foreach (double[] unit in others)
        {
            Vectors.AddScaled(vector, -Vectors.Dot(vector, unit), unit);
        }

        return vector;
    }

    private double[] Project(Matrix images, double[] direction)
    {
        var projection = new double[images.Columns];
        for (int row = 0; row < images.Rows; row++)
        {
            Vectors.AddScaled(projection, direction[row] * weights[row], images.Row(row));
        }

        return projection;
    }
}
