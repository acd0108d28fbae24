using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Tests;

/// <summary>Seeded inputs.</summary>
internal static class Sample
{
    public static double[] Normals(int count, int seed) =>
        [.. MathNet.Numerics.Distributions.Normal.Samples(new Random(seed), 0, 1).Take(count)];

    public static Matrix Normals(int rows, int columns, int seed) => new(rows, columns, Normals(rows * columns, seed));

    public static Matrix Positive(int rows, int columns, int seed) =>
        new(rows, columns, Array.ConvertAll(Normals(rows * columns, seed), Math.Exp));

    public static double Sum(int count, Func<int, double> term) => Enumerable.Range(0, count).Sum(term);

    public static Matrix<double> ToMathNet(this SparseMatrix matrix)
    {
        var dense = Matrix<double>.Build.Dense(matrix.Rows, matrix.ColumnCount);
        for (int row = 0; row < matrix.Rows; row++)
        {
            for (int entry = matrix.RowStarts[row]; entry < matrix.RowStarts[row + 1]; entry++)
            {
                dense[row, matrix.Columns[entry]] += matrix.Values[entry];
            }
        }

        return dense;
    }
}
