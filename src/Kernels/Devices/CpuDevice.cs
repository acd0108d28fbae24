using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices;

/// <summary>Chooses the lane for this processor.</summary>
internal static class CpuDevice
{
    // Vector512.IsHardwareAccelerated is false on some Xeons where AVX-512 is still a gain, so ask the instruction set.
    public static bool HasAvx512 => Avx512F.IsSupported;

    public static bool HasAvx2 => Avx2.IsSupported && Fma.IsSupported;

    public static Device Open(int threads, WorkCut? cut = null) =>
        HasAvx512 ? new CpuDevice<Avx512Lane>("AVX-512", threads, cut)
        : HasAvx2 ? new CpuDevice<Avx2Lane>("AVX2", threads, cut)
        : new CpuDevice<PortableLane>("portable SIMD", threads, cut);
}

/// <summary>
/// Runs kernels on SIMD lanes and threads. Each work item is computed alike whichever thread takes it, so results do
/// not depend on the number of threads.
/// </summary>
internal unsafe class CpuDevice<TLane>(string instructionSet, int threads, WorkCut? cut = null) : Device
    where TLane : struct, ILane<TLane>
{
    private const int CacheLine = 64;

    /// <summary>Operations in a piece of work worth handing to another thread: a few microseconds.</summary>
    private const long OperationsPerChunk = 60_000;

    private const long OperationsBetweenChecks = 20_000_000;
    private const nuint BytesBetweenChecks = 1 << 24;

    private readonly WorkerTeam team = new(threads);
    private readonly Dictionary<Type, object> jobs = [];

    /// <summary>A constructor that throws leaves its workspace with no owner, so the device frees what is left when it is closed.</summary>
    private readonly HashSet<long> allocations = [];

    public override string Name => $"cpu ({instructionSet})";

    public override int Occupancy => 4 * threads;

    public override WorkCut Cut { get; } = cut ?? WorkCut.ForLanes;

    public override DeviceMemory<T> Allocate<T>(int length)
    {
        nuint bytes = (nuint)length * (nuint)sizeof(T);
        void* memory = NativeMemory.AlignedAlloc(bytes, CacheLine);
        long address = (long)memory;
        allocations.Add(address);

        // Touching fresh pages takes seconds for a large factor.
        for (nuint cleared = 0; cleared < bytes; cleared += BytesBetweenChecks)
        {
            Interruption.Check();
            NativeMemory.Clear((byte*)memory + cleared, Math.Min(BytesBetweenChecks, bytes - cleared));
        }

        return new(default, address, () => Free(address));
    }

    public override void Dispose()
    {
        team.Dispose();
        foreach (long address in allocations.ToArray())
        {
            Free(address);
        }
    }

    protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
    {
        if (Gate.Rows > 0 && Gate.Read<TLane>(0, 0) == 0)
        {
            return;
        }

        long chunks = Math.Min(grid.Rows, (long)grid.Rows * grid.Columns * grid.Cost / OperationsPerChunk);
        if (threads == 1 || chunks < 2)
        {
            RunRows(kernel, 0, grid.Rows, grid, Interruption.Token);
            return;
        }

        ref object? cached = ref CollectionsMarshal.GetValueRefOrAddDefault(jobs, typeof(TKernel), out _);
        var job = (KernelJob<TKernel>)(cached ??= new KernelJob<TKernel>());
        (job.Kernel, job.Grid, job.Chunks) = (kernel, grid, (int)Math.Min(chunks, 4 * threads));
        job.Interruption = Interruption.Token;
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

    /// <summary>Takes the rows in runs, between which the work can be interrupted.</summary>
    [MethodImpl(Hot)]
    private static void RunRows<TKernel>(in TKernel kernel, int start, int end, WorkGrid grid, CancellationToken interruption)
        where TKernel : struct, IKernel
    {
        long costOfRow = Math.Max(1, grid.Columns * grid.Cost);
        int run = (int)Math.Max(1, OperationsBetweenChecks / costOfRow);
        for (int length; start < end; start += length)
        {
            interruption.ThrowIfCancellationRequested();
            length = Math.Min(run, end - start);
            RunRows(kernel, start, start + length, grid.Columns);
        }
    }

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

    private void Free(long address)
    {
        if (allocations.Remove(address))
        {
            NativeMemory.AlignedFree((void*)address);
        }
    }

    private sealed class KernelJob<TKernel> : WorkerTeam.IJob where TKernel : struct, IKernel
    {
        public TKernel Kernel;
        public WorkGrid Grid;
        public int Chunks;
        public CancellationToken Interruption;

        public void Run(int chunk) => RunRows(Kernel, FirstRow(chunk), FirstRow(chunk + 1), Grid, Interruption);

        private int FirstRow(int chunk) => (int)((long)Grid.Rows * chunk / Chunks);
    }
}
