using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>
/// target ← scale · (A + shift · I) · source + keep · target, for a sparse A. Lanes run across the source's columns,
/// so a block of vectors reads A once. The shift needs a square A.
/// </summary>
internal readonly struct SparseProduct(
    DeviceSparse matrix, DeviceMatrix source, DeviceMatrix target, double scale = 1, double shift = 0, double keep = 0)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 8 + 4L * matrix.Values.Columns / Math.Max(1, matrix.Rows));

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = shift == 0 ? 0.0 : source.Load<T>(row, column) * shift;
        for (int entry = T.Read(matrix.RowStarts, row), end = T.Read(matrix.RowStarts, row + 1); entry < end; entry++)
        {
            T neighbour = source.Load<T>(T.Read(matrix.Columns, entry), column);
            sum = T.MultiplyAdd(matrix.Values.Read<T>(0, entry), neighbour, sum);
        }

        sum *= scale;
        target.Store(row, column, keep == 0 ? sum : T.MultiplyAdd(target.Load<T>(row, column), keep, sum));
    }
}
