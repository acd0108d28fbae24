using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary><see cref="DenseProduct"/> for a right factor one lane wide, such as a batch of chains. A tile is twelve rows.</summary>
internal readonly struct NarrowProduct(Operand left, DeviceMatrix right, DeviceMatrix target, int start, int run, double scale, double keep)
    : IKernel
{
    public const int Height = 3 * Tile.Rows;

    public WorkGrid Grid => new(Tile.Count(left.Rows, Height), DeviceMatrix.Alignment, 12L * run + 24);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        // The last tile is moved up to end at the last row, and stores only what is its own.
        int own = row * Height, top = Math.Min(own, left.Rows - Height), step = left.RowStep;
        int i = left.Matrix.Offset + top * step + start * left.DepthStep, j = right.At(start, column);
        DeviceMatrix z = left.Matrix;
        TileRow<T> a = default, b = default, c = default, d = default;
        for (int count = run; count > 0; count--, i += left.DepthStep, j += right.Stride)
        {
            T x = T.Load(right, j);
            a.Add(x, T.Read(z, i), T.Read(z, i + step), T.Read(z, i + 2 * step));
            b.Add(x, T.Read(z, i + 3 * step), T.Read(z, i + 4 * step), T.Read(z, i + 5 * step));
            c.Add(x, T.Read(z, i + 6 * step), T.Read(z, i + 7 * step), T.Read(z, i + 8 * step));
            d.Add(x, T.Read(z, i + 9 * step), T.Read(z, i + 10 * step), T.Read(z, i + 11 * step));
        }

        Store(top, own, column, a);
        Store(top + 3, own, column, b);
        Store(top + 6, own, column, c);
        Store(top + 9, own, column, d);
    }

    [MethodImpl(Inline)]
    private void Store<T>(int row, int own, int column, TileRow<T> sums) where T : struct, ILane<T>
    {
        Store(row, own, column, sums.First);
        Store(row + 1, own, column, sums.Second);
        Store(row + 2, own, column, sums.Third);
    }

    [MethodImpl(Inline)]
    private void Store<T>(int row, int own, int column, T sum) where T : struct, ILane<T>
    {
        if (row >= own)
        {
            target.Store(row, column, keep == 0 ? sum * scale : T.MultiplyAdd(target.Load<T>(row, column), keep, sum * scale));
        }
    }
}
