using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices;

/// <summary>
/// A hot loop, written once for every device. The struct's fields are its arguments: numbers,
/// <see cref="DeviceMatrix"/>, <see cref="DeviceIndices"/> and structs of those.
/// </summary>
/// <remarks>
/// Work items must not write to the same element, nor read what another writes. See docs/architecture.md for
/// the C# that ILGPU cannot compile, or compiles wrongly.
/// </remarks>
internal interface IKernel
{
    /// <summary>The work items to run.</summary>
    WorkGrid Grid { get; }

    /// <summary>Runs the <c>T.Width</c> work items of one row that start at <paramref name="column"/>.</summary>
    void Run<T>(int row, int column) where T : struct, ILane<T>;
}

/// <summary>
/// A kernel in which a group of threads shares each work item. Its loops run from <c>T.Member</c> in steps of <c>T.Members</c>, and
/// its steps are parted by <see cref="Barriers.Wait"/>. On the CPU a group has one member, so the same code is a plain loop.
/// </summary>
/// <remarks>Every member, in every column of a row, must come to the same barriers.</remarks>
internal interface IGroupKernel : IKernel;

/// <summary>A rectangle of work items. Rows are shared among threads, and columns among lanes.</summary>
/// <param name="Rows">The number of rows.</param>
/// <param name="Columns">A padded width, or 1 for a kernel that loops along its row by itself.</param>
/// <param name="Cost">Rough arithmetic operations for each item; it decides how the work is shared out.</param>
/// <param name="Members">For an <see cref="IGroupKernel"/>, the most threads that one item can keep busy.</param>
internal readonly record struct WorkGrid(int Rows, int Columns, long Cost, int Members = 1)
{
    /// <summary>One item for each element of <paramref name="matrix"/>, padding included.</summary>
    public static WorkGrid Over(DeviceMatrix matrix, long cost) => new(matrix.Rows, matrix.PaddedColumns, cost);

    /// <summary>One item for each row.</summary>
    public static WorkGrid PerRow(int rows, long cost, int members = 1) => new(rows, 1, cost, members);
}
