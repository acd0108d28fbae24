using System.Runtime.InteropServices;
using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>ILGPU's simulator, which runs a GPU's lane as .NET code, very slowly.</summary>
internal sealed class SimulatorDevice : Device
{
    /// <summary>More simulated threads only add barriers: two are enough to run work items side by side.</summary>
    private const int Threads = 2;

    private readonly Context context = KernelCompiler.CreateContext(builder => builder.CPU(new CPUDevice(Threads, 1, 1)));
    private readonly Accelerator accelerator;
    private readonly Dictionary<Type, Delegate> launchers = [];

    public SimulatorDevice() => accelerator = context.CreateCPUAccelerator(0);

    public override string Name => "ilgpu-cpu (ILGPU's simulator)";

    public override WorkCut Cut => WorkCut.ForLanes;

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
        launcher ??= accelerator.LoadStreamKernel<KernelCall<TKernel>>(KernelCall.EntryPoint);
        var shape = KernelKind<TKernel>.IsForGroups ? LaunchShape.OfGroups(grid, Threads) : LaunchShape.OfPlain(grid, 1, Threads);
        int items = checked(grid.Rows * shape.Columns);
        var groups = new KernelConfig(new Index2D(shape.GroupsFor(items), 1), new Index2D(shape.Lanes, shape.Members));
        ((Action<KernelConfig, KernelCall<TKernel>>)launcher)(groups, new(Gate, 0, items, shape.Columns, kernel));
    }

    protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
    {
        for (int row = 0; row * target.Width < values.Length; row++)
        {
            Row(target, row).CopyFromCPU(accelerator.DefaultStream, values.Slice(row * target.Width, target.Width));
        }
    }

    protected override void ReadRows<T>(Region<T> source, Span<T> values)
    {
        for (int row = 0; row * source.Width < values.Length; row++)
        {
            Row(source, row).CopyToCPU(accelerator.DefaultStream, values.Slice(row * source.Width, source.Width));
        }
    }

    private static ArrayView<T> Row<T>(Region<T> region, int row) where T : unmanaged =>
        region.View.SubView(region.Offset + (long)row * region.Stride, region.Width);
}
