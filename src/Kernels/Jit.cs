namespace Tessera.Kernels;

/// <summary>Short names for the two compiler hints that kernel code carries.</summary>
internal static class Jit
{
    /// <summary>For lane operations and small functions, which must vanish into their caller.</summary>
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>For loops and large functions: compiled once, fully optimised, with no slow first tier.</summary>
    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;
}
