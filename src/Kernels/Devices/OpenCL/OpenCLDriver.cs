using Tessera.Kernels.Devices.Accelerators;
using static Tessera.Kernels.Devices.OpenCL.OpenCLApi;

namespace Tessera.Kernels.Devices.OpenCL;

/// <summary>Lists the devices of every OpenCL platform, one platform after another.</summary>
internal static unsafe class OpenCLDriver
{
    private const int MostDevices = 32;

    /// <summary>Loading a driver for CPUs takes a tenth of a second, so on Linux a GPU's device file is looked for first.</summary>
    public static bool MayHaveGpu =>
        !OperatingSystem.IsLinux() || Array.Exists(["/dev/dri", "/dev/kfd", "/dev/nvidiactl", "/dev/dxg"], Path.Exists);

    /// <exception cref="DeviceUnavailableException">There is none.</exception>
    public static List<Card> Cards()
    {
        List<Card> cards = [.. Handles().Select(Describe)];
        return cards.Count > 0 ? cards : throw new DeviceUnavailableException("no OpenCL driver lists a device") { IsAbsent = true };
    }

    public static List<nint> Handles()
    {
        nint* platforms = stackalloc nint[MostDevices];
        nint* devices = stackalloc nint[MostDevices];
        List<nint> found = [];
        if (!IsInstalled || clGetPlatformIDs(MostDevices, platforms, out uint platformCount) != 0)
        {
            return found;
        }

        for (int i = 0; i < Math.Min(platformCount, MostDevices); i++)
        {
            if (clGetDeviceIDs(platforms[i], AllDevices, MostDevices, devices, out uint count) == 0)
            {
                found.AddRange(new ReadOnlySpan<nint>(devices, (int)Math.Min(count, MostDevices)));
            }
        }

        return found;
    }

    /// <summary>OpenCL tells neither the speed of doubles nor whether there is a watchdog, so the worse is supposed.</summary>
    private static Card Describe(nint device, int index)
    {
        string name = ReadText((size, text, written) => clGetDeviceInfo(device, DeviceName, size, text, written));
        bool isGpu = (Number<ulong>(device, DeviceType) & GpuDevices) != 0;
        var kind = Number<uint>(device, DeviceSharesHostMemory) == 0 ? CardClass.Consumer : CardClass.Integrated;
        int units = (int)Math.Max(1, Number<uint>(device, DeviceComputeUnits));
        return new(index, name, isGpu ? kind : CardClass.Processor, units, (long)Number<ulong>(device, DeviceMemorySize), isGpu)
        {
            Obstacle = Number<ulong>(device, DeviceDoubleConfig) == 0 ? $"{name} has no double precision" : null,
        };
    }

    /// <summary>Zero if the driver does not know the question.</summary>
    private static T Number<T>(nint device, uint name) where T : unmanaged
    {
        T value = default;
        return clGetDeviceInfo(device, name, (nuint)sizeof(T), &value, null) == 0 ? value : default;
    }
}
