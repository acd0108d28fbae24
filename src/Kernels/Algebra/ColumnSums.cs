using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>Sums down the columns of tall matrices, in slices and then in a fixed order. It owns its scratch memory.</summary>
internal sealed class ColumnSums(Workspace memory, int mostSums, int columns)
{
    private const int ShortestRun = 256;

    private readonly Device device = memory.Device;
    private readonly DeviceMatrix partial = memory.Matrix(MostSlices(memory.Device) * mostSums, columns);

    /// <summary>The sum of each column, into a target of one row.</summary>
    public void Sum(in DeviceMatrix a, in DeviceMatrix target) => Reduce(a, a.SliceRows(0, 0), a.Rows, target);

    /// <summary>Row j of the target ← the dot products of b's columns with those of the j-th matrix stacked in a.</summary>
    public void Dots(in DeviceMatrix a, in DeviceMatrix b, in DeviceMatrix target) => Reduce(a, b, b.Rows, target);

    private static int MostSlices(Device device) => device.Cut.IsForThreads ? 256 : 32;

    private void Reduce(in DeviceMatrix a, in DeviceMatrix b, int height, in DeviceMatrix target)
    {
        int count = Math.Clamp(height / ShortestRun, 1, MostSlices(device));
        if (count == 1)
        {
            device.Run(new ColumnDots(a, b, height, target.Rows, target));
            return;
        }

        var slices = partial.SliceRows(0, count * target.Rows);
        device.Run(new ColumnDots(a, b, height, target.Rows, slices));
        device.Run(new SumSlices(slices, target));
    }
}

/// <summary>The slices of <see cref="ColumnSums"/>. A b with no rows counts as ones.</summary>
internal readonly struct ColumnDots(DeviceMatrix a, DeviceMatrix b, int height, int stacked, DeviceMatrix partial) : IGroupKernel
{
    private readonly int run = Tile.Count(height, Math.Max(1, partial.Rows / Math.Max(1, stacked)));

    public WorkGrid Grid => WorkGrid.Over(partial, cost: 8L * run) with { Members = run / 4 };

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int first = row / stacked * run;
        int top = row % stacked * height;
        T sum = 0.0;
        for (int i = first + T.Member, end = Math.Min(first + run, height); i < end; i += T.Members)
        {
            sum = T.MultiplyAdd(a.Load<T>(top + i, column), b.Rows == 0 ? 1.0 : b.Load<T>(i, column), sum);
        }

        partial.StoreSum(row, column, sum);
    }
}
