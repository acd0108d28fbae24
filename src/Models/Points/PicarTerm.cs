using Tessera.Models.Context;
using Tessera.Models.Locations;
using Tessera.Models.Moran;
using Tessera.Models.Points;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;

namespace Tessera;

/// <summary>The prior precision Q of a <see cref="PicarTerm"/>'s mesh, where A is its adjacency and D holds the degrees.</summary>
public enum MeshPrior
{
    /// <summary>D − A.</summary>
    Icar,

    /// <summary>The identity.</summary>
    Independent,

    /// <summary>D − ρA.</summary>
    Car,
}

/// <summary>
/// Lee and Haran's (2019) effect for points: Mδ on a mesh, interpolated within its triangles, where M holds the mesh's
/// smoothest patterns and δ ~ N(0, (τ MᵀQM)⁻¹).
/// </summary>
/// <param name="x">The column of eastings, or of longitudes.</param>
/// <param name="y">The column of northings, or of latitudes.</param>
public sealed class PicarTerm(string x, string y) : PointTerm(x, y)
{
    private const int HighestAuto = 800, FewestSites = 15, GridSide = 80, MostVertices = 500_000;
    private const double DefaultRho = 0.5;

    /// <summary>The number of patterns. By default, that with the least held-out error.</summary>
    public int? Rank { get; init; }

    /// <summary>Q; the intrinsic autoregression by default.</summary>
    public MeshPrior Prior { get; init => field = Arguments.Defined(value, nameof(Prior)); }

    /// <summary>The known ρ of <see cref="MeshPrior.Car"/>; 0.5 by default.</summary>
    public double? Rho { get; init; }

    /// <summary>How far the mesh reaches beyond the points, in their units or kilometres. By default, 15% of their extent.</summary>
    public double? Buffer { get; init; }

    /// <summary>
    /// About how many vertices the mesh has. By default three for each location, from 1,000 to 12,000, and eight for each pattern.
    /// </summary>
    public int? Vertices { get; init; }

    /// <summary>Whether to add an independent effect at each location, reported as <c>picar.nugget.precision</c>.</summary>
    public bool Nugget { get; init; }

    /// <summary>The prior of the nugget's standard deviation. By default it is that of any other term.</summary>
    public Prior? NuggetSd { get; init; }

    internal override string Kind => "picar";

    internal override int LikelyRank => Rank ?? MoranBasis.UsualRank;

    private protected override IEnumerable<(string Name, object? Value)> Settings =>
    [
        ("rank", Rank ?? (object)"auto"),
        ("prior", Prior switch { MeshPrior.Icar => null, MeshPrior.Car => "car", _ => "independent" }),
        ("rho", Rho),
        ("buffer", Buffer),
        ("vertices", Vertices),
        ("lonlat", LonLat),
        ("nugget", Nugget ? true : null),
        ("nugget_sd", NuggetSd),
    ];

    /// <summary>Terms that agree in this share one mesh, one basis and one choice of rank.</summary>
    private string Shared => $"{With(null, null, null, null)}";

    internal override IEnumerable<Term> Companions(string name) =>
        Nugget ? [new NuggetTerm(Columns[0], Columns[1]) { Name = $"{name}.nugget", Sd = NuggetSd }] : [];

    private protected override CompiledTerm Build(TermContext context)
    {
        var (sites, shared) = (new Sites(context, this, Buffer), context with { Name = context.Prefix + Shared });
        RequireSettings(sites);
        var mesh = new Mesh(
            shared.Remember(
                "mesh",
                () =>
                    Mesh.Triangulate(
                        sites.Region,
                        Vertices ?? Math.Max(Math.Clamp(3 * sites.Observed.Length, 1000, 12_000), 8 * (Rank ?? 0))
                    )
            )
        );
        var saved = shared.Remember("basis, penalty and search", () => ChooseBasis(context, mesh, sites));
        var (basis, penalty, search) = (saved[0], saved[1].Values, saved[2]);
        if (Rank is null)
        {
            context.Setting.Notes.Notice(
                $"picar has rank {basis.Columns}, which had the least held-out error{(context.Training!.Model.Terms.All(SharesBasis) ? "" : " in fits without the other terms")}."
                    + (
                        basis.Columns == search[search.Rows - 1, 0]
                            ? " It was also the highest tried, so a higher rank= may fit better."
                            : ""
                    )
            );
        }

        var (precision, grid) = (PrecisionOf(context, Math.Sqrt(penalty.Sum(value => 1 / value) / basis.Rows)), sites.Grid(GridSide));
        return new()
        {
            Shape = EffectShape.Points,
            Levels = grid,
            Effect = new(mesh.Project(sites.Of(grid)).Weights, basis),
            Design = rows => new(mesh.Project(sites.Of(rows)).Weights, basis),
            Priors = [FieldPrior.Independent(new double[penalty.Length], penalty, precision.Unbounded)],
            Hyperparameters = [precision],
            Description =
                $"Mδ, interpolated on a mesh of {basis.Rows} vertices, with δ ~ N(0, (precision · MᵀQM)⁻¹); M holds the mesh's {basis.Columns} leading Moran "
                + $"eigenvectors, centred on the data, and Q is {Prior switch { MeshPrior.Icar => "its Laplacian", MeshPrior.Car => $"diag(A1) − {Wording.Exact(Rho ?? DefaultRho)} A", _ => "the identity" }}",
            Points = new(sites)
            {
                CellHeight = sites.Step(GridSide),
                Outside = rows => mesh.Project(sites.Of(rows)).Outside,
                RankSearch = Rank is null ? search : null,
            },
        };
    }

