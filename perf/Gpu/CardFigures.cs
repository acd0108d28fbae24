using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>A card's published figures, from NVIDIA's white papers on Ampere and Ada, and what a launch would take on it.</summary>
/// <param name="Name">The card.</param>
/// <param name="Multiprocessors">How many it has.</param>
/// <param name="Hertz">Its boost clock.</param>
/// <param name="DoubleLanes">The operations on doubles that a multiprocessor begins in a cycle.</param>
/// <param name="MemoryRate">Its memory's bytes a second.</param>
/// <param name="CacheBytes">The size of its second-level cache.</param>
internal sealed record CardFigures(string Name, int Multiprocessors, double Hertz, int DoubleLanes, double MemoryRate, double CacheBytes)
{
    // The rest are assumptions. docs/gpu.md lists them.
    private const double ShareOfMemoryRate = 0.8;
    private const double CacheBytesPerCycle = 32;
    private const int Schedulers = 4, SharedBytes = 100 << 10, MostGroups = 24;

    public static CardFigures A100 { get; } = new("A100", 108, 1.41e9, DoubleLanes: 32, 1555e9, 40 << 20);

    public static CardFigures Rtx4090 { get; } = new("RTX 4090", 128, 2.52e9, DoubleLanes: 2, 1008e9, 72 << 20);

    /// <summary>
    /// The longest of the times that a launch's dependent instructions, its multiprocessors' units and the memory would each take.
    /// Only the multiprocessors that its groups reach are counted.
    /// </summary>
    /// <param name="launch">What was launched.</param>
    /// <param name="allocated">All the memory that the job holds.</param>
    public double Seconds(TracedLaunch launch, long allocated)
    {
        var group = launch.Group;
        int groupsOnBusiest = Tile.Count(launch.Groups, Multiprocessors);

        // A kernel is supposed to take 64 registers a thread, or 128 if it is long.
        int residentThreads = launch.Statements > 2000 ? 512 : 1024;
        int resident = Math.Min(Math.Min(MostGroups, residentThreads / launch.Threads), SharedBytes / Math.Max(1, launch.SharedBytes));
        double ofDependence = Math.Max(group.LongestSpan, Tile.Count(groupsOnBusiest, resident) * group.Span);

        double ofArithmetic = Math.Max(group.Instructions / Schedulers, group.DoubleInstructions * Warp.Size / DoubleLanes);
        double ofAccesses = Math.Max(group.Accesses, group.MissedBytes / CacheBytesPerCycle);
        double cycles = Math.Max(ofDependence, groupsOnBusiest * Math.Max(ofArithmetic, ofAccesses));

        // Unless the whole job fits in the cache, a launch finds nothing there.
        double fetched = allocated <= CacheBytes / 2 ? 0 : group.MissedBytes * launch.Groups;
        fetched = Math.Min(fetched, group.Footprint);
        return Math.Max(cycles / Hertz, fetched / (ShareOfMemoryRate * MemoryRate));
    }
}

/// <summary>One launch, with what a typical one of its groups did.</summary>
internal sealed record TracedLaunch(int Groups, int Threads, int Statements, int SharedBytes, GroupWork Group);
