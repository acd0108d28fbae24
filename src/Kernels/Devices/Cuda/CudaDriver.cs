using System.Runtime.InteropServices;
using System.Runtime.Loader;
using ILGPU.Runtime.Cuda;
using Tessera.Kernels.Devices.Accelerators;

namespace Tessera.Kernels.Devices.Cuda;

/// <summary>Finds NVIDIA's driver and its cards. ILGPU would pass over a driver that fails to start, and give no reason.</summary>
internal static unsafe class CudaDriver
{
    /// <summary>How many times faster a card's singles are than its doubles.</summary>
    private const DeviceAttributeKind SinglesPerDouble = (DeviceAttributeKind)87;

    /// <summary>The first to read the version of PTX that kernels are written in.</summary>
    private static readonly CudaDriverVersion OldestDriver = CudaDriverVersion.FromMajorMinor(11, 0);

    /// <summary>
    /// ILGPU asks for libcuda.so, which comes with the toolkit. The driver itself, which is all that a container has, is this.
    /// </summary>
    private static readonly string[] Libraries =
        OperatingSystem.IsWindows() ? ["nvcuda"] : ["libcuda.so.1", "/usr/lib/wsl/lib/libcuda.so.1"];

    static CudaDriver() => AssemblyLoadContext.GetLoadContext(typeof(CudaAPI).Assembly)!.ResolvingUnmanagedDll +=
        (_, name) => name == CudaAPI.LibNameLinux ? Load() : 0;

    /// <exception cref="DeviceUnavailableException">There is no driver, or it does not work.</exception>
    public static List<Card> Cards()
    {
        Start();
        var api = CudaAPI.CurrentAPI;
        CudaException.ThrowIfFailed(api.GetDriverVersion(out var version));
        if (version < OldestDriver)
        {
            throw new DeviceUnavailableException($"the NVIDIA driver is for CUDA {version}, and {OldestDriver} or later is needed");
        }

        CudaException.ThrowIfFailed(api.GetDeviceCount(out int count));
        return [.. Enumerable.Range(0, count).Select(Describe)];
    }

    private static nint Load()
    {
        nint driver = 0;
        return Array.Exists(Libraries, file => NativeLibrary.TryLoad(file, out driver)) ? driver : 0;
    }

    private static void Start()
    {
        nint driver = Load();
        if (driver == 0)
        {
            throw new DeviceUnavailableException("no NVIDIA driver is installed") { IsAbsent = true };
        }

        var status = (CudaError)((delegate* unmanaged<int, int>)NativeLibrary.GetExport(driver, "cuInit"))(0);
        if (status == CudaError.CUDA_ERROR_NO_DEVICE)
        {
            throw new DeviceUnavailableException("the NVIDIA driver lists no GPU") { IsAbsent = true };
        }

        if (status != CudaError.CUDA_SUCCESS)
        {
            throw new DeviceUnavailableException(
                $"the NVIDIA driver would not start, with error {(int)status}; "
                + "nvidia-smi may say why, and after an update a restart often helps");
        }

        if (!CudaAPI.CurrentAPI.IsSupported)
        {
            throw new DeviceUnavailableException(
                "the NVIDIA driver works, but the libcuda.so on the library path does not; take the CUDA toolkit's stubs off that path");
        }
    }

    private static Card Describe(int index)
    {
        var api = CudaAPI.CurrentAPI;
        CudaException.ThrowIfFailed(api.GetDevice(out int device, index));
        CudaException.ThrowIfFailed(api.GetDeviceName(out string? name, device));
        CudaException.ThrowIfFailed(api.GetTotalDeviceMemory(out long bytes, device));
        var kind = Attribute(SinglesPerDouble) is > 0 and <= 4 ? CardClass.Compute : CardClass.Consumer;
        if (Attribute(DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_INTEGRATED) == 1)
        {
            kind = CardClass.Integrated;
        }

        int multiprocessors = Attribute(DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT);
        bool hasWatchdog = Attribute(DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT) == 1;
        return new(index, name ?? "", kind, multiprocessors, bytes, hasWatchdog);

        int Attribute(DeviceAttributeKind attribute) => api.GetDeviceAttribute(attribute, device);
    }
}
