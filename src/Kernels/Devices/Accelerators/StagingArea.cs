namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>Fixed memory of the host's, in which copies wait their turn in a device's queue, so that the host need not wait.</summary>
/// <param name="start">The address of <see cref="Bytes"/> bytes.</param>
internal sealed unsafe class StagingArea(nint start)
{
    public const int Bytes = 1 << 22;

    private int used;

    public nint Start => start;

    public bool HasRoomFor(int bytes) => used + bytes <= Bytes;

    /// <summary>Returns the copy's address, which holds until <see cref="Clear"/>.</summary>
    public nint Hold<T>(ReadOnlySpan<T> values) where T : unmanaged
    {
        nint address = start + used;
        ArgumentOutOfRangeException.ThrowIfGreaterThan(used + values.Length * sizeof(T), Bytes);
        values.CopyTo(new Span<T>((void*)address, values.Length));
        used += (values.Length * sizeof(T) + sizeof(double) - 1) & -sizeof(double);
        return address;
    }

    /// <summary>Call it once the queue is empty.</summary>
    public void Clear() => used = 0;
}
