using Tessera.Models.Context;
using Tessera.Models.Splines;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>A smooth surface over two covariates: a tensor product of cubic P-splines. Each is scaled to its own range.</summary>
/// <param name="x">The first covariate's column.</param>
/// <param name="y">The second's.</param>
public sealed class TensorSplineTerm(string x, string y) : Term
{
    internal const int DefaultKnots = 10;

    private const int MostKnots = 200, GridPoints = 41;

    /// <summary>The number of evenly spaced knots along each covariate; 10 by default.</summary>
    public int Knots { get; init; } = DefaultKnots;

    /// <summary>Whether a formula gave <see cref="Knots"/> as mgcv's k.</summary>
    internal bool IsFromK { get; init; }

    private readonly string x = Arguments.NotNull(x);
    private readonly string y = Arguments.NotNull(y);

    internal override string Kind => "te";

    internal override IReadOnlyList<string> Columns => [x, y];

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("knots", Knots)];

    private protected override CompiledTerm Build(TermContext context)
    {
        if (IsFromK)
        {
            SplineBasis.NoteK(context, Knots);
        }

        SplineBasis across = new(context, x, Knots, MostKnots), up = new(context, y, Knots, MostKnots);
        int side = across.Size;
        SparseMatrix penalty = Differences.Penalty(Differences.Evenly(side), order: 2), identity = SparseMatrix.Identity(side);
        double[][] polynomials = [Surface((_, _) => 1), Surface((i, _) => i), Surface((_, j) => j), Surface((i, j) => i * j)];
        var structure = Structure.Intrinsic(
            context,
            "knots",
            penalty.Kronecker(identity).Plus(identity.Kronecker(penalty)),
            NullSpace.Spanning(polynomials, pins: [0, side - 1, side * (side - 1), side * side - 1]));
        var grid = new Table()
            .With(across.Labelled(up.Grid(GridPoints).SelectMany(_ => across.Grid(GridPoints))))
            .With(up.Labelled(up.Grid(GridPoints).SelectMany(value => Enumerable.Repeat(value, GridPoints))));
        return PenalisedSpline.Compile(
            context,
            structure,
            polynomials,
            Design,
            grid,
            PrecisionOf(context, structure.TypicalSd),
            $"a tensor product of cubic splines on {Knots} × {Knots} even knots"
        );

        double[] Surface(Func<int, int, double> height) => Matrix.Build(side, side, (j, i) => height(i, j)).Values;

        // The Kronecker product is taken row by row.
        SparseMatrix Design(Table rows)
        {
            SparseMatrix first = across.At(rows), second = up.At(rows);
            return SparseAlgebra.FromEntries(rows.RowCount, side * side,
                from b in second.Entries()
                from a in Enumerable.Range(first.RowStarts[b.Row], first.ColumnsOf(b.Row).Length)
                select (b.Row, b.Column * side + first.Columns[a], b.Value * first.Values[a]));
        }
    }
}
