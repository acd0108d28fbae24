using Tessera.Kernels.Catalog;
using Tessera.Kernels.Devices;
using Tessera.Kernels.Devices.OpenCL;

namespace Tessera;

/// <summary>Whether a kind of device can be used on this machine.</summary>
public sealed class DeviceStatus
{
    internal DeviceStatus(DeviceKind kind, bool isUsable, string description) =>
        (Kind, IsUsable, Description) = (kind, isUsable, description);

    /// <summary>The kind of device.</summary>
    public DeviceKind Kind { get; }

    /// <summary>Whether the device exists and passed its self-test.</summary>
    public bool IsUsable { get; }

    /// <summary>The hardware's name, or the reason that it cannot be used.</summary>
    public string Description { get; }
}

/// <summary>Finds and tests this machine's devices.</summary>
public static class DeviceCatalog
{
    /// <summary>Opens and self-tests each kind of device. The entry for <c>Auto</c> names what it would choose.</summary>
    public static IReadOnlyList<DeviceStatus> List() => [.. Enum.GetValues<DeviceKind>().Select(kind =>
    {
        try
        {
            using var device = OpenKind(kind, threads: 1, _ => { }, ordinal: 0);
            return new DeviceStatus(kind, true, device.Name);
        }
        catch (DeviceUnavailableException unavailable)
        {
            return new DeviceStatus(kind, false, unavailable.Message);
        }
    })];

    /// <summary>Opens a device. One that was named and cannot be used is an error; Auto falls back and says why.</summary>
    /// <remarks>On a machine with several GPUs, <c>ordinal</c> chooses among them.</remarks>
    internal static Device Open(DeviceKind kind, int threads, Action<string> warn, int ordinal = 0)
    {
        try
        {
            return OpenKind(kind, threads, warn, ordinal);
        }
        catch (DeviceUnavailableException unavailable)
        {
            throw new TesseraInputException(
                $"The {kind} device cannot be used: {unavailable.Message}. Choose the device auto or cpu.", unavailable);
        }
    }

    /// <summary>The first of <paramref name="gpus"/> that opens and passes its self-test, or else the CPU.</summary>
    internal static Device FirstWorking(IEnumerable<Func<Device>> gpus, int threads, Action<string> warn)
    {
        foreach (var open in gpus)
        {
            try
            {
                return Tested(open);
            }
            catch (DeviceUnavailableException unavailable)
            {
                if (!unavailable.IsAbsent)
                {
                    warn($"A GPU was found but not used: {unavailable.Message}.");
                }
            }
        }

        return CpuDevice.Open(threads);
    }

    private static Device OpenKind(DeviceKind kind, int threads, Action<string> warn, int ordinal) =>
        kind switch
        {
            DeviceKind.Auto => FirstWorking(
                [() => IlgpuDevice.OpenCuda(ordinal), () => OpenCLDevice.Open(gpuOnly: true, ordinal)],
                threads,
                warn
            ),
            DeviceKind.Cpu => CpuDevice.Open(threads),
            DeviceKind.Cuda => Tested(() => IlgpuDevice.OpenCuda(ordinal)),
            DeviceKind.OpenCL => Tested(() => OpenCLDevice.Open(gpuOnly: false, ordinal)),
            DeviceKind.IlgpuCpu => Tested(IlgpuDevice.OpenSimulator),
            _ => throw new ArgumentOutOfRangeException(nameof(kind)),
        };

    private static Device Tested(Func<Device> open)
    {
        Device? device = null;
        try
        {
            device = open();
            SelfTest.Run(device);
            return device;
        }
        catch (Exception failure)
        {
            // Drivers and ILGPU fail with exceptions of many types; all mean that this device will not do.
            device?.Dispose();
            throw failure as DeviceUnavailableException ?? new DeviceUnavailableException(failure.Message.TrimEnd('.'));
        }
    }
}
