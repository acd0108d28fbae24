using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>The left factor of a product: a matrix, or its transpose at no cost.</summary>
internal readonly struct Operand(DeviceMatrix matrix, int rows, int depth, int rowStep, int depthStep)
{
    public readonly DeviceMatrix Matrix = matrix;
    public readonly int Rows = rows;
    public readonly int Depth = depth;
    public readonly int RowStep = rowStep;
    public readonly int DepthStep = depthStep;

    public static implicit operator Operand(DeviceMatrix matrix) =>
        new(matrix, matrix.Rows, matrix.Columns, matrix.Stride, 1);

    public static Operand Transposed(DeviceMatrix matrix) => new(matrix, matrix.Columns, matrix.Rows, 1, matrix.Stride);
}