    private bool SharesBasis(Term term) => term is PicarTerm other && other.Shared == Shared;

    private void RequireSettings(Sites sites)
    {
        string? problem =
            Rank is < 1 or > MoranBasis.HighestRank ? $"Give a rank from 1 to {MoranBasis.HighestRank}."
            : Rank is null && sites.Observed.Length < FewestSites
                ? $"Choosing a rank takes {FewestSites} locations or more. Give a rank, or use gp()."
            : Rho is not null && (Prior != MeshPrior.Car || Rho is not (>= 0 and < 1))
                ? "rho goes with prior=car, and is at least 0 and below 1."
            : NuggetSd is not null && !Nugget ? "nugget_sd goes with nugget=true."
            : Vertices is < 50 or > MostVertices ? $"Give from 50 to {MostVertices} vertices."
            : null;
        if (problem is not null)
        {
            throw new TesseraInputException($"{this} cannot be built. {problem}");
        }
    }

    private Matrix[] ChooseBasis(TermContext context, Mesh mesh, Sites sites)
    {
        var (device, graph, search, observed) = (
            context.Setting.Device,
            mesh.Graph,
            new Matrix(0, 2),
            mesh.Project(sites.Observed).Weights
        );
        if (observed.Columns.Distinct().Count() is var touched && 20 * touched < graph.NodeCount && 3 * touched < observed.Rows)
        {
            context.Setting.Notes.Warn(
                $"The points crowd into a few of the triangles of {context.Name}, which cannot follow them there. Give a smaller buffer=, or use gp()."
            );
        }

        var precision =
            Prior == MeshPrior.Independent
                ? SparseMatrix.Identity(graph.NodeCount)
                : SparseAlgebra.FromEntries(
                    graph.NodeCount,
                    graph.NodeCount,
                    graph
                        .Laplacian()
                        .Entries()
                        .Concat(graph.Adjacency().Entries(0, 0, Prior == MeshPrior.Car ? 1 - (Rho ?? DefaultRho) : 0))
                );
        MoranBasis basis;
        if (Rank is { } rank)
        {
            basis =
                Compute(rank) is var found && found.Eigenvalues.Length == rank
                    ? found
                    : throw new TesseraInputException(
                        $"{this} asks for more than its mesh has: {Wording.Count(found.Eigenvalues.Length, "smooth pattern")}. Lower the rank, or give more vertices."
                    );
        }
        else
        {
            // Most searches end early, so the long basis is computed only if the short one is used up.
            var (locations, projector) = (sites.Of(context.Rows), mesh.Project(sites.Of(context.Rows)).Weights);
            SparseMatrix[] projectors =
            [
                .. context
                    .Training!.Model.Terms.Where(SharesBasis)
                    .Cast<PicarTerm>()
                    .Select(term => projector.ScaleRows(term.Weights(context.Rows))),
            ];
            int highest = Math.Min(
                Math.Min(sites.Observed.Length / 2, 3 * HighestAuto / 2) / projectors.Length,
                Math.Min(HighestAuto, graph.NodeCount / 5)
            );
            basis = Search(Math.Min(highest, RankSearch.CheapRank));
            basis = basis.Eigenvalues.Length > 0.7 * RankSearch.CheapRank && highest > RankSearch.CheapRank ? Search(highest) : basis;

            MoranBasis Search(int most)
            {
                var (vectors, values, _) = Compute(Math.Max(1, most));
                double[] penalty = MoranBasis.Floored(
                    [.. values.Select((_, j) => vectors.Column(j)).Select(pattern => Vectors.Dot(pattern, precision.Apply(pattern)))]
                );
                search = new RankSearch(context, locations, projectors, vectors, penalty).Curve();
                int best = (int)search[search.Column(1).Index().MinBy(deviance => deviance.Item).Index, 0];
                return new(Matrix.Build(vectors.Rows, best, (i, j) => vectors[i, j]), values[..best], SplitsATie: false);
            }
        }

        var (rotated, diagonal) = basis.DiagonalisePenalty(device, precision);
        if (graph.ComponentCount > 1 && graph.ComponentCount > diagonal.Length / 2)
        {
            throw new TesseraInputException(
                $"The mesh of {context.Name} is in {graph.ComponentCount} pieces, too many for rank {diagonal.Length}. Give a wider buffer=, or a higher rank."
            );
        }

        // Centring each pattern on the data changes only what the intercept, or a varying slope's coefficient, is the average over.
        double[] means = rotated.Transpose().Apply(observed.ApplyTransposed([.. sites.Observed.Select(_ => 1.0 / observed.Rows)]));
        return
        [
            Matrix.Build(rotated.Rows, rotated.Columns, (i, j) => rotated[i, j] - means[j]),
            Matrix.FromRows(MoranBasis.Floored(diagonal)),
            search,
        ];

        // The plain adjacency's patterns fade towards the border, and so would the uncertainty there.
        MoranBasis Compute(int most) =>
            MoranBasis.Compute(
                device,
                graph,
                [
                    [.. graph.Ids.Select(_ => 1.0)],
                ],
                most,
                0,
                context.Setting.Cancellation,
                fillsBorders: true
            );
    }
}
