namespace Tessera.Tests;

public sealed class DeviceCatalogTests
{
    [Fact]
    public void AutoPassesOverAGpuThatFailsItsSelfTestAndSaysWhy()
    {
        List<string> said = [];
        using var device = DeviceCatalog.FirstWorking([() => new IdleDevice()], threads: 1, said.Add);
        Assert.StartsWith("cpu", device.Name, StringComparison.Ordinal);
        Assert.Contains("failed its self-test", Assert.Single(said), StringComparison.Ordinal);
    }

    [Fact]
    public void AutoTakesAGpuThatPasses()
    {
        using var device = DeviceCatalog.FirstWorking([IlgpuDevice.OpenSimulator], threads: 1, Assert.Fail);
        Assert.StartsWith("ilgpu-cpu", device.Name, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void ADeviceAskedForByNameMustWork()
    {
        Skip.If(DeviceCatalog.List().Single(device => device.Kind == DeviceKind.Cuda).IsUsable, "This machine has CUDA.");
        Check.Refused(() => DeviceCatalog.Open(DeviceKind.Cuda, 1, Assert.Fail), "Cuda", "cannot be used", "auto or cpu");
    }

    /// <summary>A device whose kernels do nothing.</summary>
    private sealed class IdleDevice : Device
    {
        public override string Name => "idle";

        public override DeviceMemory<T> Allocate<T>(int length) => new(default, 0, () => { });

        public override void Dispose()
        {
        }

        protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
        {
        }

        protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
        {
        }

        protected override void ReadRows<T>(Region<T> source, Span<T> values) => values.Clear();
    }
}
