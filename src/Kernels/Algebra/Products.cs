using Tessera.Kernels.Devices;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>Dense matrix products, cut into runs that stay in cache and summed in a fixed order.</summary>
internal static class Products
{
    private const int Run = 192;
    private const int MostSlices = 32;
    private const int MostPartialSums = 1 << 17;

    /// <summary>target ← scale · left · right + keep · target. The target must overlap neither factor.</summary>
    public static void Multiply(
        this Device device, in Operand left, in DeviceMatrix right, in DeviceMatrix target, double scale = 1, double keep = 0)
    {
        if (left.Depth != right.Rows || left.Rows != target.Rows || right.Columns != target.Columns)
        {
            throw new ArgumentException("The matrices' shapes do not conform.");
        }

        if (device.Cut.IsForThreads)
        {
            MultiplyInGroups(device, left, right, target, scale, keep);
            return;
        }

        for (int start = 0; start == 0 || start < left.Depth; start += Run)
        {
            int run = Math.Min(Run, left.Depth - start);
            if (right.PaddedColumns == DeviceMatrix.Alignment && left.Rows >= NarrowProduct.Height)
            {
                device.Run(new NarrowProduct(left, right, target, start, run, scale, start == 0 ? keep : 1));
            }
            else
            {
                device.Run(new DenseProduct(left, right, target, start, run, slices: 1, scale, start == 0 ? keep : 1));
            }
        }
    }

    /// <summary>leftᵀ · right, on the host.</summary>
    public static Matrix Gram(this Device device, in DeviceMatrix left, in DeviceMatrix right)
    {
        using var memory = new Workspace(device);
        return device.Read(new GramProduct(memory, left.Rows, left.Columns, right.Columns).Of(left, right));
    }

    private static void MultiplyInGroups(
        Device device, in Operand left, in DeviceMatrix right, in DeviceMatrix target, double scale, double keep)
    {
        const int FewestTiles = 16, Thinnest = TiledProduct.Side / 2;
        int tiles = Tile.Count(target.Rows, TiledProduct.Side) * Tile.Count(target.Columns, TiledProduct.Side);
        if (tiles >= FewestTiles && Math.Min(target.Rows, target.Columns) >= Thinnest && left.Depth > 0)
        {
            device.Run(new TiledProduct(left, right, target, scale, keep));
        }
        else
        {
            device.Run(new DeepProduct(left, right, target, scale, keep));
        }
    }

    /// <summary>
    /// leftᵀ · right for tall factors. The result is too small to keep a processor's cores busy, so slices of the height are summed
    /// side by side. It owns its scratch memory, so that a loop can use it without allocating.
    /// </summary>
    public sealed class GramProduct
    {
        private readonly Device device;
        private readonly int slices;
        private readonly DeviceMatrix partial;
        private readonly DeviceMatrix result;

        public GramProduct(Workspace memory, int height, int rows, int columns)
        {
            device = memory.Device;
            int affordable = MostPartialSums / Math.Max(1, rows * columns);
            slices = Math.Clamp(Math.Min(Tile.Count(height, Run), affordable), 1, MostSlices);
            partial = memory.Matrix(device.Cut.IsForThreads ? 0 : slices * rows, columns);
            result = memory.Matrix(rows, columns);
        }

        public DeviceMatrix Of(in DeviceMatrix left, in DeviceMatrix right)
        {
            var transposed = Operand.Transposed(left);
            var sums = result.SliceColumns(0, right.Columns);
            if (device.Cut.IsForThreads)
            {
                device.Multiply(transposed, right, sums);
                return sums;
            }

            for (int start = 0; start < left.Rows; start += slices * Run)
            {
                device.Run(new DenseProduct(transposed, right, partial, start, Run, slices, 1, keep: start == 0 ? 0 : 1));
            }

            device.Run(new SumSlices(partial, sums));
            return sums;
        }
    }
}
