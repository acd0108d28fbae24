using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>target ← target / divisors, element by element.</summary>
internal readonly struct Divide(DeviceMatrix divisors, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 12);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Store(row, column, target.Load<T>(row, column) / divisors.Load<T>(row, column));
}
