using ILGPU;
using Tessera.Kernels.Devices;

namespace Tessera.Kernels.Memory;

/// <summary>A view of integers on a device. A <see cref="Workspace"/> owns the memory.</summary>
internal readonly struct DeviceIndices
{
    /// <summary>The memory, on an ILGPU accelerator.</summary>
    public readonly ArrayView<int> View;

    /// <summary>The memory elsewhere: its address on the CPU, its buffer on OpenCL.</summary>
    public readonly long Handle;

    public readonly int Offset;
    public readonly int Length;

    public DeviceIndices(ArrayView<int> view, long handle, int offset, int length)
    {
        View = view;
        Handle = handle;
        Offset = offset;
        Length = length;
    }

    public DeviceIndices Slice(int start, int count)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(start + count, Length);
        return new(View, Handle, Offset + start, count);
    }
}
