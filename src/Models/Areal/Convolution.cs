using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Areal;

/// <summary>
/// A structured effect u plus an independent one, as the pair (their sum b, u): b ~ N(u, 1/κ). Only b meets the data,
/// so only b's draws are kept.
/// </summary>
internal static class Convolution
{
    public static FieldPrior Prior(
        Structure structured,
        HyperFunction logStructured,
        HyperFunction logIndependent,
        params ModelHyperparameter[] hyperparameters
    )
    {
        int size = structured.Size, rank = structured.Rank;
        var difference = SparseMatrix.FromDense(Matrix.FromRows([1, -1], [-1, 1])).Kronecker(SparseMatrix.Identity(size));
        PriorPart[] parts =
        [
            new(theta => Symbol.Exp(logIndependent(theta)), difference),
            .. structured.Parts(theta => Symbol.Exp(logStructured(theta)), before: size),
        ];
        var precision = new SumPrecision(parts, theta => size * logIndependent(theta) + rank * logStructured(theta));
        return new(2 * size, precision, [.. hyperparameters.Select(hyper => hyper.Unbounded)])
        {
            Constraints = SparseMatrix.Empty(structured.Constraints.Rows, size).Beside(structured.Constraints),
            Hidden = size,
        };
    }
}
