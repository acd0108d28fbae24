namespace Tessera.Tests;

internal static class TestDevices
{
    /// <summary>Each device is checked with its own cut of the work, and the CPU and CUDA with the other's too.</summary>
    public static readonly string[] Names =
    [
        "avx512",
        "avx2",
        "portable",
        "portable, cut for threads",
        "ilgpu-cpu",
        "opencl",
        "stand-in",
        "stand-in, unfused",
        "stand-in, cut for lanes",
        .. DeviceCatalog.List().Where(device => device is { Kind: DeviceKind.Cuda, IsUsable: true }).Select(_ => "cuda"),
    ];

    /// <summary>Set where a real device is being checked, and the time that it takes does not matter.</summary>
    public static bool IsThorough { get; set; }

    /// <summary>Whether a check that has many cases gives them all to a device.</summary>
    public static bool TakesEveryCase(Device device) => IsThorough || device.Name.StartsWith("cpu", StringComparison.Ordinal);

    /// <summary>Plugs the stand-in driver in, if that is what the name asks for.</summary>
    public static StandInDriver? DriverFor(string name) => name.StartsWith("stand-in", StringComparison.Ordinal)
        ? new StandInDriver { Contracts = name != "stand-in, unfused" }.Plug()
        : null;

    /// <summary>Skips the test unless a kind of device can be had. For CUDA that is the stand-in, until the result is disposed.</summary>
    public static StandInDriver? Require(DeviceKind kind)
    {
        if (kind == DeviceKind.OpenCL)
        {
            OpenCL().Dispose();
        }

        return kind == DeviceKind.Cuda ? new StandInDriver().Plug() : null;
    }

    /// <summary>Opens a device, or skips the test if this machine has none of that kind. Call <see cref="DriverFor"/> first.</summary>
    public static Device Open(string name)
    {
        Skip.If(name == "avx512" && !CpuDevice.HasAvx512, "This processor has no AVX-512.");
        Skip.If(name == "avx2" && !CpuDevice.HasAvx2, "This processor has no AVX2.");
        return name switch
        {
            "avx512" => new CpuDevice<Avx512Lane>(name, threads: 2),
            "avx2" => new CpuDevice<Avx2Lane>(name, threads: 2),
            "portable" => new CpuDevice<PortableLane>(name, threads: 2),
            "portable, cut for threads" => CpuCutForThreads(),
            "ilgpu-cpu" => new SimulatorDevice(),
            "opencl" => OpenCL(),
            "stand-in, cut for lanes" => new CudaDevice(CudaDriver.Cards()[0], WorkCut.ForLanes),
            _ => new CudaDevice(CudaDriver.Cards()[0]),
        };
    }

    /// <summary>It launches what a GPU would, at nearly a CPU's speed.</summary>
    public static Device CpuCutForThreads() => new CpuDevice<PortableLane>("cut for threads", threads: 1, WorkCut.ForThreads);

    public static Device OpenCL()
    {
        try
        {
            return new OpenCLDevice(DeviceChooser.Pick(OpenCLDriver.Cards(), new(DeviceKind.OpenCL, Threads: 1)));
        }
        catch (DeviceUnavailableException)
        {
            Places.SkipUnlessInstalled(false, "An OpenCL driver with double precision, such as PoCL,");
            throw;
        }
    }
}
