using ILGPU;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>All that an accelerator is told in one launch.</summary>
/// <param name="Gate">See <see cref="Device.Gate"/>.</param>
/// <param name="FirstRow">The row that the launch begins at.</param>
/// <param name="Items">The number of items that it runs.</param>
/// <param name="Columns">The items in a row.</param>
/// <param name="Kernel">The kernel.</param>
internal readonly record struct KernelCall<TKernel>(DeviceMatrix Gate, int FirstRow, int Items, int Columns, TKernel Kernel)
    where TKernel : struct, IKernel;

internal static class KernelCall
{
    /// <summary>What each thread of an accelerator runs. Neighbouring threads take neighbouring columns.</summary>
    public static void EntryPoint<TKernel>(KernelCall<TKernel> call) where TKernel : struct, IKernel
    {
        int item = Grid.IdxX * Group.DimX + Group.IdxX;
        if (item < call.Items && (call.Gate.Rows == 0 || call.Gate.Read<ThreadLane>(0, 0) != 0))
        {
            call.Kernel.Run<ThreadLane>(call.FirstRow + item / call.Columns, item % call.Columns);
        }
    }
}
