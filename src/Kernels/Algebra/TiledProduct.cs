using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>
/// target ← scale · left · right + keep · target, for large factors on a GPU. A group takes a square of the target. It brings a strip
/// of each factor into shared memory, from which each member sums 4 × 4 entries. Call it through <see cref="Products"/>.
/// </summary>
internal readonly struct TiledProduct(Operand left, DeviceMatrix right, DeviceMatrix target, double scale, double keep) : IGroupKernel
{
    public const int Side = 64;

    /// <summary>The entries of one member are this far apart, so that neighbouring members take neighbouring columns.</summary>
    private const int Spacing = Side / 4;

    /// <summary>The depth of a strip.</summary>
    private const int Strip = SharedScratch.Length / (2 * Side);

    private readonly int tilesAcross = Tile.Count(right.Columns, Side);

    public WorkGrid Grid =>
        WorkGrid.PerRow(Tile.Count(left.Rows, Side) * tilesAcross, cost: 2L * Side * Side * left.Depth, members: Spacing * Spacing);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var strips = T.Share();
        int top = row / tilesAcross * Side;
        int leftmost = row % tilesAcross * Side;
        Four a = default, b = default, c = default, d = default;
        for (int first = 0; first < left.Depth; first += Strip)
        {
            Fetch<T>(strips, top, leftmost, first);
            Barriers.Wait<T>();
            for (int own = T.Member; own < Spacing * Spacing; own += T.Members)
            {
                int down = own / Spacing;
                int across = own & (Spacing - 1);
                for (int at = 0; at < Strip * Side; at += Side)
                {
                    var ofRight = Four.Read<T>(strips, Strip * Side + at + across);
                    var ofLeft = Four.Read<T>(strips, at + down);
                    a = a.Plus(ofLeft.A, ofRight);
                    b = b.Plus(ofLeft.B, ofRight);
                    c = c.Plus(ofLeft.C, ofRight);
                    d = d.Plus(ofLeft.D, ofRight);
                }

                // In a whole group each member has one set of entries, and keeps it in registers to the end.
                bool isWhole = T.Members == Spacing * Spacing;
                if (!isWhole || first + Strip >= left.Depth)
                {
                    double kept = first == 0 || isWhole ? keep : 1;
                    Add<T>(top + down, leftmost + across, a, kept);
                    Add<T>(top + down + Spacing, leftmost + across, b, kept);
                    Add<T>(top + down + 2 * Spacing, leftmost + across, c, kept);
                    Add<T>(top + down + 3 * Spacing, leftmost + across, d, kept);
                    a = b = c = d = default;
                }
            }

            Barriers.Wait<T>();
        }
    }

    /// <summary>Each strip has a row for each step of the depth, with zeros beyond its factor's edges.</summary>
    [MethodImpl(Hot)]
    private void Fetch<T>(in DeviceMatrix strips, int top, int leftmost, int first) where T : struct, ILane<T>
    {
        for (int entry = T.Member; entry < Strip * Side; entry += T.Members)
        {
            // The left factor is read along whichever of its axes lies together in memory.
            int i = left.DepthStep == 1 ? entry / Strip : entry & (Side - 1);
            int k = left.DepthStep == 1 ? entry % Strip : entry / Side;
            bool isInside = top + i < left.Rows && first + k < left.Depth;
            int position = left.Matrix.Offset + (top + i) * left.RowStep + (first + k) * left.DepthStep;
            double ofLeft = T.Read(left.Matrix, isInside ? position : left.Matrix.Offset);

            int j = leftmost + (entry & (Side - 1));
            int depth = first + entry / Side;
            bool isInRight = j < right.PaddedColumns && depth < left.Depth;
            double ofRight = T.Read(right, isInRight ? right.At(depth, j) : right.Offset);
            T.Write(strips, k * Side + i, isInside ? ofLeft : 0.0);
            T.Write(strips, Strip * Side + entry, isInRight ? ofRight : 0.0);
        }
    }

    [MethodImpl(Inline)]
    private void Add<T>(int i, int j, Four sums, double kept) where T : struct, ILane<T>
    {
        Add<T>(i, j, sums.A, kept);
        Add<T>(i, j + Spacing, sums.B, kept);
        Add<T>(i, j + 2 * Spacing, sums.C, kept);
        Add<T>(i, j + 3 * Spacing, sums.D, kept);
    }

    [MethodImpl(Inline)]
    private void Add<T>(int i, int j, double sum, double kept) where T : struct, ILane<T>
    {
        if (i < left.Rows && j < right.PaddedColumns)
        {
            target.Write<T>(i, j, kept == 0 ? scale * sum : scale * sum + kept * target.Read<T>(i, j));
        }
    }

    private readonly record struct Four(double A, double B, double C, double D)
    {
        [MethodImpl(Inline)]
        public static Four Read<T>(in DeviceMatrix strips, int at) where T : struct, ILane<T> =>
            new(T.Read(strips, at), T.Read(strips, at + Spacing), T.Read(strips, at + 2 * Spacing), T.Read(strips, at + 3 * Spacing));

        [MethodImpl(Inline)]
        public Four Plus(double factor, Four other) =>
            new(A + factor * other.A, B + factor * other.B, C + factor * other.C, D + factor * other.D);
    }
}
