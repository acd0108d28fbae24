using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>target ← diag(factors) · source.</summary>
internal readonly struct ScaleRows(DeviceMatrix factors, DeviceMatrix source, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 8);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Store(row, column, source.Load<T>(row, column) * factors.Read<T>(0, row));
}
