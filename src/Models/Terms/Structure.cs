using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Terms;

/// <summary>A precision matrix up to its scale τ, with the constraints that make it proper.</summary>
/// <param name="Matrix">The structure.</param>
/// <param name="Constraints">As many rows as the structure's null space has dimensions, or more.</param>
/// <param name="Anchor">See <see cref="PriorPart.IsAnchor"/>.</param>
/// <param name="Variances">The marginal variances when τ = 1.</param>
internal sealed record Structure(SparseMatrix Matrix, SparseMatrix Constraints, SparseMatrix Anchor, double[] Variances)
{
    /// <summary>An anchor's weight against the prior's own hold on that coefficient.</summary>
    private const double AnchorStrength = 1e-3;

    public int Size => Matrix.Rows;

    public int Rank => Size - Constraints.Rows;

    /// <summary>The root of the marginal variances' geometric mean (Sørbye and Rue 2014).</summary>
    public double TypicalSd { get; init; } = Math.Exp(Variances.Where(variance => variance > 0).DefaultIfEmpty(1).Average(Math.Log) / 2);

    public static Structure Independent(int size) =>
        new(SparseMatrix.Identity(size), SparseMatrix.Empty(0, size), SparseMatrix.Empty(size, size), [.. Enumerable.Repeat(1.0, size)]);

    /// <summary>A singular structure, constrained to be orthogonal to its null space.</summary>
    /// <param name="context">Computes the variances, once for a run.</param>
    /// <param name="what">What the structure is over, to tell it from the term's others.</param>
    /// <param name="matrix">The structure.</param>
    /// <param name="nullSpace">Its null space.</param>
    public static Structure Intrinsic(TermContext context, string what, SparseMatrix matrix, NullSpace nullSpace)
    {
        double[] variances = context.Remember($"variances over {what}", () =>
            [Kernels.Memory.Matrix.FromRows(nullSpace.MarginalVariances(context.Setting, matrix))])[0].Values;
        return new(
            matrix,
            nullSpace.Rows(),
            SparseAlgebra.FromEntries(
                matrix.Rows,
                matrix.Rows,
                nullSpace.Pins.Select(pin => (pin, pin, AnchorStrength / Math.Max(variances[pin], 1e-6)))
            ),
            variances
        );
    }

    /// <summary>
    /// Adds a last coefficient with precision τ, which no fitted row uses. Multiples of it supply the fresh variation of
    /// a new group or a future time, so that a prediction is a linear function of the draws like any other.
    /// </summary>
    public Structure WithInnovation() => this with
    {
        Matrix = SparseAlgebra.FromEntries(Size + 1, Size + 1, Matrix.Entries().Append((Size, Size, 1))),
        Constraints = Constraints.Beside(SparseMatrix.Empty(Constraints.Rows, 1)),
        Anchor = SparseAlgebra.FromEntries(Size + 1, Size + 1, Anchor.Entries()),
    };

    /// <summary>The prior with precision τ times the structure.</summary>
    public FieldPrior Scaled(ModelHyperparameter logPrecision)
    {
        int rank = Rank;
        return new(Size, new SumPrecision(Parts(theta => Symbol.Exp(theta[0])), theta => rank * theta[0]), [logPrecision.Unbounded])
        {
            Constraints = Constraints,
        };
    }

    /// <summary>The structure and its anchor under one weight, placed after <paramref name="before"/> other coefficients.</summary>
    public PriorPart[] Parts(HyperFunction weight, int before = 0) =>
        [
            new(weight, Placed(Matrix, before)),
            .. Anchor.Values.Length == 0 ? [] : new PriorPart[] { new(weight, Placed(Anchor, before), IsAnchor: true) },
        ];

    private SparseMatrix Placed(SparseMatrix matrix, int before) =>
        before == 0 ? matrix : SparseAlgebra.FromEntries(before + Size, before + Size, matrix.Entries(before, before));
}
