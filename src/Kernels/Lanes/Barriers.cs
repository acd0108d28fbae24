namespace Tessera.Kernels.Lanes;

internal static class Barriers
{
    /// <summary>
    /// Waits until the whole group has come here. Each member then sees what the others have written. Kernels call this and not the
    /// lane's own, since ILGPU copies a statement that begins with <c>T.</c> into both arms of the <c>if</c> before it.
    /// </summary>
    [MethodImpl(Inline)]
    public static void Wait<T>() where T : struct, ILane<T> => T.Barrier();
}
