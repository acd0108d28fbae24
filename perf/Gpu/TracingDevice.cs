using System.Diagnostics;
using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>
/// Takes a job as a GPU would, with its cut and its groups, and keeps some cards' <see cref="Timeline"/>s. The processor does the
/// arithmetic. For a launch's cost, a few of its groups are first run through their real PTX, on the job's real numbers.
/// </summary>
internal sealed class TracingDevice(params Timeline[] timelines)
    : QueuedDevice(new(0, "traced", CardClass.Compute, CardFigures.A100.Multiprocessors, 40L << 30, HasWatchdog: false), "cuda", cut: null)
{
    /// <summary>Launches with the same kernel and grid are supposed to cost the mean of the first few.</summary>
    private const int LaunchesSampled = 6;

    private readonly Processor processor = new();
    private readonly CardMemory memory = new();
    private readonly List<(string Name, GroupRunner Runner)> programs = [];
    private readonly Dictionary<(nint Function, WorkGrid Grid, int Groups), List<GroupWork>> samples = [];
    private readonly Stopwatch ofHost = Stopwatch.StartNew();
    private WorkGrid launching;

    protected override KernelArguments Arguments { get; } = new(hasAddresses: true);

    /// <summary>Charges the host's own time so far, and forgets the samples, since a new stage may use a kernel in another way.</summary>
    public void BeginStage()
    {
        ChargeHost();
        samples.Clear();
        ofHost.Restart();
    }

    public override DeviceMemory<T> Allocate<T>(int length)
    {
        ChargeHost();
        var allocation = processor.Allocate<T>(length);
        memory.Add(allocation.Handle, (long)length * System.Runtime.CompilerServices.Unsafe.SizeOf<T>());
        Array.ForEach(timelines, timeline => timeline.Allocate());
        ofHost.Restart();
        return new(default, allocation.Handle, () =>
        {
            memory.Remove(allocation.Handle);
            allocation.Dispose();
        });
    }

    public override void Dispose()
    {
        processor.Dispose();
        Compiler.Dispose();
    }

    protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
    {
        ChargeHost();
        launching = grid;
        base.Launch(kernel, grid);
        processor.Gate = Gate;
        processor.Run(kernel);
        ofHost.Restart();
    }

    protected override LoadedKernel Load(Type kernel)
    {
        programs.Add((kernel.Name.Split('`')[0], new(new(Compiler.ToPtx(kernel), contracts: true))));
        return new(0, programs.Count - 1, ThreadLane.LargestGroup);
    }

    protected override void Enqueue(LoadedKernel kernel, int groups, LaunchShape shape)
    {
        var (name, runner) = programs[(int)kernel.Function];
        bool isShut = Gate.Rows > 0 && Gate.Read<PortableLane>(0, 0) == 0;
        var key = (kernel.Function, isShut ? default : launching, groups);
        if (!samples.TryGetValue(key, out var seen))
        {
            samples[key] = seen = [];
        }

        if (seen.Count < LaunchesSampled)
        {
            runner.Prepare(Arguments.Fields, shape.Lanes, shape.Members);
            int[] chosen = [seen.Count * groups / 16, (seen.Count + 8) * groups / 16];
            seen.Add(GroupWork.Mean([.. chosen.Distinct().Select(group => Time(runner, group))]));
        }

        var program = runner.Program;
        var work = GroupWork.Mean(seen) with { LongestSpan = seen.Average(one => one.LongestSpan) };
        var launch = new TracedLaunch(groups, shape.Lanes * shape.Members, program.Code.Count, program.SharedBytes, work);
        foreach (var timeline in timelines)
        {
            timeline.Launch(isShut ? "(past a solve's end)" : name, timeline.Card.Seconds(launch, memory.Bytes));
        }
    }

    protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
    {
        ChargeHost();
        processor.Put(values, target.Handle, target.Offset, target.Stride, target.Width);
        long bytes = (long)values.Length * System.Runtime.CompilerServices.Unsafe.SizeOf<T>();
        Array.ForEach(timelines, timeline => timeline.Write(bytes));
        ofHost.Restart();
    }

    /// <summary>The gaps between rows cross the bus too.</summary>
    protected override void ReadRows<T>(Region<T> source, Span<T> values)
    {
        ChargeHost();
        processor.Get(values, source.Handle, source.Offset, source.Stride, source.Width);
        long bytes = sizeof(double) * ((values.Length / source.Width - 1L) * source.Stride + source.Width);
        Array.ForEach(timelines, timeline => timeline.Read(bytes));
        ofHost.Restart();
    }

    private void ChargeHost()
    {
        double seconds = ofHost.Elapsed.TotalSeconds;
        foreach (var timeline in timelines)
        {
            timeline.Work(seconds);
        }
    }

    private GroupWork Time(GroupRunner runner, int group)
    {
        var timer = new GroupTimer(runner.WarpCount, runner.Program.RegisterCount, memory);
        runner.Run(group, memory, timer);
        return timer.Finish();
    }

    private sealed class Processor() : CpuDevice<Avx2Lane>("tracing", Environment.ProcessorCount, WorkCut.ForThreads)
    {
        public void Put<T>(ReadOnlySpan<T> values, long handle, int offset, int stride, int width) where T : unmanaged =>
            WriteRows(values, new(default, handle, offset, stride, width));

        public void Get<T>(Span<T> values, long handle, int offset, int stride, int width) where T : unmanaged =>
            ReadRows(new(default, handle, offset, stride, width), values);
    }
}
