namespace Tessera.Models;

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
        return new(
            2 * size,
            [
                new(theta => Math.Exp(logIndependent(theta)), difference),
                .. structured.Parts(theta => Math.Exp(logStructured(theta)), before: size),
            ],
            theta => size * logIndependent(theta) + rank * logStructured(theta),
            [.. hyperparameters.Select(hyper => hyper.Unbounded)])
        {
            Constraints = SparseMatrix.Empty(structured.Constraints.Rows, size).Beside(structured.Constraints),
            Hidden = size,
        };
    }
}
