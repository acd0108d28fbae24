using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Processes;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Latent;

/// <summary>
/// The precision of a Gaussian block. The kinds are a closed set, and a route tells them apart only by <see cref="Match"/>. So a new
/// kind does not compile until every route takes it or refuses it, and no prior can be dropped.
/// </summary>
internal abstract record Precision
{
    public T Match<T>(
        Func<DiagonalPrecision, T> diagonal,
        Func<SumPrecision, T> sum,
        Func<ProcessPrecision, T> process,
        Func<CoupledPrecision, T> coupled,
        Func<StencilPrecision, T> stencil) => this switch
        {
            DiagonalPrecision own => diagonal(own),
            SumPrecision own => sum(own),
            ProcessPrecision own => process(own),
            CoupledPrecision own => coupled(own),
            _ => stencil((StencilPrecision)this),
        };
}

/// <summary>
/// Independent coefficients, each with a known precision or else τ times a penalty. The one hyperparameter, if any, is ln τ.
/// </summary>
internal sealed record DiagonalPrecision(double[] Known, double[] Penalty) : Precision
{
    public SumPrecision AsSum()
    {
        var known = new PriorPart(_ => 1, SparseAlgebra.Diagonal(Known));
        int rank = Penalty.Count(value => value > 0);
        if (rank == 0)
        {
            return new([known], _ => 0);
        }

        return new([known, new(theta => Symbol.Exp(theta[0]), SparseAlgebra.Diagonal(Penalty))], theta => rank * theta[0]);
    }
}

/// <summary>One summand of a precision matrix: a weight times a fixed symmetric structure.</summary>
/// <param name="Weight">The weight.</param>
/// <param name="Structure">The structure, with both triangles.</param>
/// <param name="IsAnchor">
/// An anchor is no part of the prior. It is a faint weight on a few coefficients that makes an intrinsic structure
/// positive definite, so that a surrogate can be factored before it is constrained.
/// </param>
internal sealed record PriorPart(HyperFunction Weight, SparseMatrix Structure, bool IsAnchor = false);

/// <summary>A weighted sum of sparse matrices.</summary>
/// <param name="Parts">The summands.</param>
/// <param name="LogDeterminant">That of the sum where the block's constraints hold, up to a constant.</param>
internal sealed record SumPrecision(IReadOnlyList<PriorPart> Parts, HyperFunction LogDeterminant) : Precision;

/// <summary>The inverse of a Gaussian process's covariance, which is dense.</summary>
internal sealed record ProcessPrecision(MaternPrior Process) : Precision;

/// <summary>
/// A sum of Kronecker products, which ties together a field of each of several predictors. Its hyperparameters are not in θ: they
/// belong to a <see cref="Coupling"/>, which draws them.
/// </summary>
/// <param name="Create">Puts that on a device.</param>
/// <param name="ReportedCount">How many numbers it reports of each draw.</param>
/// <param name="IsRestricted">Whether the fields are orthogonal to the covariates.</param>
internal sealed record CoupledPrecision(Func<ChainContext, Coupling> Create, int ReportedCount, bool IsRestricted) : Precision
{
    /// <summary>The same prior as a sum with its hyperparameters in θ, which any route can take; null if it has no such form.</summary>
    public Func<FieldPrior>? AsSum { get; init; }
}

/// <summary>
/// τ times the Laplacian of a mask's voxels, never stored. The field sums to zero on each piece. Its hyperparameter is ln τ.
/// </summary>
/// <param name="Laplacian">The operator, which a model's fields share.</param>
/// <param name="Pieces">The voxels of each connected piece.</param>
internal sealed record StencilPrecision(FieldOperator Laplacian, IReadOnlyList<int[]> Pieces) : Precision;
