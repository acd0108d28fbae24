namespace Tessera.Tests;

/// <summary>Every kernel in the product, a generic one once for each family's density.</summary>
internal static class AllKernels
{
    public static IReadOnlyList<Type> Types { get; } = [.. Implementers(typeof(IKernel)).SelectMany(kernel =>
        kernel.IsGenericTypeDefinition ? Densities.Select(density => kernel.MakeGenericType(density)) : [kernel])];

    private static IEnumerable<Type> Densities =>
        Implementers(typeof(IDensity))
            .Select(density => density.IsGenericTypeDefinition ? PlainFamily.Custom.Likelihood.GetType().GenericTypeArguments[0] : density);

    /// <summary>Such as Projection-PoissonDensity.</summary>
    public static string NameOf(Type kernel) =>
        string.Join('-', kernel.GenericTypeArguments.Prepend(kernel).Select(type => type.Name.Split('`')[0]));

    private static IEnumerable<Type> Implementers(Type contract) =>
        new[] { typeof(IKernel), typeof(IDensity), typeof(Family), typeof(Regression) }
        .SelectMany(type => type.Assembly.GetTypes())
        .Where(type => type.IsValueType && type.IsAssignableTo(contract));
}
