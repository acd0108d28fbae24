namespace Tessera.Samplers;

/// <summary>A function of one field's own hyperparameters, on their unbounded scales.</summary>
internal delegate double HyperFunction(ReadOnlySpan<double> theta);

/// <summary>One summand of a precision matrix: a weight times a fixed symmetric structure.</summary>
/// <param name="Weight">The weight.</param>
/// <param name="Structure">The structure, with both triangles.</param>
/// <param name="IsAnchor">
/// An anchor is no part of the prior. It is a faint weight on a few coefficients that makes an intrinsic structure
/// positive definite, so that a surrogate can be factored before it is constrained.
/// </param>
internal sealed record PriorPart(HyperFunction Weight, SparseMatrix Structure, bool IsAnchor = false);

/// <summary>A Gaussian prior with mean zero and precision Σ parts, on the subspace where constraints · x = 0.</summary>
/// <param name="Size">The number of coefficients.</param>
/// <param name="Parts">The precision.</param>
/// <param name="LogDeterminant">That of the precision on the subspace, up to a constant.</param>
/// <param name="Hyperparameters">What the weights depend on.</param>
internal sealed record FieldPrior(
    int Size,
    IReadOnlyList<PriorPart> Parts,
    HyperFunction LogDeterminant,
    IReadOnlyList<Hyperparameter> Hyperparameters
)
{
    /// <summary>Linearly independent rows.</summary>
    public SparseMatrix Constraints { get; init; } = SparseMatrix.Empty(0, Size);

    /// <summary>How many of the coefficients, at the end, only serve the prior. They have no design, and are not reported.</summary>
    public int Hidden { get; init; }

    /// <summary>
    /// Set if the prior is τ times a graph's Laplacian, and sums to zero on these pieces; <see cref="KrylovSampler"/> takes that.
    /// </summary>
    public IReadOnlyList<int[]>? Pieces { get; init; }

    /// <summary>Which hyperparameter, if any, is the log precision of an effect that can be independent at each level.</summary>
    public int? NoiseLikePrecision { get; init; }

    /// <summary>Set if the precision is the inverse of this covariance. There are then no parts.</summary>
    public MaternPrior? Matern { get; init; }

    /// <summary>Set if the prior is of the kind that <see cref="DenseModel"/> takes.</summary>
    public (double[] Fixed, double[] Penalty)? Diagonal { get; private init; }

    /// <summary>Independent coefficients of a known precision.</summary>
    public static FieldPrior Known(int size, double precision) =>
        Independent([.. Enumerable.Repeat(precision, size)], new double[size], null);

    /// <summary>Independent coefficients, each with a known precision or else τ times a penalty.</summary>
    public static FieldPrior Independent(double[] known, double[] penalty, Hyperparameter? logPrecision)
    {
        int rank = penalty.Count(value => value > 0);
        var fixedPart = new PriorPart(_ => 1, SparseAlgebra.Diagonal(known));
        return logPrecision is null
            ? new(known.Length, [fixedPart], _ => 0, []) { Diagonal = (known, penalty) }
            : new(
                known.Length,
                [fixedPart, new(theta => Math.Exp(theta[0]), SparseAlgebra.Diagonal(penalty))],
                theta => rank * theta[0],
                [logPrecision]
            )
            {
                Diagonal = (known, penalty),
            };
    }
}
