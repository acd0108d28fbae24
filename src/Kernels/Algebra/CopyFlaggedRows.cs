using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>Copies each row whose flag is above zero. The flags are one row, with a column for each.</summary>
internal readonly struct CopyFlaggedRows(DeviceMatrix source, DeviceMatrix flags, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 4);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        if (flags.Read<T>(0, row) > 0)
        {
            target.Store(row, column, source.Load<T>(row, column));
        }
    }
}
