namespace Tessera.Tests;

public sealed class KernelTests
{
    /// <summary>Every kernel in the product, a generic one once for each family's density.</summary>
    private static readonly Type[] Kernels = [.. Implementers(typeof(IKernel)).SelectMany(kernel =>
        kernel.IsGenericTypeDefinition ? Densities.Select(density => kernel.MakeGenericType(density)) : [kernel])];

    private static IEnumerable<Type> Densities =>
        Implementers(typeof(IDensity))
            .Select(density => density.IsGenericTypeDefinition ? PlainFamily.Custom.Likelihood.GetType().GenericTypeArguments[0] : density);

    public static IEnumerable<object[]> Checks =>
        from check in KernelCheckAttribute.All.Keys from device in TestDevices.Names select new object[] { check, device };

    [SkippableTheory]
    [MemberData(nameof(Checks))]
    public void AgreesWithItsReference(string check, string device)
    {
        using var opened = TestDevices.Open(device);
        KernelCheckAttribute.All[check](opened);
    }

    [Fact]
    public void EveryKernelHasACheck()
    {
        using var device = CpuDevice.Open(threads: 1);
        HashSet<Type> launched = [];
        device.Observer = kernel => launched.Add(kernel);
        foreach (var check in KernelCheckAttribute.All.Values)
        {
            check(device);
        }

        Assert.NotEmpty(Kernels);
        Assert.Empty(Kernels.Except(launched));
    }

    [Fact]
    public void EveryKernelCompilesToSelfContainedPtx()
    {
        using var context = KernelCompiler.CreateContext();
        Assert.All(Kernels, kernel =>
        {
            string ptx = KernelCompiler.ToPtx(context, kernel);
            Assert.Contains(".entry", ptx, StringComparison.Ordinal);
            Assert.DoesNotContain(".extern .func", ptx, StringComparison.Ordinal);

            // ILGPU takes the bits of a choice between integers for a double's, where it should convert them.
            Assert.DoesNotMatch("selp.*0d(00000000(?!00000000)|FFFFFFFF)", ptx);
        });
    }

    private static IEnumerable<Type> Implementers(Type contract) =>
        new[] { typeof(IKernel), typeof(IDensity), typeof(Family), typeof(Regression) }
        .SelectMany(type => type.Assembly.GetTypes())
        .Where(type => type.IsValueType && type.IsAssignableTo(contract));
}
