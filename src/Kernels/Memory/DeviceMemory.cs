using ILGPU;

namespace Tessera.Kernels.Memory;

/// <summary>One allocation on a device, with the means to free it.</summary>
internal sealed class DeviceMemory<T>(ArrayView<T> view, long handle, Action free) : IDisposable where T : unmanaged
{
    public ArrayView<T> View { get; } = view;

    public long Handle { get; } = handle;

    public void Dispose() => free();
}
