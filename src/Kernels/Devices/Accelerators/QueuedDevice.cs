using Tessera.Kernels.Messages;

namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>What CUDA and OpenCL devices share: a queue that the host runs ahead of, groups of threads, and memory of their own.</summary>
internal abstract class QueuedDevice(Card card, string kind, WorkCut? cut) : Device
{
    /// <summary>
    /// The most operations in a launch. A consumer card does that many doubles in a tenth of a second, and a watchdog allows two seconds.
    /// </summary>
    public const long LongestLaunch = 10_000_000_000;

    /// <summary>The most that one thread may do in turn, at some tens of nanoseconds each, on a card with a watchdog.</summary>
    public const long LongestThread = 50_000_000;

    private const double Gigabyte = 1 << 30;

    private readonly Dictionary<Type, (LoadedKernel Code, Delegate Flatten)> kernels = [];

    public override string Name { get; } = $"{kind} ({card.Name})";

    public override WorkCut Cut { get; } = cut ?? WorkCut.ForThreads;

    public Card Card { get; } = card;

    protected KernelCompiler Compiler { get; } = new(KernelCache.OfUser());

    /// <summary>Is filled for each launch.</summary>
    protected abstract KernelArguments Arguments { get; }

    protected IEnumerable<LoadedKernel> Kernels => kernels.Values.Select(kernel => kernel.Code);

    /// <summary>Whether the driver has reported an error after which nothing on the device can be trusted.</summary>
    protected bool HasFailed { get; private set; }

    protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
    {
        if (!kernels.TryGetValue(typeof(TKernel), out var loaded))
        {
            loaded = (Load(typeof(TKernel)), KernelArguments.Flattener<KernelCall<TKernel>>());
            kernels[typeof(TKernel)] = loaded;
        }

        var shape = KernelKind<TKernel>.IsForGroups
            ? LaunchShape.OfGroups(grid, loaded.Code.LargestGroup)
            : LaunchShape.OfPlain(grid, Card.Multiprocessors, loaded.Code.LargestGroup);
        if (Card.HasWatchdog && grid.Cost / shape.Members > LongestThread)
        {
            throw Failure("would be stopped by its display's watchdog, since one step of this job is very long");
        }

        var flatten = (Action<KernelArguments, KernelCall<TKernel>>)loaded.Flatten;
        long mostItems = Math.Min(LongestLaunch / Math.Max(1, grid.Cost), int.MaxValue / 2);
        int mostRows = (int)Math.Max(1, mostItems / shape.Columns);
        for (int first = 0; first < grid.Rows; first += Math.Min(mostRows, grid.Rows - first))
        {
            int items = Math.Min(mostRows, grid.Rows - first) * shape.Columns;
            Arguments.Clear();
            flatten(Arguments, new(Gate, first, items, shape.Columns, kernel));
            Enqueue(loaded.Code, shape.GroupsFor(items), shape);
        }
    }

    protected abstract LoadedKernel Load(Type kernel);

    /// <summary>Launches a kernel with the present <see cref="Arguments"/>.</summary>
    protected abstract void Enqueue(LoadedKernel kernel, int groups, LaunchShape shape);

    /// <param name="what">What happened, to follow the device's name.</param>
    protected TesseraDeviceException Failure(string what)
    {
        HasFailed = true;
        return new($"The device {Name} {what}. Use another, such as {OptionNames.CpuDevice}.") { Reason = $"{Name} {what}" };
    }

    protected TesseraDeviceException OutOfMemory() => new(FormattableString.Invariant(
        $"The device {Name} ran out of memory, of which it has {Card.Bytes / Gigabyte:0.#} GB. ")
        + $"Close other programs that use it, ask for fewer chains, or use {OptionNames.CpuDevice}.")
    {
        Reason = $"{Name} has no memory to spare",
    };

    /// <summary>A kernel that the driver has built.</summary>
    /// <param name="Module">What holds its code.</param>
    /// <param name="Function">What is launched.</param>
    /// <param name="LargestGroup">The most threads that one of its groups may have.</param>
    protected sealed record LoadedKernel(nint Module, nint Function, int LargestGroup);
}

/// <summary>Tells the two kinds of kernel apart without boxing one.</summary>
internal static class KernelKind<TKernel> where TKernel : struct, IKernel
{
    public static readonly bool IsForGroups = typeof(TKernel).IsAssignableTo(typeof(IGroupKernel));
}
