namespace Tessera.Models;

/// <summary>Refuses a job that cannot fit, before it starts.</summary>
internal static class MemoryBudget
{
    private const double Gigabyte = 1 << 30;

    private static long allocatedWhenReclaimed, allocatedWhenReused;

    /// <summary>How many numbers fit.</summary>
    public static double Room => (double)GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / sizeof(double);

    /// <summary>The refusal of a job that was begun, and then ran out.</summary>
    public static TesseraInputException Exhausted(string job, string remedy, OutOfMemoryException cause) =>
        new($"{job} ran out of memory, of which there is {Wording.Rounded(sizeof(double) * Room / Gigabyte)} GB. {remedy}", cause);

    /// <summary>
    /// For a loop that fills the heap with small objects. The collector can crash if it is left no room at all, so such a loop gives
    /// up a little early, as if it had run out.
    /// </summary>
    public static void RequireHeadroom()
    {
        const double MostShare = 0.7;
        double limit = MostShare * sizeof(double) * Room;
        if (GC.GetTotalMemory(forceFullCollection: false) > limit && GC.GetTotalMemory(forceFullCollection: true) > limit)
        {
            throw new InsufficientMemoryException();
        }
    }

    /// <summary>
    /// Gives back what a finished stage has left, so that the next one's peak does not stand on top of it. The collector cannot see a
    /// device's memory, and so would not hurry. A heap of which little can be garbage is left alone.
    /// </summary>
    public static void Reclaim()
    {
        const long LeastGrowth = 8 << 20;
        long growth = GC.GetTotalAllocatedBytes() - Interlocked.Read(ref allocatedWhenReclaimed);
        if (growth > Math.Max(LeastGrowth, GC.GetTotalMemory(forceFullCollection: false) / 8))
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            Interlocked.Exchange(ref allocatedWhenReclaimed, GC.GetTotalAllocatedBytes());
        }
    }

    /// <summary>
    /// For a loop that reads one large array after another. The collector would let those pile up as high as the rest of the heap before
    /// it used their room again.
    /// </summary>
    public static void ReuseLargeArrays()
    {
        const long LeastGrowth = 64 << 20;
        long growth = GC.GetTotalAllocatedBytes() - Interlocked.Read(ref allocatedWhenReused);
        if (growth > Math.Max(LeastGrowth, GC.GetTotalMemory(forceFullCollection: false) / 8))
        {
            GC.Collect();
            Interlocked.Exchange(ref allocatedWhenReused, GC.GetTotalAllocatedBytes());
        }
    }

    /// <summary>Runs a job whose need cannot be known beforehand. The other arguments are those of <see cref="Require"/>.</summary>
    public static T Guard<T>(string job, string remedy, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (OutOfMemoryException cause)
        {
            throw Exhausted(job, remedy, cause);
        }
    }

    /// <summary>The same as <see cref="Require"/> for numbers that are kept on a device, which may have memory of its own.</summary>
    public static void RequireOn(Device device, double doubles, string job, string remedy)
    {
        if (device.FreeBytes is not { } free)
        {
            Require(doubles, job, remedy);
        }
        else if (sizeof(double) * doubles > free)
        {
            throw new TesseraInputException(
                $"{job} needs about {Wording.Rounded(sizeof(double) * doubles / Gigabyte)} GB of memory, and {device.Name} has "
                    + $"{Wording.Rounded(free / Gigabyte)} GB free. {remedy} Or use {OptionNames.CpuDevice}.");
        }
    }

    /// <param name="doubles">How many numbers the job holds at its peak.</param>
    /// <param name="job">What needs them, to begin a sentence.</param>
    /// <param name="remedy">What to do instead, as a sentence.</param>
    public static void Require(double doubles, string job, string remedy)
    {
        double needed = sizeof(double) * doubles / Gigabyte;
        double available = sizeof(double) * Room / Gigabyte;
        if (needed > available)
        {
            throw new TesseraInputException(
                $"{job} needs about {Wording.Rounded(needed)} GB of memory, and there is {Wording.Rounded(available)} GB. {remedy}");
        }
    }
}
