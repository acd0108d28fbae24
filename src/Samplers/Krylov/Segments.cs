namespace Tessera.Samplers.Krylov;

/// <summary>
/// A vector's blocks in runs, one for each row of work. They do not depend on the threads, so neither does the order of a sum. A
/// vector may be several copies end to end, one for each chain of a batch, and no segment has blocks of two.
/// </summary>
internal readonly struct Segments
{
    /// <summary>Enough for any card, and few enough that their sums are quickly added up.</summary>
    private const int MostPerCopy = 1024;

    public readonly int Copies;
    public readonly int BlocksPerCopy;

    /// <summary>The blocks of all the copies.</summary>
    public readonly int Blocks;

    public readonly int Length;
    public readonly int PerCopy;

    public Segments(int blocksPerCopy, WorkCut cut, int copies = 1)
    {
        Copies = copies;
        BlocksPerCopy = blocksPerCopy;
        Blocks = checked(copies * blocksPerCopy);
        int wanted = cut.IsForThreads ? cut.SegmentBlocks : Math.Min(cut.SegmentBlocks, 1 + blocksPerCopy / 16);
        Length = Math.Max(wanted, Tile.Count(blocksPerCopy, MostPerCopy));
        PerCopy = Tile.Count(blocksPerCopy, Length);
    }

    public int Count => Copies * PerCopy;

    public WorkGrid Grid(long cost) => new(Count, VectorSpace.Width, cost * Length, Members: Math.Min(Length, 32));

    [MethodImpl(Inline)]
    public int Copy(int row) => row / PerCopy;

    /// <summary>The first block of a segment's copy.</summary>
    [MethodImpl(Inline)]
    public int Origin(int row) => Copy(row) * BlocksPerCopy;

    /// <summary>A member's first block. Its others follow at steps of <c>T.Members</c>.</summary>
    [MethodImpl(Inline)]
    public int First<T>(int row) where T : struct, ILane<T> => Start(row) + T.Member;

    [MethodImpl(Inline)]
    public int End(int row) => Math.Min(Origin(row) + BlocksPerCopy, Start(row) + Length);

    [MethodImpl(Inline)]
    private int Start(int row) => Origin(row) + (row - Copy(row) * PerCopy) * Length;
}
