using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Lanes;

/// <summary>What stands for a group's shared memory on the CPU.</summary>
internal static unsafe class SharedScratch
{
    /// <summary>24 kB, of the 32 kB that OpenCL promises.</summary>
    public const int Length = 3072;

    [ThreadStatic]
    private static double[]? numbers;

    public static DeviceMatrix OfThisThread(int lanes)
    {
        numbers ??= GC.AllocateArray<double>(Length, pinned: true);
        return new(default, (long)Unsafe.AsPointer(ref numbers[0]), offset: 0, stride: lanes, rows: Length / lanes, columns: lanes);
    }
}
