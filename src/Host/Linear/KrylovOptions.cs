namespace Tessera;

/// <summary>How a <see cref="KrylovSolver"/> speeds its iterations up.</summary>
public enum Preconditioner
{
    /// <summary>Jacobi where the diagonal is strong; otherwise multigrid for a Laplacian, and incomplete Cholesky for the rest.</summary>
    Auto,

    /// <summary>The diagonal.</summary>
    Jacobi,

    /// <summary>A multicolour factorisation with no fill.</summary>
    IncompleteCholesky,

    /// <summary>Aggregation multigrid. It has no factor, so Lanczos's methods use incomplete Cholesky in its place.</summary>
    Multigrid,
}

/// <summary>How to draw from N(0, Q⁻¹).</summary>
public enum GaussianMethod
{
    /// <summary>By perturbation if the matrix allows it, and otherwise by Lanczos.</summary>
    Auto,

    /// <summary>One solve with a draw from N(0, Q). The matrix must be diagonally dominant.</summary>
    Perturbation,

    /// <summary>The inverse square root of the preconditioned matrix, applied to normals (Chow and Saad 2014).</summary>
    Lanczos,
}

/// <summary>How to approximate the logarithm of a matrix.</summary>
public enum LogDeterminantMethod
{
    /// <summary>Gauss quadrature by Lanczos's process, which needs about half the products.</summary>
    Quadrature,

    /// <summary>Chebyshev polynomials, between the extreme eigenvalues.</summary>
    Chebyshev,
}

/// <summary>An approximate number.</summary>
/// <param name="Value">The approximation.</param>
/// <param name="Error">For a random one, its standard error; otherwise a bound on its error.</param>
public readonly record struct Estimate(double Value, double Error);

/// <summary>How exactly, and where, a <see cref="KrylovSolver"/> works.</summary>
public sealed record KrylovOptions
{
    /// <summary>How far the residual's preconditioned norm must fall.</summary>
    public double Tolerance { get; init; } = 1e-8;

    /// <summary>Beyond this many iterations, a method throws <see cref="NotConvergedException"/>.</summary>
    public int MostIterations { get; init; } = 2000;

    /// <summary>By default, it is chosen from the matrix.</summary>
    public Preconditioner Preconditioner { get; init => field = Arguments.Defined(value, nameof(Preconditioner)); }

    /// <summary>Where the iterations run.</summary>
    public DeviceKind Device { get; init => field = Arguments.Defined(value, nameof(Device)); }

    /// <summary>Which CUDA or OpenCL device, by its place in <see cref="DeviceStatus.Cards"/>. By default, the best.</summary>
    public int? DeviceIndex { get; init; }

    /// <summary>Threads for the CPU. By default, one for each core.</summary>
    public int? Threads { get; init; }
}
