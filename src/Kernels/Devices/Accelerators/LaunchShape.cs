using System.Numerics;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>How a grid's items are dealt to groups of threads.</summary>
/// <param name="Columns">The grid's width, rounded up into its padding where groups must be whole.</param>
/// <param name="Lanes">The items in a group.</param>
/// <param name="Members">The threads that share each of them.</param>
internal readonly record struct LaunchShape(int Columns, int Lanes, int Members)
{
    public const int Warp = 32;

    private const int LargestPlainGroup = 256;

    /// <summary>About as many threads as a large card holds. It bears on the order of sums, so it is the same for every card.</summary>
    private const int EnoughThreads = 1 << 18;

    /// <summary>A thread for each item. Groups shrink, down to one warp, until every multiprocessor has one.</summary>
    public static LaunchShape OfPlain(WorkGrid grid, int multiprocessors, int largestGroup)
    {
        long share = (long)grid.Rows * grid.Columns / multiprocessors;
        int lanes = RoundedDown((int)Math.Clamp(share, Warp, LargestPlainGroup));
        return new(grid.Columns, Math.Min(lanes, RoundedDown(largestGroup)), Members: 1);
    }

    /// <summary>A group takes neighbouring columns of one row, with as many members as it takes to fill the card.</summary>
    public static LaunchShape OfGroups(WorkGrid grid, int largestGroup)
    {
        largestGroup = RoundedDown(largestGroup);
        int columns = grid.Columns < DeviceMatrix.Alignment ? RoundedUp(grid.Columns) : DeviceMatrix.Pad(grid.Columns);
        long items = (long)grid.Rows * columns;
        int most = RoundedUp(grid.Members);
        int least = RoundedUp(Math.Min(most, largestGroup) / (grid.Columns == 1 ? 2 : 8));
        int wanted = Math.Clamp(RoundedUp((int)(EnoughThreads / items)), least, most);

        // Eight lanes read a whole 64 bytes. More are taken only where that leaves room for the members, and enough groups.
        int widest = DeviceMatrix.Alignment;
        if (items >= EnoughThreads / Warp)
        {
            widest = Math.Clamp(largestGroup / wanted, widest, Warp);
        }

        int lanes = Math.Min(Math.Min(columns & -columns, widest), Math.Max(1, largestGroup / 2));
        int members = Math.Min(Math.Max(wanted, Warp / lanes), largestGroup / lanes);
        return new(columns, lanes, members);
    }

    public int GroupsFor(int items) => (items + Lanes - 1) / Lanes;

    private static int RoundedUp(int count) => (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(1, count));

    private static int RoundedDown(int count) => 1 << BitOperations.Log2((uint)count);
}
