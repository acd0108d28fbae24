using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>Row i of the target ← row chosen[i] of the source.</summary>
internal readonly struct GatherRows(DeviceMatrix source, DeviceIndices chosen, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 4);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Store(row, column, source.Load<T>(T.Read(chosen, row), column));
}
