using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace Tessera.Kernels;

/// <summary>Chooses the lane for this processor.</summary>
internal static class CpuDevice
{
    // Vector512.IsHardwareAccelerated is false on some Xeons where AVX-512 is still a gain, so ask the instruction set.
    public static bool HasAvx512 => Avx512F.IsSupported;

    public static bool HasAvx2 => Avx2.IsSupported && Fma.IsSupported;

    public static Device Open(int threads) =>
        HasAvx512 ? new CpuDevice<Avx512Lane>("AVX-512", threads)
        : HasAvx2 ? new CpuDevice<Avx2Lane>("AVX2", threads)
        : new CpuDevice<PortableLane>("portable SIMD", threads);
}

/// <summary>
/// Runs kernels on SIMD lanes and threads. Each work item is computed alike whichever thread takes it, so results do
/// not depend on the number of threads.
/// </summary>
internal sealed unsafe class CpuDevice<TLane>(string instructionSet, int threads) : Device
    where TLane : struct, ILane<TLane>
{
    private const int CacheLine = 64;

    /// <summary>Operations in a piece of work worth handing to another thread: a few microseconds.</summary>
    private const long OperationsPerChunk = 60_000;

    private readonly WorkerTeam team = new(threads);
    private readonly Dictionary<Type, object> jobs = [];

    public override string Name => $"cpu ({instructionSet})";

    public override int Occupancy => 4 * threads;

    public override int Batch => DeviceMatrix.Alignment;

    /// <summary>Two pages, which lets the processor fetch ahead.</summary>
    public override int SegmentBlocks => 128;

    public override DeviceMemory<T> Allocate<T>(int length)
    {
        nuint bytes = (nuint)length * (nuint)sizeof(T);
        void* memory = NativeMemory.AlignedAlloc(bytes, CacheLine);
        NativeMemory.Clear(memory, bytes);
        long address = (long)memory;
        return new(default, address, () => NativeMemory.AlignedFree((void*)address));
    }

    public override void Dispose() => team.Dispose();

    protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
    {
        long chunks = Math.Min(grid.Rows, (long)grid.Rows * grid.Columns * grid.Cost / OperationsPerChunk);
        if (threads == 1 || chunks < 2)
        {
            RunRows(kernel, 0, grid.Rows, grid.Columns);
            return;
        }

        ref object? cached = ref CollectionsMarshal.GetValueRefOrAddDefault(jobs, typeof(TKernel), out _);
        var job = (KernelJob<TKernel>)(cached ??= new KernelJob<TKernel>());
        (job.Kernel, job.Grid, job.Chunks) = (kernel, grid, (int)Math.Min(chunks, 4 * threads));
        team.Run(job, job.Chunks);
    }

    protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
    {
        for (int row = 0; row * target.Width < values.Length; row++)
        {
            values.Slice(row * target.Width, target.Width).CopyTo(Row(target, row));
        }
    }

    protected override void ReadRows<T>(Region<T> source, Span<T> values)
    {
        for (int row = 0; row * source.Width < values.Length; row++)
        {
            Row(source, row).CopyTo(values[(row * source.Width)..]);
        }
    }

    private static Span<T> Row<T>(Region<T> region, int row) where T : unmanaged =>
        new((T*)region.Handle + region.Offset + (long)row * region.Stride, region.Width);

    [MethodImpl(Hot)]
    private static void RunRows<TKernel>(TKernel kernel, int start, int end, int columns) where TKernel : struct, IKernel
    {
        for (int row = start; row < end; row++)
        {
            for (int column = 0; column < columns; column += TLane.Width)
            {
                kernel.Run<TLane>(row, column);
            }
        }
    }

    private sealed class KernelJob<TKernel> : WorkerTeam.IJob where TKernel : struct, IKernel
    {
        public TKernel Kernel;
        public WorkGrid Grid;
        public int Chunks;

        public void Run(int chunk) => RunRows(Kernel, FirstRow(chunk), FirstRow(chunk + 1), Grid.Columns);

        private int FirstRow(int chunk) => (int)((long)Grid.Rows * chunk / Chunks);
    }
}
