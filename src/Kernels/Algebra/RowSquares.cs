using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>sums[i] ← Σⱼ weights[j] · source[i, j]².</summary>
internal readonly struct RowSquares(DeviceMatrix source, DeviceMatrix weights, DeviceMatrix sums) : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(source.Rows, cost: 4L * source.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int j = 0; j < source.PaddedColumns; j += T.Width)
        {
            T value = source.Load<T>(row, j);
            sum = T.MultiplyAdd(value * value, weights.Load<T>(0, j), sum);
        }

        sums.Write<T>(0, row, T.Sum(sum));
    }
}
