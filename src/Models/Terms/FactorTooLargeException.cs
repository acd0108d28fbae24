namespace Tessera.Models;

/// <summary>Abandons a Cholesky factorisation once its size is known, where a matrix-free route can take over.</summary>
internal sealed class FactorTooLargeException : Exception
{
    /// <summary>A device indexes by 32 bits, and the sparse route holds a little over two factors.</summary>
    public static double DefaultRoom => Math.Min(MemoryBudget.Room, 2.0 * int.MaxValue);

    public static void ThrowIf(bool isTooLarge)
    {
        if (isTooLarge)
        {
            throw new FactorTooLargeException();
        }
    }
}
