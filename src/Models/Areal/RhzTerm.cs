using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>Reich, Hodges and Zadnik's (2006) intrinsic autoregression, restricted to be orthogonal to the covariates.</summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class RhzTerm(string id) : AreaTerm(id)
{
    internal override string Kind => "rhz";

    internal override bool IsRestricted => true;

    private protected override Term WithoutRestriction() => new IcarTerm(NodeColumn);

    private protected override CompiledTerm Build(TermContext context)
    {
        // Constraints say the same as their dense basis does, and keep the precision sparse.
        var icar = GraphStructures.Icar(context);
        var constraints = new Orthonormal();
        var sums = Enumerable.Range(0, icar.Constraints.Rows).Select(row => icar.Constraints.SelectRows([row]).ApplyTransposed([1]));
        foreach (double[] constraint in sums.Concat(CovariatesByNode(context)))
        {
            constraints.TryAdd(constraint, out _);
        }

        var restricted = icar with { Constraints = SparseMatrix.FromDense(Matrix.FromRows(constraints.Basis)) };
        var precision = PrecisionOf(context, icar.TypicalSd);
        return restricted.Rank == 0
            ? throw new TesseraInputException($"The covariates leave nothing for {this} to explain. Remove it, or some of them.")
            : OnNodes(
                context,
                restricted.Scaled(precision),
                [precision],
                $"{GraphStructures.IcarWords}, and is orthogonal to the covariates"
            );
    }
}
