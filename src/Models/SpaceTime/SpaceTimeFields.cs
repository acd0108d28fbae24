using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Temporal;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.SpaceTime;

/// <summary>The prior of an effect on cells, which are areas within times.</summary>
/// <param name="Prior">The prior of its coefficients.</param>
/// <param name="Hyperparameters">Its precisions.</param>
/// <param name="Cells">From the coefficients to each cell's effect, and in a last row to the innovation.</param>
/// <param name="Unseen">The effect at a time that was not fitted and a node, if that can be had.</param>
/// <param name="Description">The prior in words.</param>
internal sealed record SpaceTimeFields(
    FieldPrior Prior, ModelHyperparameter[] Hyperparameters, SparseMatrix Cells, Func<double, int, Forecast>? Unseen, string Description)
{
    /// <summary>Precision τ · time ⊗ space, under the constraints of Goicoa et al. (2018).</summary>
    public static SpaceTimeFields Product(
        TermContext context,
        Timeline timeline,
        SpaceTimeType type,
        Func<double, ModelHyperparameter> precisionFor
    )
    {
        bool walks = type is SpaceTimeType.Temporal or SpaceTimeType.Inseparable,
            spreads = type is SpaceTimeType.Spatial or SpaceTimeType.Inseparable;
        var space = spreads ? GraphStructures.Icar(context) : Structure.Independent(context.Graph.NodeCount);
        var time = walks ? Differences.Walk(context, timeline.Steps, order: 1) : Structure.Independent(timeline.Count);

        // One constraint for each area would be too many to condition on. Differences of free coefficients sum to zero
        // over time by construction, and keep the precision sparse.
        var basis = !walks
            ? SparseMatrix.Identity(timeline.Count)
            : SparseAlgebra.FromEntries(
                timeline.Count,
                timeline.Count - 1,
                Enumerable.Range(0, timeline.Count - 1).SelectMany(k => new[] { (k, k, 1.0), (k + 1, k, -1.0) })
            );
        var reduced = basis.Transpose().Times(time.Matrix).Times(basis);
        var structure = new Structure(
            reduced.Kronecker(space.Matrix),
            SparseMatrix.Identity(reduced.Rows).Kronecker(space.Constraints),
            reduced.Kronecker(space.Anchor),
            Variances: []
        ).WithInnovation();

        var precision = precisionFor(time.TypicalSd * space.TypicalSd);
        int cells = timeline.Count * space.Size;
        return new(
            structure.Scaled(precision) with { NoiseLikePrecision = type == SpaceTimeType.Independent ? 0 : null },
            [precision],
            SparseAlgebra.FromEntries(
                cells + 1,
                structure.Size,
                basis.Kronecker(SparseMatrix.Identity(space.Size)).Entries().Append((cells, structure.Size - 1, 1))
            ),
            (at, node) =>
                (walks ? timeline.Walk(at, order: 1) : new Forecast([], 1)) is var (weights, variance)
                    ? new(weights, variance * space.Variances[node])
                    : default,
            $"over {Wording.Count(timeline.Count, "time")}, {(walks ? "a first-order random walk that sums to zero in each area" : "independent")}; "
                + $"over areas, {(spreads ? $"{GraphStructures.IcarWords} at each time" : "independent")}");
    }

    /// <summary>Precision τ · I ⊗ space + κ · time ⊗ I, whose null space is a constant on each piece of the graph.</summary>
    public static SpaceTimeFields Sum(
        TermContext context, Timeline timeline, Func<double, ModelHyperparameter> spaceFor, Func<double, ModelHyperparameter> timeFor)
    {
        Structure space = GraphStructures.Icar(context), time = Differences.Walk(context, timeline.Steps, order: 1);
        SparseMatrix times = SparseMatrix.Identity(time.Size), areas = SparseMatrix.Identity(space.Size);
        ModelHyperparameter[] precisions = [spaceFor(space.TypicalSd), timeFor(time.TypicalSd)];

        // In the walk's eigenvectors the precision is τ · space + κλ · I, once for each of its eigenvalues λ.
        var determinant = new ShiftedDeterminant(context, space.Matrix, areas.Values, space.Constraints.Rows);
        double[] logEigenvalues = [.. SymmetricEigen.Of(time.Matrix.ToDense()).Values.SkipLast(1).Select(value => Math.Log(value))];
        int cells = time.Size * space.Size, rank = cells - space.Constraints.Rows;

        // The anchor must be faint beside both precisions, so it takes their harmonic sum.
        var anchor = SparseAlgebra.FromEntries(cells, cells, space.Anchor.Entries());
        PriorPart[] parts =
        [
            new(theta => Symbol.Exp(theta[0]), times.Kronecker(space.Matrix)),
            new(theta => Symbol.Exp(theta[1]), time.Matrix.Kronecker(areas)),
            new(theta => 1 / (Symbol.Exp(-theta[0]) + Symbol.Exp(-theta[1])), anchor, IsAnchor: true),
        ];
        var prior = new FieldPrior(cells, new SumPrecision(parts, LogDeterminant), [.. precisions.Select(precision => precision.Unbounded)])
        {
            Constraints = time.Constraints.Kronecker(space.Constraints),
        };
        return new(
            prior,
            precisions,
            SparseAlgebra.FromEntries(cells + 1, cells, SparseMatrix.Identity(cells).Entries()),
            Unseen: null,
            $"precision times an intrinsic CAR at each of {Wording.Count(time.Size, "time")}, plus time_precision times a first-order random walk in each area; "
                + $"it sums to zero on each connected piece, and {ShiftedDeterminant.Words}");

        Symbol LogDeterminant(ReadOnlySpan<Symbol> theta)
        {
            var sum = rank * theta[0];
            foreach (double logEigenvalue in logEigenvalues)
            {
                sum += determinant.At(theta[1] + logEigenvalue - theta[0]);
            }

            return sum;
        }
    }
}
