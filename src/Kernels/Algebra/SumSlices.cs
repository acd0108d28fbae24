using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>Adds up the bands of <paramref name="slices"/>, each of the target's height, in order: a reduction's end.</summary>
internal readonly struct SumSlices(DeviceMatrix slices, DeviceMatrix target) : IGroupKernel
{
    private int Bands => slices.Rows / Math.Max(1, target.Rows);

    public WorkGrid Grid => WorkGrid.Over(target, cost: 4 * Bands) with { Members = Bands };

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int source = row + T.Member * target.Rows; source < slices.Rows; source += T.Members * target.Rows)
        {
            sum += slices.Load<T>(source, column);
        }

        target.StoreSum(row, column, sum);
    }
}
