using MathNet.Numerics.LinearAlgebra;
using Matrix = Tessera.Kernels.Memory.Matrix;

namespace Tessera.Samplers.Algebra;

/// <summary>Hands small matrices to MathNet, for the factorisations that only set-up needs.</summary>
internal static class MathNetMatrices
{
    public static Matrix<double> ToMathNet(this Matrix matrix) => CreateMatrix.Dense(matrix.Rows, matrix.Columns, (i, j) => matrix[i, j]);
}
