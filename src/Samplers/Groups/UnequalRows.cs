using MathNet.Numerics.Statistics;
using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Groups;

/// <summary>
/// Fits whose rows are not equally noisy, as patients and controls may not be. The estimates stay as they are. With D the rows'
/// variances and R the matrix that leaves the residuals, their covariance is G⁻¹XᵀDXG⁻¹ times the squares over tr RD, and the degrees of
/// freedom are Satterthwaite's (Worsley and Friston 1995). For two groups that is nearly Welch's test.
/// </summary>
internal sealed class UnequalRows : VoxelFits
{
    private readonly VoxelFits equal;
    private readonly Func<Matrix, double[]?> variancesGiven;

    /// <summary>Takes a sum's weights to those that have its variance when the rows are equal.</summary>
    private readonly Matrix toEqual;

    /// <param name="equal">The fits, as if the rows were equal.</param>
    /// <param name="variances">Each row's, in any unit.</param>
    /// <param name="variancesGiven">See <see cref="RowVariancesGiven"/>.</param>
    public UnequalRows(VoxelFits equal, double[] variances, Func<Matrix, double[]?> variancesGiven)
    {
        this.variancesGiven = variancesGiven;
        this.equal = equal;
        RowVariances = variances;
        int rows = Design.Rows, size = Design.Columns;
        var qr = Design.ToMathNet().QR();
        var weighted = qr.Q.MapIndexed((row, _, value) => variances[row] * value);
        var middle = qr.Q.TransposeThisAndMultiply(weighted);
        double trace = variances.Sum() - middle.Trace();
        double ofSquare =
            Vectors.Dot(variances, variances) - 2 * Math.Pow(weighted.FrobeniusNorm(), 2) + Math.Pow(middle.FrobeniusNorm(), 2);
        Freedom = Math.Clamp((int)Math.Round(trace * trace / ofSquare), 1, equal.Freedom);

        var eigen = SymmetricEigen.Of(Matrix.Build(size, size, (i, j) => middle[i, j] * (rows - size) / trace));
        var axes = eigen.VectorRows.ToMathNet();
        var root = axes.TransposeThisAndMultiply(axes.MapIndexed((k, _, value) => Math.Sqrt(eigen.Values[k]) * value));
        toEqual = new(size, size, (qr.R.Transpose() * root * qr.R.Transpose().Inverse()).ToRowMajorArray());
    }

    public override Matrix Design => equal.Design;

    public override Matrix Estimates => equal.Estimates;

    public override int Freedom { get; }

    public override int[] Subjects => [.. Enumerable.Range(0, Design.Rows)];

    public override double[] RowVariances { get; }

    public override double[] SdBetweenSubjects => equal.SdBetweenSubjects;

    /// <summary>
    /// Whether the noisy rows are those that weigh most, or least, in some coefficient, by more than chance would give once in a hundred.
    /// If not, the plain errors are right on average, and steadier.
    /// </summary>
    public static bool Matter(Matrix design, double[] variances) => Orthonormal.OfColumns(design).Basis
        .Select(column => Array.ConvertAll(column, weight => weight * weight))
        .Where(shares => shares.StandardDeviation() > 0.01 / shares.Length)
        .Any(shares => Math.Abs(Correlation.Pearson(shares, variances)) * Math.Sqrt(shares.Length - 1) > 2.58);

    public override double[]? RowVariancesGiven(Matrix covariates) => variancesGiven(covariates);

    public override double[] Covariance(double[] one, double[] other) => equal.Covariance(toEqual.Apply(one), toEqual.Apply(other));

    public override IEnumerable<double[][]> ErrorPatterns(IReadOnlyList<double[]> sums) => equal.ErrorPatterns(sums);

    public override IEnumerable<double[]> Responses() => equal.Responses();
}
