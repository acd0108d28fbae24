using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>What one group of a launch did, averaged over some groups.</summary>
/// <param name="Span">The cycles that it would take with a multiprocessor to itself.</param>
/// <param name="LongestSpan">The same for the slowest of those groups.</param>
/// <param name="Instructions">Its warps' instructions.</param>
/// <param name="DoubleInstructions">Those on doubles.</param>
/// <param name="Accesses">The cycles of its loads and stores: two in shared memory, and otherwise one for each line of 128 bytes.</param>
/// <param name="MissedBytes">What it stored, or loaded for the first time, in whole sectors of 32 bytes.</param>
/// <param name="Footprint">The size of the allocations that it loaded from, plus that of those it stored to.</param>
internal sealed record GroupWork(
    double Span, double LongestSpan, double Instructions, double DoubleInstructions, double Accesses, double MissedBytes, double Footprint)
{
    public static GroupWork Mean(IReadOnlyList<GroupWork> groups) => new(
        groups.Average(group => group.Span),
        groups.Max(group => group.LongestSpan),
        groups.Average(group => group.Instructions),
        groups.Average(group => group.DoubleInstructions),
        groups.Average(group => group.Accesses),
        groups.Average(group => group.MissedBytes),
        groups.Max(group => group.Footprint));
}

/// <summary>
/// Follows one group through its PTX. Each warp issues in order, and an instruction waits for its operands. The assembler would
/// unroll and reorder, so this errs on the slow side. Afterwards it puts back all that the group stored.
/// </summary>
internal sealed unsafe class GroupTimer(int warps, int registers, CardMemory memory) : IGroupObserver
{
    // Latencies in cycles. All but that of a miss are near those that Abdelkhalik et al. (2022) measured on an A100.
    private const int OfArithmetic = 4, OfDoubles = 8, OfShared = 30, OfHit = 35, OfMiss = 400, OfBarrier = 30;

    private const int Sector = 32, Line = 128;

    /// <summary>The sectors that a group can expect to stay in its multiprocessor's cache.</summary>
    private const int CachedSectors = 2048;

    private readonly long[] clocks = new long[warps];
    private readonly long[] ready = new long[warps * registers];
    private readonly HashSet<long> cached = [];
    private readonly HashSet<(long Start, long Bytes, bool IsStore)> touched = [];
    private readonly Stack<(long Address, int Bytes, long Old)> stores = new();
    private long instructions, doubleInstructions, accesses, missedSectors;

    public void Issue(int warp, Instruction instruction, ReadOnlySpan<long> addresses)
    {
        var own = ready.AsSpan(warp * registers, registers);
        long start = Math.Max(clocks[warp], instruction.Guard == Instruction.None ? 0 : own[instruction.Guard]);
        foreach (int operand in instruction.Operands)
        {
            start = Math.Max(start, own[operand]);
        }

        instructions += instruction.Steps;
        doubleInstructions += instruction.DoubleSteps;
        long latency = instruction.Steps * (instruction.DoubleSteps > 0 ? OfDoubles : OfArithmetic);
        if (instruction.Kind is InstructionKind.Load or InstructionKind.Store)
        {
            latency = Access(instruction, addresses);
        }

        // A copy takes no time, and holds nothing up.
        if (instruction.Steps > 0)
        {
            clocks[warp] = start + (instruction.Kind == InstructionKind.Branch ? OfArithmetic : instruction.Steps);
        }

        if (instruction.Result != Instruction.None)
        {
            own[instruction.Result] = start + latency;
        }
    }

    public void Meet() => Array.Fill(clocks, clocks.Max() + OfBarrier);

    public GroupWork Finish()
    {
        while (stores.TryPop(out var store))
        {
            Buffer.MemoryCopy(&store.Old, (void*)store.Address, store.Bytes, store.Bytes);
        }

        long footprint = touched.Sum(range => range.Bytes);
        return new(clocks[0], clocks[0], instructions, doubleInstructions, accesses, Sector * missedSectors, footprint);
    }

    private int Access(Instruction instruction, ReadOnlySpan<long> addresses)
    {
        if (instruction.IsJoint || addresses.IsEmpty)
        {
            accesses += instruction.IsJoint ? 2 : 0;
            return OfShared;
        }

        bool isStore = instruction.Kind == InstructionKind.Store;
        var (start, bytes) = memory.RangeBefore(addresses[0]);
        touched.Add((start, bytes, isStore));
        if (cached.Count > CachedSectors)
        {
            cached.Clear();
        }

        long missedBefore = missedSectors;
        long last = -Line;
        foreach (long address in addresses)
        {
            accesses += address / Line == last / Line ? 0 : 1;
            if (address / Sector != last / Sector && (cached.Add(address / Sector) || isStore))
            {
                missedSectors++;
            }

            if (isStore)
            {
                stores.Push((address, instruction.Bytes, instruction.Bytes == sizeof(long) ? *(long*)address : *(int*)address));
            }

            last = address;
        }

        return missedSectors > missedBefore ? OfMiss : OfHit;
    }
}
