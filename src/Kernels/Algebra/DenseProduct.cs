using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>
/// target ← scale · left · right + keep · target, over one run of the inner index. With several
/// <paramref name="slices"/>, each takes the next run and sums into its own band of rows of the target.
/// Call it through <see cref="Products"/>.
/// </summary>
internal readonly struct DenseProduct(
    Operand left, DeviceMatrix right, DeviceMatrix target, int start, int run, int slices, double scale, double keep)
    : IKernel
{
    /// <summary>Tiles down a band. A band shares each strip of the right factor while the strip is in cache.</summary>
    private const int BandTiles = 16;

    private readonly int tilesDown = Tile.Count(left.Rows, Tile.Rows);
    private readonly int tilesAcross = Tile.Count(right.Columns, Tile.Columns);

    public WorkGrid Grid => new(slices * tilesDown * tilesAcross, DeviceMatrix.Alignment, 12L * run + 24);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int slice = row / (tilesDown * tilesAcross), tile = row % (tilesDown * tilesAcross);
        int band = tile / (BandTiles * tilesAcross), inBand = tile % (BandTiles * tilesAcross);
        int height = Math.Min(BandTiles, tilesDown - band * BandTiles);
        int top = (band * BandTiles + inBand % height) * Tile.Rows;
        int leftmost = inBand / height * Tile.Columns + column;

        // A tile that hangs over an edge reads its first row or lane again, and does not store the surplus.
        int rowsLeft = left.Rows - top, columnsLeft = right.PaddedColumns - leftmost;
        int rowB = rowsLeft > 1 ? left.RowStep : 0, rowC = rowsLeft > 2 ? 2 * left.RowStep : 0;
        int rowD = rowsLeft > 3 ? 3 * left.RowStep : 0;
        int lane1 = columnsLeft > 8 ? 8 : 0, lane2 = columnsLeft > 16 ? 16 : 0;

        int first = start + slice * run;
        int i = left.Matrix.Offset + top * left.RowStep + first * left.DepthStep, j = right.At(first, leftmost);
        TileRow<T> a = default, b = default, c = default, d = default;
        for (int count = Math.Min(run, left.Depth - first); count > 0; count--)
        {
            T x0 = T.Load(right, j), x1 = T.Load(right, j + lane1), x2 = T.Load(right, j + lane2);
            a.Add(T.Read(left.Matrix, i), x0, x1, x2);
            b.Add(T.Read(left.Matrix, i + rowB), x0, x1, x2);
            c.Add(T.Read(left.Matrix, i + rowC), x0, x1, x2);
            d.Add(T.Read(left.Matrix, i + rowD), x0, x1, x2);
            i += left.DepthStep;
            j += right.Stride;
        }

        int corner = target.At(slice * left.Rows + top, leftmost);
        Store(corner, columnsLeft, a);
        Store(corner + target.Stride, rowsLeft > 1 ? columnsLeft : 0, b);
        Store(corner + 2 * target.Stride, rowsLeft > 2 ? columnsLeft : 0, c);
        Store(corner + 3 * target.Stride, rowsLeft > 3 ? columnsLeft : 0, d);
    }

    [MethodImpl(Inline)]
    private void Store<T>(int position, int columnsLeft, TileRow<T> sums) where T : struct, ILane<T>
    {
        Store(position, columnsLeft > 0, sums.First);
        Store(position + 8, columnsLeft > 8, sums.Second);
        Store(position + 16, columnsLeft > 16, sums.Third);
    }

    [MethodImpl(Inline)]
    private void Store<T>(int position, bool inside, T sum) where T : struct, ILane<T>
    {
        if (inside)
        {
            T.Store(target, position, keep == 0 ? sum * scale : T.MultiplyAdd(T.Load(target, position), keep, sum * scale));
        }
    }
}
