namespace Tessera;

/// <summary>How the sampler solves with the posterior's precision. Every route draws from the same exact posterior.</summary>
public enum Route
{
    /// <summary>Chosen from the model's size and structure.</summary>
    Auto,

    /// <summary>Dense algebra, for one response with no term, or with one <c>moran</c> or <c>picar</c>.</summary>
    Dense,

    /// <summary>A sparse Cholesky factor of the whole model.</summary>
    Sparse,

    /// <summary>Conjugate gradients, for images and for maps too large to factor.</summary>
    Krylov,

    /// <summary>Products with a joint term's Kronecker factors, which are never expanded.</summary>
    Kronecker,
}
