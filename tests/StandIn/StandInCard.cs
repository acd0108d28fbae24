using ILGPU.Runtime.Cuda;

namespace Tessera.Tests;

/// <summary>What the stand-in driver says of one of its cards.</summary>
internal sealed record StandInCard(string Name, int Multiprocessors, long Bytes, int SinglesPerDouble)
{
    public static StandInCard Compute { get; } = new("Stand-in compute card", Multiprocessors: 108, 40L << 30, SinglesPerDouble: 2);

    public static StandInCard Consumer { get; } = new("Stand-in consumer card", Multiprocessors: 128, 24L << 30, SinglesPerDouble: 64)
    {
        HasWatchdog = true,
    };

    public bool HasWatchdog { get; init; }

    public bool IsIntegrated { get; init; }

    /// <summary>The numbers are those of the driver's CUdevice_attribute.</summary>
    public int Attribute(int number) => (DeviceAttributeKind)number switch
    {
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK => 1024,
        >= DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_X and <= DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_Z => 1024,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK => 48 << 10,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_WARP_SIZE => Warp.Size,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT => Multiprocessors,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR => 2048,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT => HasWatchdog ? 1 : 0,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_INTEGRATED => IsIntegrated ? 1 : 0,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_PCI_BUS_ID => Name.Length,
        DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR => 8,
        (DeviceAttributeKind)87 => SinglesPerDouble,
        _ => 0,
    };
}
