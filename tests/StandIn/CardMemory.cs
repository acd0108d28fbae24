namespace Tessera.Tests;

/// <summary>The ranges of addresses that kernels may touch.</summary>
internal sealed class CardMemory
{
    private readonly List<long> starts = [];
    private readonly Dictionary<long, long> sizes = [];
    private long lastStart;
    private long lastEnd;

    public long Bytes { get; private set; }

    public IReadOnlyList<long> Starts => starts;

    public void Add(long start, long bytes)
    {
        starts.Insert(~starts.BinarySearch(start), start);
        sizes[start] = bytes;
        Bytes += bytes;
    }

    public bool Remove(long start)
    {
        sizes.Remove(start, out long bytes);
        Bytes -= bytes;
        lastEnd = 0;
        return starts.Remove(start);
    }

    public bool Holds(long address)
    {
        if (address < lastStart || address >= lastEnd)
        {
            (lastStart, long bytes) = RangeBefore(address);
            lastEnd = lastStart + bytes;
        }

        return address < lastEnd;
    }

    /// <summary>The last range that starts at or before an address; an empty one if there is none.</summary>
    public (long Start, long Bytes) RangeBefore(long address)
    {
        int found = starts.BinarySearch(address);
        int place = found >= 0 ? found : ~found - 1;
        return place < 0 ? (long.MinValue, 0) : (starts[place], sizes[starts[place]]);
    }
}
