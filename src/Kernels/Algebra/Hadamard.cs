using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>target ← scale · a ∘ b + keep · target, element by element. A b of one row serves every row.</summary>
internal readonly struct Hadamard(DeviceMatrix a, DeviceMatrix b, DeviceMatrix target, double scale = 1, double keep = 0) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 8);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T product = a.Load<T>(row, column) * b.Load<T>(b.Rows == 1 ? 0 : row, column) * scale;
        target.Store(row, column, keep == 0 ? product : T.MultiplyAdd(target.Load<T>(row, column), keep, product));
    }
}
