using NetTopologySuite.Geometries;
using Tessera.Models.Context;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Points;

/// <summary>
/// An independent effect at each distinct location, for variation that is finer than a <see cref="PicarTerm"/> can follow.
/// </summary>
internal sealed class NuggetTerm(string x, string y) : Term
{
    internal override string Kind => "nugget";

    internal override IReadOnlyList<string> Columns => [x, y];

    private protected override CompiledTerm Build(TermContext context)
    {
        var firstRows = LocationsOf(context.Rows).Index().DistinctBy(row => row.Item).ToList();
        var numbers = firstRows.Index().ToDictionary(site => site.Item.Item, site => site.Index);
        var precision = PrecisionOf(context, typicalSd: 1);
        return new()
        {
            Shape = EffectShape.Groups,
            Levels = context.Rows.SelectColumns(Columns).SelectRows([.. firstRows.Select(row => row.Index)]),
            Effect = new(SparseMatrix.Incidence(numbers.Count + 1, [.. Enumerable.Range(0, numbers.Count)])),
            Design = rows => new(
                SparseMatrix.Incidence(
                    numbers.Count + 1, [.. LocationsOf(rows).Select(site => numbers.GetValueOrDefault(site, numbers.Count))])),
            Priors = [Structure.Independent(numbers.Count).WithInnovation().Scaled(precision) with { NoiseLikePrecision = 0 }],
            Hyperparameters = [precision],
            Description = $"an independent normal effect at each of {Wording.Count(numbers.Count, "location")}",
        };
    }

    private IEnumerable<Coordinate> LocationsOf(Table rows) =>
        Variable.Column(x).EvaluateFinite(rows).Zip(Variable.Column(y).EvaluateFinite(rows), (east, north) => new Coordinate(east, north));
}
