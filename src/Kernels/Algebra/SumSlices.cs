using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>Adds up the bands of <paramref name="slices"/>, each of the target's height, in order: a reduction's end.</summary>
internal readonly struct SumSlices(DeviceMatrix slices, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 4 * slices.Rows / Math.Max(1, target.Rows));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int source = row; source < slices.Rows; source += target.Rows)
        {
            sum += slices.Load<T>(source, column);
        }

        target.Store(row, column, sum);
    }
}
