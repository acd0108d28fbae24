using System.Runtime.InteropServices;
using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.Cuda;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices;

/// <summary>An ILGPU accelerator: a CUDA GPU, or the slow simulator that tests the same code path without one.</summary>
internal sealed class IlgpuDevice : Device
{
    private readonly Context context;
    private readonly Accelerator accelerator;
    private readonly Dictionary<Type, Delegate> launchers = [];

    private IlgpuDevice(Context context, Accelerator accelerator, string name) =>
        (this.context, this.accelerator, Name) = (context, accelerator, name);

    public override string Name { get; }

    public static IlgpuDevice OpenSimulator()
    {
        // More simulated threads only add barriers: two are enough to run work items side by side.
        var context = KernelCompiler.CreateContext(builder => builder.CPU(new CPUDevice(2, 1, 1)));
        return new(context, context.CreateCPUAccelerator(0), "ilgpu-cpu (ILGPU's simulator)");
    }

    public static IlgpuDevice OpenCuda(int ordinal = 0)
    {
        // Asking the loader first spares machines with no driver the cost of starting ILGPU.
        if (!NativeLibrary.TryLoad(OperatingSystem.IsWindows() ? "nvcuda" : "libcuda.so.1", out _))
        {
            throw new DeviceUnavailableException("no NVIDIA driver is installed") { IsAbsent = true };
        }

        var context = KernelCompiler.CreateContext(builder => builder.Cuda());
        if (context.GetCudaDevices().Count == 0)
        {
            context.Dispose();
            throw new DeviceUnavailableException("the NVIDIA driver lists no GPU") { IsAbsent = true };
        }

        var accelerator = context.CreateCudaAccelerator(ordinal % context.GetCudaDevices().Count);
        return new(context, accelerator, $"cuda ({accelerator.Name})");
    }

    public override DeviceMemory<T> Allocate<T>(int length)
    {
        var buffer = accelerator.Allocate1D<T>(length);
        buffer.MemSetToZero();
        return new(buffer.View, 0, () =>
        {
            accelerator.Synchronize();
            buffer.Dispose();
        });
    }

    public override void Dispose()
    {
        accelerator.Dispose();
        context.Dispose();
    }

    protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
    {
        ref var launcher = ref CollectionsMarshal.GetValueRefOrAddDefault(launchers, typeof(TKernel), out _);
        launcher ??= accelerator.LoadAutoGroupedStreamKernel<Index1D, int, TKernel>(KernelCompiler.EntryPoint);
        ((Action<Index1D, int, TKernel>)launcher)(checked(grid.Rows * grid.Columns), grid.Columns, kernel);
    }

    // ILGPU copies only contiguous ranges, so several rows travel as one range, with the gaps between them.

    protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
    {
        var range = Covering(target, values.Length);
        if (range.Length > values.Length)
        {
            var staged = new T[range.Length];
            range.CopyToCPU(accelerator.DefaultStream, staged.AsSpan());
            for (int row = 0; row * target.Width < values.Length; row++)
            {
                values.Slice(row * target.Width, target.Width).CopyTo(staged.AsSpan(row * target.Stride));
            }

            values = staged;
        }

        range.CopyFromCPU(accelerator.DefaultStream, values);
    }

    protected override void ReadRows<T>(Region<T> source, Span<T> values)
    {
        var range = Covering(source, values.Length);
        var staged = new T[range.Length];
        range.CopyToCPU(accelerator.DefaultStream, staged.AsSpan());
        for (int row = 0; row * source.Width < values.Length; row++)
        {
            staged.AsSpan(row * source.Stride, source.Width).CopyTo(values[(row * source.Width)..]);
        }
    }

    private static ArrayView<T> Covering<T>(Region<T> region, int count) where T : unmanaged =>
        region.View.SubView(region.Offset, (count / region.Width - 1) * region.Stride + region.Width);
}
