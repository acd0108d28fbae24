using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>Copies each column whose flag is above zero.</summary>
internal readonly struct CopyFlaggedColumns(DeviceMatrix source, DeviceMatrix flags, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 6);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Store(row, column, T.IfLess(0.0, flags.Load<T>(0, column), source.Load<T>(row, column), target.Load<T>(row, column)));
}
