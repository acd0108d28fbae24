namespace Tessera.Tests;

public sealed class KernelTests
{
    public static IEnumerable<object[]> Checks =>
        from check in KernelCheckAttribute.All.Keys from device in TestDevices.Names select new object[] { check, device };

    [SkippableTheory]
    [MemberData(nameof(Checks))]
    public void AgreesWithItsReference(string check, string device)
    {
        using var driver = TestDevices.DriverFor(device);
        using var opened = TestDevices.Open(device);
        KernelCheckAttribute.All[check](opened);
    }

    [Fact]
    public void EveryKernelHasACheck()
    {
        HashSet<Type> launched = [];
        foreach (var open in new[] { () => CpuDevice.Open(threads: 1), TestDevices.CpuCutForThreads })
        {
            using var device = open();
            device.Observer = kernel => launched.Add(kernel);
            foreach (var check in KernelCheckAttribute.All.Values)
            {
                check(device);
            }
        }

        Assert.NotEmpty(AllKernels.Types);
        Assert.Empty(AllKernels.Types.Except(launched));
    }

    [Fact]
    public void EveryKernelCompilesToPtxThatIsDefinedAndSmall()
    {
        using var compiler = new KernelCompiler(KernelCache.OfUser());
        Assert.All(AllKernels.Types, kernel =>
        {
            string ptx = compiler.ToPtx(kernel);
            Assert.Contains($".entry {KernelCompiler.EntryName}(", ptx, StringComparison.Ordinal);
            Assert.DoesNotContain(".func", ptx, StringComparison.Ordinal);
            Assert.DoesNotContain(".uni", ptx, StringComparison.Ordinal);

            // The size stands for the registers that the assembler would take.
            Assert.InRange(ptx.Count(letter => letter == ';'), 1, 5000);

            // ILGPU takes the bits of a choice between integers for a double's, where it should convert them.
            Assert.DoesNotMatch("selp.*0d(00000000(?!00000000)|FFFFFFFF)", ptx);

            // Barriers and shared memory are defined only where a group has one row of work.
            bool cooperates = ptx.Contains("bar.sync", StringComparison.Ordinal) || ptx.Contains("%tid.y", StringComparison.Ordinal);
            Assert.Equal(kernel.IsAssignableTo(typeof(IGroupKernel)), cooperates);
            Assert.InRange(new PtxProgram(ptx, contracts: false).SharedBytes, 0, 32 << 10);
        });
    }
}
