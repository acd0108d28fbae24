using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Temporal;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.SpaceTime;

/// <summary>The prior of an effect on cells, which are areas within times.</summary>
/// <param name="Prior">The prior of its coefficients.</param>
/// <param name="Hyperparameters">Its precisions.</param>
/// <param name="Cells">From the coefficients to each cell's effect, and in a last row to the innovation.</param>
/// <param name="Unseen">The effect at a time that was not fitted and a node, if that can be had.</param>
/// <param name="Description">The prior in words.</param>
internal sealed record SpaceTimeField(
    FieldPrior Prior, ModelHyperparameter[] Hyperparameters, SparseMatrix Cells, Func<double, int, Forecast>? Unseen, string Description)
{
    /// <inheritdoc cref="CompiledTerm.Trends"/>
    public IReadOnlyList<double[]> Trends { get; init; } = [];
}

/// <summary>Builds each kind of <see cref="SpaceTimeField"/>.</summary>
/// <param name="context">The term's.</param>
/// <param name="timeline">Its times.</param>
/// <param name="precisionFor">Gives its precision, from the effect's typical sd when that is 1.</param>
/// <param name="timePrecisionFor">The same for its second precision.</param>
internal sealed class SpaceTimeFields(
    TermContext context, Timeline timeline, Func<double, ModelHyperparameter> precisionFor, Func<double,
    ModelHyperparameter> timePrecisionFor)
{
    /// <summary>
    /// A second-order walk's penalty on second differences has a condition number that grows as the eighth power of this.
    /// </summary>
    private const int MostSmoothTimes = 50;

    /// <summary>
    /// Precision τ · time ⊗ space, under the constraints of Goicoa et al. (2018). A second-order walk leaves each area's linear trend
    /// free, so those are a field of their own, with the same structure over space and a second precision.
    /// </summary>
    public SpaceTimeField Product(SpaceTimeType type, int order)
    {
        bool walks = type is SpaceTimeType.Temporal or SpaceTimeType.Inseparable;
        bool spreads = type is SpaceTimeType.Spatial or SpaceTimeType.Inseparable;
        if (order == 2 && timeline.Count > MostSmoothTimes)
        {
            throw new TesseraInputException(
                $"{context.Name} has {timeline.Count} times, and with order=2 takes at most {MostSmoothTimes}. Use order=1 or type=sum.");
        }

        var space = spreads ? GraphStructures.Icar(context) : Structure.Independent(context.Graph.NodeCount);
        var time = walks ? Differences.Walk(context, timeline.Steps, order) : Structure.Independent(timeline.Count);

        // One constraint for each area would be too many to condition on. Differences of free coefficients sum to zero
        // over time by construction, and keep the precision sparse.
        var basis = walks ? ZeroSumBasis(order) : SparseMatrix.Identity(timeline.Count);
        var reduced = basis.Transpose().Times(time.Matrix).Times(basis);
        var structure = new Structure(
            reduced.Kronecker(space.Matrix),
            SparseMatrix.Identity(reduced.Rows).Kronecker(space.Constraints),
            reduced.Kronecker(space.Anchor),
            Variances: []
        ).WithInnovation();
        var precision = precisionFor(time.TypicalSd * space.TypicalSd);
        int cells = timeline.Count * space.Size;
        var areas = SparseMatrix.Identity(space.Size);
        string overTime = walks ? $"a {OrderInWords(order)} random walk that sums to zero in each area" : "independent";
        var field = new SpaceTimeField(
            structure.Scaled(precision) with { NoiseLikePrecision = type == SpaceTimeType.Independent ? 0 : null },
            [precision],
            SparseAlgebra.FromEntries(cells + 1, structure.Size, basis.Kronecker(areas).Entries().Append((cells, structure.Size - 1, 1))),
            Unseen,
            $"over {Wording.Count(timeline.Count, "time")}, {overTime}; "
                + $"over areas, {(spreads ? $"{GraphStructures.IcarWords} at each time" : "independent")}");
        return order == 1 ? field : WithLinearTrends(field, structure, space);

        Forecast Unseen(double at, int node)
        {
            var (weights, variance) = walks ? timeline.Walk(at, order) : new Forecast([], 1);
            return new(weights, variance * space.Variances[node]);
        }
    }

    /// <summary>Precision τ · I ⊗ space + κ · time ⊗ I, whose null space is the walk's own on each piece of the graph.</summary>
    public SpaceTimeField Sum(int order)
    {
        Structure space = GraphStructures.Icar(context), time = Differences.Walk(context, timeline.Steps, order);
        SparseMatrix times = SparseMatrix.Identity(time.Size), areas = SparseMatrix.Identity(space.Size);
        ModelHyperparameter[] precisions = [precisionFor(space.TypicalSd), timePrecisionFor(time.TypicalSd)];

        // In the walk's eigenvectors the precision is τ · space + κλ · I, once for each of its eigenvalues λ.
        var determinant = new ShiftedDeterminant(context, space.Matrix, areas.Values, space.Constraints.Rows);
        double[] logEigenvalues = [.. SymmetricEigen.Of(time.Matrix.ToDense()).Values.SkipLast(order).Select(value => Math.Log(value))];
        int cells = time.Size * space.Size, rank = cells - order * space.Constraints.Rows;

        // The anchor must be faint beside both precisions, so it takes their harmonic sum. A line needs one at each end.
        int[] anchored = order == 1 ? [0] : [0, cells - space.Size];
        var anchor = SparseAlgebra.FromEntries(cells, cells, anchored.SelectMany(first => space.Anchor.Entries(first, first)));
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
            $"precision times an intrinsic CAR at each of {Wording.Count(time.Size, "time")}, plus time_precision times a "
                + $"{OrderInWords(order)} random walk in each area; "
                + $"it sums to zero on each connected piece, and {ShiftedDeterminant.Words}")
        {
            Trends = order == 1 ? [] : [[.. StandardLine().SelectMany(value => Enumerable.Repeat(value, space.Size))]],
        };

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

    private static string OrderInWords(int order) => order == 1 ? "first-order" : "second-order";

    /// <summary>Columns that span the patterns over time with no level, and for the second order no linear trend.</summary>
    private SparseMatrix ZeroSumBasis(int order)
    {
        if (order == 2)
        {
            return Differences.Of(timeline.Steps, order).Transpose();
        }

        var entries = Enumerable.Range(0, timeline.Count - 1).SelectMany(k => new[] { (k, k, 1.0), (k + 1, k, -1.0) });
        return SparseAlgebra.FromEntries(timeline.Count, timeline.Count - 1, entries);
    }

    /// <summary>The times, less their mean and over their sd.</summary>
    private double[] StandardLine()
    {
        var (middle, variance) = ChainDiagnostics.Moments(timeline.Steps);
        return Array.ConvertAll(timeline.Steps, at => (at - middle) / Math.Sqrt(variance));
    }

    /// <summary>Puts a slope for each area before the walk's coefficients.</summary>
    private SpaceTimeField WithLinearTrends(SpaceTimeField field, Structure walk, Structure space)
    {
        var precision = timePrecisionFor(space.TypicalSd);
        int size = space.Size + walk.Size;
        var ofSlopes = space.Parts(theta => Symbol.Exp(theta[1]))
            .Select(part => part with { Structure = SparseAlgebra.FromEntries(size, size, part.Structure.Entries()) });
        var sum = new SumPrecision(
            [.. ofSlopes, .. walk.Parts(theta => Symbol.Exp(theta[0]), before: space.Size)],
            theta => walk.Rank * theta[0] + space.Rank * theta[1]);
        var constraints = space.Constraints.Entries().Concat(walk.Constraints.Entries(space.Constraints.Rows, space.Size));
        var slopes = SparseMatrix.FromColumns(timeline.Count, [StandardLine()]).Kronecker(SparseMatrix.Identity(space.Size));
        return field with
        {
            Prior = new(size, sum, [field.Hyperparameters[0].Unbounded, precision.Unbounded])
            {
                Constraints = SparseAlgebra.FromEntries(space.Constraints.Rows + walk.Constraints.Rows, size, constraints),
            },
            Hyperparameters = [.. field.Hyperparameters, precision],
            Cells = slopes.Above(SparseMatrix.Empty(1, space.Size)).Beside(field.Cells),
            Description = $"{field.Description}; the areas' linear trends, standardised, are alike over areas and have time_precision",
        };
    }
}
