using ILGPU;
using Tessera.Kernels.Devices;

namespace Tessera.Kernels.Memory;

/// <summary>
/// A view of row-major doubles on a device; a vector is a matrix of one row. Rows are padded with zeros to a
/// multiple of <see cref="Alignment"/>, so no kernel needs a scalar tail. A <see cref="Workspace"/> owns the memory.
/// </summary>
internal readonly struct DeviceMatrix
{
    /// <summary>The width of the widest lane.</summary>
    public const int Alignment = 8;

    /// <summary>The memory, on an ILGPU accelerator.</summary>
    public readonly ArrayView<double> View;

    /// <summary>The memory elsewhere: its address on the CPU, its buffer on OpenCL.</summary>
    public readonly long Handle;

    public readonly int Offset;
    public readonly int Stride;
    public readonly int Rows;
    public readonly int Columns;

    public DeviceMatrix(ArrayView<double> view, long handle, int offset, int stride, int rows, int columns)
    {
        View = view;
        Handle = handle;
        Offset = offset;
        Stride = stride;
        Rows = rows;
        Columns = columns;
    }

    public int PaddedColumns
    {
        [MethodImpl(Inline)]
        get => Pad(Columns);
    }

    [MethodImpl(Inline)]
    public static int Pad(int count) => (count + Alignment - 1) & -Alignment;

    /// <summary>The position of an element within the memory.</summary>
    [MethodImpl(Inline)]
    public int At(int row, int column) => Offset + row * Stride + column;

    public DeviceMatrix Row(int row) => SliceRows(row, 1);

    public DeviceMatrix SliceRows(int start, int count)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(start + count, Rows);
        return new(View, Handle, At(start, 0), Stride, count, Columns);
    }

    /// <summary>Rows first, first + n, first + 2n, …</summary>
    public DeviceMatrix EveryNthRow(int first, int n) =>
        new(View, Handle, At(first, 0), n * Stride, (Rows - first + n - 1) / n, Columns);

    /// <summary>Kernels write whole lanes, so a slice that is written takes its padding with it.</summary>
    public DeviceMatrix SliceColumns(int start, int count)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(start % Alignment, 0);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(start + count, PaddedColumns);
        return new(View, Handle, At(0, start), Stride, Rows, count);
    }
}
