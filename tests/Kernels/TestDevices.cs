namespace Tessera.Tests;

internal static class TestDevices
{
    public static readonly string[] Names =
    [
        "avx512",
        "avx2",
        "portable",
        "ilgpu-cpu",
        "opencl",
        .. DeviceCatalog.List().Where(device => device is { Kind: DeviceKind.Cuda, IsUsable: true }).Select(_ => "cuda"),
    ];

    /// <summary>Opens a device, or skips the test if this machine has none of that kind.</summary>
    public static Device Open(string name)
    {
        Skip.If(name == "avx512" && !CpuDevice.HasAvx512, "This processor has no AVX-512.");
        Skip.If(name == "avx2" && !CpuDevice.HasAvx2, "This processor has no AVX2.");
        try
        {
            return name switch
            {
                "avx512" => new CpuDevice<Avx512Lane>(name, threads: 2),
                "avx2" => new CpuDevice<Avx2Lane>(name, threads: 2),
                "portable" => new CpuDevice<PortableLane>(name, threads: 2),
                "ilgpu-cpu" => IlgpuDevice.OpenSimulator(),
                "cuda" => IlgpuDevice.OpenCuda(),
                _ => OpenCLDevice.Open(gpuOnly: false),
            };
        }
        catch (DeviceUnavailableException)
        {
            Places.SkipUnlessInstalled(false, "An OpenCL driver with double precision, such as PoCL,");
            throw;
        }
    }
}
