namespace Tessera.Models.Terms;

/// <summary>Abandons a Cholesky factorisation once its size is known, where a matrix-free route can take over.</summary>
internal sealed class FactorTooLargeException : Exception
{
    public static void ThrowIf(bool isTooLarge)
    {
        if (isTooLarge)
        {
            throw new FactorTooLargeException();
        }
    }
}
