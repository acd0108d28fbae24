using Tessera.Models.Context;
using Tessera.Models.Splines;
using Tessera.Models.Terms;

namespace Tessera;

/// <summary>A smooth function of a covariate: a cubic P-spline.</summary>
/// <param name="x">The covariate's column.</param>
public sealed class SplineTerm(string x) : Term
{
    internal const int DefaultKnots = 30;

    private const int MostKnots = 500, GridPoints = 101;

    /// <summary>The number of evenly spaced knots, from the least value to the greatest; 30 by default.</summary>
    public int Knots { get; init; } = DefaultKnots;

    /// <summary>Whether a formula gave <see cref="Knots"/> as mgcv's k.</summary>
    internal bool IsFromK { get; init; }

    private readonly string x = Arguments.NotNull(x);

    internal override string Kind => "s";

    internal override IReadOnlyList<string> Columns => [x];

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("knots", Knots)];

    private protected override CompiledTerm Build(TermContext context)
    {
        if (IsFromK)
        {
            SplineBasis.NoteK(context, Knots);
        }

        var basis = new SplineBasis(context, x, Knots, MostKnots);
        double[] line = Differences.Evenly(basis.Size);
        var walk = Differences.Walk(context, line, order: 2);
        return PenalisedSpline.Compile(
            context,
            walk,
            [Array.ConvertAll(line, _ => 1.0), line],
            basis.At,
            new Table().With(basis.Labelled(basis.CurveGrid(GridPoints))),
            PrecisionOf(context, walk.TypicalSd),
            $"a cubic spline on {Knots} even knots");
    }
}
