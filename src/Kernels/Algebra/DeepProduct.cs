using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>
/// target ← scale · left · right + keep · target, where the target is too small or too thin to fill a GPU with tiles. A group shares
/// the depth of each entry. Call it through <see cref="Products"/>.
/// </summary>
internal readonly struct DeepProduct(Operand left, DeviceMatrix right, DeviceMatrix target, double scale, double keep) : IGroupKernel
{
    public WorkGrid Grid => new(left.Rows, right.PaddedColumns, 6L * left.Depth + 8, Members: left.Depth / 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int origin = left.Matrix.Offset + row * left.RowStep;
        T sum = 0.0;
        for (int k = T.Member; k < left.Depth; k += T.Members)
        {
            sum = T.MultiplyAdd(T.Read(left.Matrix, origin + k * left.DepthStep), right.Load<T>(k, column), sum);
        }

        sum = T.SumOverGroup(sum) * scale;
        if (T.Member == 0)
        {
            target.Store(row, column, keep == 0 ? sum : T.MultiplyAdd(target.Load<T>(row, column), keep, sum));
        }
    }
}
