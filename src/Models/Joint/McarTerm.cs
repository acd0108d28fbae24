using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Joint;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cliques;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Symbols;

namespace Tessera;

/// <summary>Liang's (2014) models. D and N are the map's degrees and adjacency, and Ω a precision on the graph of the responses.</summary>
public enum McarModel
{
    /// <summary>Model 2: the precision is Ω ⊗ (D − ρN). With every response linked, it is the usual proper MCAR.</summary>
    Separable,

    /// <summary>Model 1: a weight for each response's neighbours in space, and two for each link.</summary>
    Multifold,

    /// <summary>Model 3: the precision is Ω ⊗ S, where S has a weight for every pair of neighbouring areas.</summary>
    Heterogeneous,
}

/// <summary>Which responses depend on each other directly.</summary>
public enum ResponseLinks
{
    /// <summary>Every pair.</summary>
    Complete,

    /// <summary>No pair.</summary>
    None,

    /// <summary>Those of the most probable decomposable graph for the crude rates.</summary>
    Auto,
}

/// <summary>A multivariate conditional autoregression on the map and on a graph of the responses.</summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class McarTerm(string id) : JointTerm(id)
{
    private const double DefaultScale = 0.3, DefaultFreedom = 3, SpatialMode = 0.9;

    /// <summary>The separable one by default.</summary>
    public McarModel Model { get; init => field = Arguments.Defined(value, nameof(Model)); }

    /// <summary>Complete by default. It is not used if there is a <see cref="ResponseGraph"/>.</summary>
    public ResponseLinks Links { get; init => field = Arguments.Defined(value, nameof(Links)); }

    /// <summary>The links, with a node named for each response.</summary>
    public Graph? ResponseGraph { get; init; }

    /// <summary>
    /// Whether the multifold model's weights may be wherever the precision is positive definite. By default each is between −1 and
    /// 1.
    /// </summary>
    public bool WholeRegion { get; init; }

    /// <summary>
    /// Ω is G-Wishart with scale matrix Scale² · I. By default, 0.3 units of each predictor. With weak data, a smaller one raises
    /// the correlations.
    /// </summary>
    public double? Scale { get; init; }

    /// <summary>That prior's degrees of freedom; 3 by default.</summary>
    public double? DegreesOfFreedom { get; init; }

    /// <summary>Those of the heterogeneous model's prior on S; 3 by default. More hold it nearer to a plain autoregression.</summary>
    public double? SpatialDegreesOfFreedom { get; init; }

    internal override string Kind => "mcar";

    private protected override IEnumerable<(string Name, object? Value)> Settings =>
    [
        ("model", $"{Model}".ToLowerInvariant()),
        ("responses", Links == ResponseLinks.Complete || ResponseGraph is not null ? null : $"{Links}".ToLowerInvariant()),
        ("region", WholeRegion ? "whole" : null), ("scale", Scale), ("df", DegreesOfFreedom), ("spatial_df", SpatialDegreesOfFreedom),
    ];

    internal override CompiledCoupling Couple(TermContext context, IReadOnlyList<NamedPart> fields)
    {
        Require(
            Scale is null or (> 1e-50 and < 1e50) && DegreesOfFreedom is null or (> 2 and < 1e9),
            "Give a scale above 0, and df above 2."
        );
        Require(!WholeRegion || Model == McarModel.Multifold, "region= is for model=multifold. Remove it.");
        Require(
            SpatialDegreesOfFreedom is null || (SpatialDegreesOfFreedom is > 2 and < 1e9 && Model == McarModel.Heterogeneous),
            "spatial_df= is above 2, and is for model=heterogeneous."
        );
        var (graph, spatialFreedom) = (context.Graph, SpatialDegreesOfFreedom ?? DefaultFreedom);
        if (graph.Islands is { Count: > 0 } islands)
        {
            context.Setting.Notes.Notice(
                $"The graph has {Wording.Count(islands.Count, "island")} ({Wording.FirstFew(islands)}). mcar gives each the spread of an area with one neighbour."
            );
        }

        var links = ResponseGraphs.Of(context, this, fields);
        double[] degrees = [.. graph.Ids.Select((_, node) => Math.Max(1.0, graph.Degree(node)))],
            units = [.. fields.Select(field => field.Model.Units.Spread)];
        var prior = new BetweenPrior(
            links,
            DegreesOfFreedom ?? DefaultFreedom,
            Array.ConvertAll(units, unit => Scale ?? DefaultScale * unit),
            Array.ConvertAll(units, unit => unit / 2)
        );
        string linked =
            $"links between responses: {string.Join(", ", MultifoldCoupling.Linked(links).Select(pair => $"{fields[pair.One].Name}–{fields[pair.Other].Name}").DefaultIfEmpty("none"))}";
        if (Links == ResponseLinks.Auto && ResponseGraph is null)
        {
            context.Setting.Notes.Notice($"The data chose these {linked}.");
        }

        string wishart =
            $"G-Wishart with {Wording.Exact(prior.Freedom)} degrees of freedom, and a diagonal scale whose roots are {Listed(prior.Scales)}";
        return Model switch
        {
            McarModel.Separable => new(
                [.. CovarianceNames(fields, links), "mcar.rho"],
                [
                    $"mcar: precision Ω ⊗ (diag(A1) − rho · A), where A is the adjacency; {ShiftedDeterminant.Words}",
                    linked,
                    $"Ω ~ {wishart}",
                    "mcar.rho ~ uniform from −1 to 1",
                ],
                chains => new SeparableCoupling(chains, prior, Spatial(1), LogDeterminant(context, degrees))
            )
            {
                Conditionals = new(degrees, graph.Adjacency(), reported => SeparableCoupling.WeightsOf(reported, links)),
                AsSum = WishartDensity.Takes(prior)
                    ? () => KroneckerSum.OfAreas(prior, graph, degrees, LogDeterminant(context, degrees))
                    : null,
            },
            McarModel.Heterogeneous => new(
                CovarianceNames(fields, links),
                [
                    "mcar: precision Ω ⊗ S, where Ω₁₁ = 1 and S is a precision on the map",
                    linked,
                    $"zΩ ~ {wishart}; the variances are those of its inverse",
                    $"S / z ~ G-Wishart with {Wording.Exact(spatialFreedom)} degrees of freedom, and its mode at diag(A1) − {Wording.Exact(SpatialMode)} A, where A is the adjacency",
                ],
                chains => new HeterogeneousCoupling(chains, prior, Cover(graph, chains.Lanes), Spatial(-SpatialMode), spatialFreedom)
            ),
            _ => new(
                [
                    .. fields.Select(field => $"mcar.delta.{field.Name}"),
                    .. fields.Select(field => $"mcar.lambda.{field.Name}"),
                    .. PairNames("psi", fields, MultifoldCoupling.Linked(links)),
                    .. PairNames("phi", fields, MultifoldCoupling.Linked(links)),
                    .. PairNames("correlation", fields, Coupling.Pairs(fields.Count)),
                ],
                [
                    "mcar: Liang's multifold precision; a correlation is that of two effects over the areas", linked,
                    $"each lambda, psi and phi ~ uniform {(WholeRegion ? "wherever the precision is positive definite" : "from −1 to 1")}",
                    $"each 1/delta ~ gamma with shape {Wording.Exact(prior.Freedom / 2)}, and rates {Listed(prior.Scales.Select(scale => scale * scale / 2))}",
                ],
                chains =>
                    new MultifoldCoupling(
                        chains,
                        prior,
                        Spatial(1),
                        !WholeRegion,
                        needed => MemoryBudget.Require(needed, "Factoring the multifold prior", "Use model=separable.")
                    )
            )
            {
                Conditionals = new(
                    degrees,
                    graph.Adjacency(),
                    reported => MultifoldCoupling.WeightsOf(reported, links, [.. MultifoldCoupling.Linked(links)])),
            },
        };

        SparseMatrix Spatial(double weight) =>
            SparseAlgebra
                .FromEntries(degrees.Length, degrees.Length, graph.Adjacency().Entries(0, 0, weight))
                .Plus(SparseAlgebra.Diagonal(degrees));
    }

    private static CliqueCover Cover(Graph graph, int chains)
    {
        var cover = new CliqueCover(graph.Adjacency());
        MemoryBudget.Require(CliqueSweep.Footprint(cover, chains), "The heterogeneous prior on this map", "Use model=separable.");
        return cover;
    }

    /// <summary>D − ρN = |ρ|(D ∓ N + eᵗD), where t = −logit |ρ|.</summary>
    private static Func<Symbol, Symbol> LogDeterminant(TermContext context, double[] degrees)
    {
        var ofPositive = Side(sign: -1, nullity: GraphStructures.Mainlands(context.Graph).Count);
        var ofNegative = Side(sign: 1, nullity: 0);
        return rho =>
        {
            var strength = Symbol.Max(Symbol.Abs(rho), 1e-12);
            var shift = Symbol.Log((1 - strength) / strength);
            return degrees.Length * Symbol.Log(strength) + Symbol.IfLess(rho, 0, ofNegative.At(shift), ofPositive.At(shift));
        };

        ShiftedDeterminant Side(int sign, int nullity)
        {
            var links = SparseAlgebra.FromEntries(degrees.Length, degrees.Length, context.Graph.Adjacency().Entries(0, 0, sign));
            return new(context with { Name = $"mcar, {sign}" }, links.Plus(SparseAlgebra.Diagonal(degrees)), degrees, nullity);
        }
    }
}
