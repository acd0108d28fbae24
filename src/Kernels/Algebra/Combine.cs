using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>target ← scale · source + keep · target; by default a copy. A source of one row serves every row.</summary>
internal readonly struct Combine(DeviceMatrix source, DeviceMatrix target, double scale = 1, double keep = 0) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 8);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T value = source.Load<T>(source.Rows == 1 ? 0 : row, column) * scale;
        value = keep == 0 ? value : T.MultiplyAdd(target.Load<T>(row, column), keep, value);
        target.Store(row, column, target.Unpadded(column, value));
    }
}
