using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices;

/// <summary>Allocates zeroed memory on a device, and frees all of it when disposed.</summary>
internal sealed class Workspace(Device device) : IDisposable
{
    private readonly List<IDisposable> owners = [];

    public Device Device { get; } = device;

    /// <summary>All that it has allocated.</summary>
    public long Bytes { get; private set; }

    public DeviceMatrix Vector(int length) => Matrix(1, length);

    public DeviceMatrix Matrix(int rows, int columns)
    {
        // An odd number of cache lines keeps the elements of a column out of each other's cache sets.
        int stride = DeviceMatrix.Pad(columns) | DeviceMatrix.Alignment;
        long length = (long)Math.Max(rows, 1) * stride;
        if (length > int.MaxValue)
        {
            throw new TesseraInputException(
                $"The model needs a {rows} × {columns} matrix, more than a device can index. Use a smaller model.");
        }

        var memory = Own<double>((int)length);
        return new(memory.View, memory.Handle, 0, stride, rows, columns);
    }

    public DeviceIndices Indices(int length)
    {
        var memory = Own<int>(Math.Max(length, 1));
        return new(memory.View, memory.Handle, 0, length);
    }

    public DeviceMatrix Upload(Matrix values)
    {
        var matrix = Matrix(values.Rows, values.Columns);
        Device.Write(values.Values, matrix);
        return matrix;
    }

    public DeviceMatrix Upload(ReadOnlySpan<double> values)
    {
        var vector = Vector(values.Length);
        Device.Write(values, vector);
        return vector;
    }

    public DeviceIndices Upload(ReadOnlySpan<int> values)
    {
        var indices = Indices(values.Length);
        Device.Write(values, indices);
        return indices;
    }

    public void Dispose()
    {
        owners.ForEach(owner => owner.Dispose());
        owners.Clear();
    }

    private DeviceMemory<T> Own<T>(int length) where T : unmanaged
    {
        var memory = Device.Allocate<T>(length);
        Bytes += (long)length * Unsafe.SizeOf<T>();
        Device.Allocations++;
        owners.Add(memory);
        return memory;
    }
}
