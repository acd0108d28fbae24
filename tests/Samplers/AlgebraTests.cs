namespace Tessera.Tests;

public sealed class AlgebraTests
{
    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 2)]
    [InlineData(37, 37)]
    [InlineData(40, 3)]
    [InlineData(5, 0)]
    public void EigenpairsRebuildTheMatrix(int size, int rank)
    {
        var factor = Sample.Normals(size, rank, 1);
        var matrix = Matrix.Build(size, size, (i, j) => Sample.Sum(rank, k => (k % 2 == 0 ? 1 : -1) * factor[i, k] * factor[j, k]));
        var (values, vectors) = SymmetricEigen.Of(matrix);
        Assert.Equal(values.OrderDescending(), values);
        Check.Close(
            matrix.Values,
            Matrix.Build(size, size, (i, j) => Sample.Sum(size, k => vectors[k, i] * values[k] * vectors[k, j])).Values
        );
        Check.Close(
            Matrix.Build(size, size, (i, j) => i == j ? 1 : 0).Values,
            Matrix.Build(size, size, (i, j) => Vectors.Dot(vectors.Row(i), vectors.Row(j))).Values
        );
    }

    [Fact]
    public void CholeskySolvesAndWhitens()
    {
        var factor = Sample.Normals(9, 30, 1);
        var matrix = Matrix.Build(9, 9, (i, j) => Vectors.Dot(factor.Row(i), factor.Row(j)));
        double[] x = Sample.Normals(9, 2);
        var cholesky = DenseCholesky.Factor(matrix);
        Check.Close(x, cholesky.Solve(matrix.Apply(x)));
        Check.Close(matrix.ToMathNet().Cholesky().Factor.Inverse().ToRowMajorArray(), cholesky.InverseFactor().Values);
    }
}
