using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices.Cuda;

/// <summary>Copies rows that lie end to end in one vector into a matrix, and leaves the gaps between its rows alone.</summary>
internal readonly struct UnpackRows(DeviceMatrix packed, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(target.Rows * target.Columns, cost: 8);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Write<T>(row / target.Columns, row % target.Columns, packed.Read<T>(0, row));
}
