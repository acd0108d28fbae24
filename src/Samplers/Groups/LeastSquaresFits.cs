using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Groups;

/// <summary>Least squares in each voxel. It keeps no image, and reads them again whenever they are wanted.</summary>
internal sealed class LeastSquaresFits(Matrix design, Matrix gram, Matrix estimates, IEnumerable<double[]> responses) : VoxelFits
{
    public override Matrix Design => design;

    public override Matrix Estimates => estimates;

    public override int Freedom => design.Rows - design.Columns;

    public override int[]? Subjects => null;

    public override double[] Covariance(double[] one, double[] other)
    {
        double[] covariances = [.. estimates.Row(design.Columns)];
        Vectors.Scale(covariances, Vectors.Dot(one, DenseCholesky.Factor(gram).Solve(other)) / Freedom);
        return covariances;
    }

    public override IEnumerable<double[][]> ErrorPatterns(IReadOnlyList<double[]> sums)
    {
        double[] lengths = Array.ConvertAll(estimates.Row(design.Columns).ToArray(), Math.Sqrt);
        foreach (var (row, residuals) in responses.Index())
        {
            for (int j = 0; j < design.Columns; j++)
            {
                Vectors.AddScaled(residuals, -design[row, j], estimates.Row(j));
            }

            for (int voxel = 0; voxel < residuals.Length; voxel++)
            {
                residuals[voxel] /= lengths[voxel];
            }

            yield return [.. sums.Select(_ => residuals)];
        }
    }

    public override IEnumerable<double[]> Responses() => responses;
}
