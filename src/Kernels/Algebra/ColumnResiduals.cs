using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>
/// Partial sums of ‖yⱼ − λⱼ xⱼ‖² for each column j: row s of <paramref name="partial"/> takes the s-th run of rows.
/// <see cref="SumSlices"/> finishes the sum.
/// </summary>
internal readonly struct ColumnResiduals(DeviceMatrix y, DeviceMatrix x, DeviceMatrix lambda, DeviceMatrix partial)
    : IKernel
{
    private readonly int run = Tile.Count(x.Rows, partial.Rows);

    public WorkGrid Grid => WorkGrid.Over(partial, cost: 8L * run);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0, factor = -lambda.Load<T>(0, column);
        for (int i = row * run, end = Math.Min(i + run, x.Rows); i < end; i++)
        {
            T residual = T.MultiplyAdd(factor, x.Load<T>(i, column), y.Load<T>(i, column));
            sum = T.MultiplyAdd(residual, residual, sum);
        }

        partial.Store(row, column, sum);
    }
}
