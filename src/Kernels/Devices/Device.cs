using ILGPU;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices;

/// <summary>Somewhere to keep matrices and run kernels. Calls take effect in order, and come from one thread.</summary>
internal abstract class Device : IDisposable
{
    // A generic virtual call goes through a cache that the whole process shares. The runtime empties it whenever an assembly is
    // unloaded, and the next caller allocates a new one. So each such method is looked up once, and kept as a delegate.
    private readonly Dictionary<Type, Delegate> launchers = [];
    private readonly RowWriter writeRows;
    private readonly RowReader readRows;
    private bool isBusy;

    protected Device()
    {
        writeRows = WriteRows;
        readRows = ReadRows;
    }

    private delegate void Launcher<TKernel>(in TKernel kernel, WorkGrid grid);

    private delegate void RowWriter(ReadOnlySpan<double> values, Region<double> target);

    private delegate void RowReader(Region<double> source, Span<double> values);

    /// <summary>The kind and the hardware, such as "cpu (AVX-512)".</summary>
    public abstract string Name { get; }

    public abstract WorkCut Cut { get; }

    /// <summary>Rows of work that keep the device busy. A kernel whose rows each need scratch memory asks for no more.</summary>
    public virtual int Occupancy => 1 << 14;

    /// <summary>The bytes that are left of the device's own memory; null if it uses the host's.</summary>
    public virtual long? FreeBytes => null;

    /// <summary>
    /// While this has a row, a kernel does nothing if its first element is zero when the kernel's turn comes. So a loop can be enqueued
    /// for more steps than it may need, and end itself.
    /// </summary>
    public DeviceMatrix Gate { get; set; }

    /// <summary>The times that the host has read from the device after giving it work. A GPU stands idle after each.</summary>
    public long Waits { get; private set; }

    /// <summary>Kernel launches so far. With <see cref="BytesTransferred"/>, it shows what a GPU would wait for.</summary>
    public long Launches { get; private set; }

    public long BytesTransferred { get; private set; }

    /// <summary>The pieces of its memory that workspaces have taken.</summary>
    public long Allocations { get; internal set; }

    /// <summary>Told the type of each kernel that is launched.</summary>
    public Action<Type>? Observer { get; set; }

    public void Run<TKernel>(in TKernel kernel) where TKernel : struct, IKernel
    {
        var grid = kernel.Grid;
        if (grid.Rows > 0 && grid.Columns > 0)
        {
            Interruption.Check();
            Launches++;
            isBusy = true;
            Observer?.Invoke(typeof(TKernel));
            if (!launchers.TryGetValue(typeof(TKernel), out var launcher))
            {
                launcher = new Launcher<TKernel>(Launch);
                launchers[typeof(TKernel)] = launcher;
            }

            Unsafe.As<Launcher<TKernel>>(launcher)(kernel, grid);
        }
    }

    /// <summary>Copies rows that lie end to end in <paramref name="values"/> to the device. A small copy does not wait for it.</summary>
    public void Write(ReadOnlySpan<double> values, in DeviceMatrix target)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, target.Rows * target.Columns);
        BytesTransferred += (long)sizeof(double) * values.Length;
        if (!values.IsEmpty)
        {
            writeRows(values, new(target.View, target.Handle, target.Offset, target.Stride, target.Columns));
        }
    }

    public void Write(ReadOnlySpan<int> values, in DeviceIndices target)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, target.Length);
        BytesTransferred += (long)sizeof(int) * values.Length;
        if (!values.IsEmpty)
        {
            WriteRows(values, new(target.View, target.Handle, target.Offset, target.Length, target.Length));
        }
    }

    public void Read(in DeviceMatrix source, Span<double> values)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, source.Rows * source.Columns);
        BytesTransferred += (long)sizeof(double) * values.Length;
        if (!values.IsEmpty)
        {
            Waits += isBusy ? 1 : 0;
            isBusy = false;
            readRows(new(source.View, source.Handle, source.Offset, source.Stride, source.Columns), values);
        }
    }

    public Matrix Read(in DeviceMatrix source)
    {
        var matrix = new Matrix(source.Rows, source.Columns);
        Read(source, matrix.Values);
        return matrix;
    }

    /// <summary>Allocates zeroed memory. Use a <see cref="Workspace"/>, which also frees it.</summary>
    public abstract DeviceMemory<T> Allocate<T>(int length) where T : unmanaged;

    public abstract void Dispose();

    protected abstract void Launch<TKernel>(in TKernel kernel, WorkGrid grid) where TKernel : struct, IKernel;

    protected abstract void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target) where T : unmanaged;

    protected abstract void ReadRows<T>(Region<T> source, Span<T> values) where T : unmanaged;

    /// <summary>Rows of <c>Width</c> elements, <c>Stride</c> apart, within one allocation.</summary>
    protected readonly record struct Region<T>(ArrayView<T> View, long Handle, int Offset, int Stride, int Width)
        where T : unmanaged;
}
