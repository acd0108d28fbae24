using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>sums[i] ← Σⱼ weights[j] · source[i, j]².</summary>
internal readonly struct RowSquares(DeviceMatrix source, DeviceMatrix weights, DeviceMatrix sums) : IGroupKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(source.Rows, cost: 4L * source.Columns, members: source.Columns / 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int j = T.Member * T.Width; j < source.PaddedColumns; j += T.Members * T.Width)
        {
            T value = source.Load<T>(row, j);
            sum = T.MultiplyAdd(value * value, weights.Load<T>(0, j), sum);
        }

        sums.WriteOnce<T>(0, row, T.Sum(T.SumOverGroup(sum)));
    }
}
