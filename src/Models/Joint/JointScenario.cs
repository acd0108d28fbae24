using NetTopologySuite.Geometries;
using NetTopologySuite.Triangulate;
using Tessera.Models.Priors;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.State;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Models.Joint;

/// <summary>
/// A published design for several responses, on a random map of the published size. Its covariate is a share between 0 and 1.
/// </summary>
/// <param name="Areas">The map's size.</param>
/// <param name="Model">What makes the data: a Moran model, or the separable MCAR with ρ = 0.9.</param>
/// <param name="Coefficients">Each predictor's.</param>
/// <param name="Variances">The diagonal of Σ.</param>
/// <param name="Correlation">That of every pair.</param>
internal sealed record JointScenario(int Areas, JointModel Model, double[][] Coefficients, double[] Variances, double Correlation)
{
    private const double Rho = 0.9;

    /// <summary>Musgrove's (2016) §4.2.3 and §4.3.2, and data of the size of Liang's (2014).</summary>
    public static IReadOnlyDictionary<string, JointScenario> Published { get; } =
        new Dictionary<string, JointScenario>
        {
            ["joint-moran"] = new(
                512,
                new([Counts("a"), Counts("b"), Counts("c")]) { Term = new JointMoranTerm("id") { Rank = 50 } },
                [
                    [2, -1],
                    [2, -1],
                    [2, -1],
                ],
                [6, 8, 10],
                0.8
            ),
            ["joint-hurdle"] = new(
                2600,
                new([Counts("y") with { Family = Family.HurdlePoisson }]) { Term = new JointMoranTerm("id") { Rank = 250 } },
                [
                    [2, -1],
                    [-1, 1],
                ],
                [8, 4],
                0.6
            ),
            ["joint-mcar"] = new(
                115,
                new([Survey("a"), Survey("b"), Deaths("c"), Deaths("d"), Deaths("e")]) { Term = new McarTerm("id") },
                [
                    [-1.1],
                    [-1.4],
                    [0],
                    [0],
                    [0],
                ],
                [0.3, 0.4, 0.1, 0.1, 0.2],
                0.5
            ),
        };

    /// <summary>The neighbours of random points, and each one's covariate and size. The same in every data set.</summary>
    public (Table Rows, Graph Graph) Map()
    {
        var random = new HostRandom(RandomUse.Simulation.Stream(seed: 0));
        Coordinate[] points = [.. Enumerable.Range(0, Areas).Select(_ => new Coordinate(random.NextDouble(), random.NextDouble()))];
        var (numbers, builder) = (
            points.Index().ToDictionary(point => point.Item, point => point.Index),
            new DelaunayTriangulationBuilder()
        );
        builder.SetSites(points);
        var graph = new Graph(
            [.. points.Select((_, i) => $"{i + 1}")],
            [
                .. builder
                    .GetSubdivision()
                    .GetPrimaryEdges(includeFrame: false)
                    .Where(edge => edge.Length < 3 / Math.Sqrt(Areas))
                    .Select(edge => (numbers[edge.Orig.Coordinate], numbers[edge.Dest.Coordinate])),
            ]
        );
        var rows = new Table()
            .With("id", graph.Ids)
            .With(
                "share",
                points.Select(point => Logit.Inverse(Math.Sin(7 * point.X) + Math.Cos(5 * point.Y) - 1 + Gaussian.Sample(random, 0, 1)))
            )
            .With("trials", points.Select(_ => Math.Round(400 + 400 * random.NextDouble() * random.NextDouble())))
            .With("expected", points.Select(_ => Math.Exp(Gaussian.Sample(random, 5, 1))));
        return (rows, graph);
    }

    /// <summary>The true value of each parameter, in the order of the summary.</summary>
    public double[] Truth() =>
        [
            .. Coefficients.SelectMany(own => own),
            .. Variances,
            .. Coupling.Pairs(Variances.Length).Select(_ => Correlation),
            .. Model.Term is McarTerm ? [Rho] : Array.Empty<double>(),
        ];

    /// <summary>The model on the map, with stand-ins for the responses.</summary>
    public CompiledJoint Compile(Table rows, CompileSetting setting) =>
        new(
            Model,
            Model.Responses.Aggregate(
                rows,
                (table, response) => table.With(response.Response.Label, rows.Lines.Select(line => line % 2.0))
            ),
            setting
        );

    public Table Simulate(Table rows, Graph graph, CompiledJoint compiled, ulong seed)
    {
        var random = new HostRandom(RandomUse.Simulation.Stream(seed, iteration: 1));
        int size = compiled.Parts[0].Model.Design.Blocks[1].Size;
        var spatial = Model.Term is not McarTerm
            ? null
            : DenseCholesky
                .Factor(
                    SparseAlgebra
                        .FromEntries(
                            size,
                            size,
                            graph
                                .Adjacency()
                                .Entries(0, 0, -Rho)
                                .Concat(Enumerable.Range(0, size).Select(i => (i, i, Math.Max(1.0, graph.Degree(i)))))
                        )
                        .ToDense()
                )
                .InverseFactor()
                .Transpose();
        double[] shared = Normals();
        double[][] linear =
        [
            .. compiled.Parts.Select(
                (part, j) =>
                {
                    double[] field =
                    [
                        .. Normals()
                            .Zip(
                                shared,
                                (own, common) =>
                                    Math.Sqrt(Variances[j]) * (Math.Sqrt(1 - Correlation) * own + Math.Sqrt(Correlation) * common)
                            ),
                    ];
                    return part.Model.Design.Apply([.. Coefficients[j], .. spatial?.Apply(field) ?? field]);
                }
            ),
        ];
        foreach (var response in compiled.Responses)
        {
            var (j, outcome, data) = (
                Array.FindIndex(compiled.Parts, part => part.Model == response),
                response.OutcomeAt([]),
                response.Responses
            );
            rows = rows.With(
                response.Model.Response.Label,
                linear[j]
                    .Select(
                        (eta, i) =>
                            outcome.Draw(
                                random,
                                new(eta + data.Offset[i], response.Presence is null ? 0 : linear[j + 1][i]),
                                data.Trials[i]
                            )
                    )
            );
        }

        return rows.SelectColumns(Model.ColumnsUsed.Prepend("id"));

        double[] Normals() => [.. Enumerable.Range(0, size).Select(_ => Gaussian.Sample(random, 0, 1))];
    }

    private static RegressionModel Counts(string name) => new(name, Family.Poisson) { Covariates = ["share"] };

    private static RegressionModel Survey(string name) => new(name, Family.Binomial) { Trials = "trials" };

    private static RegressionModel Deaths(string name) => new(name, Family.Poisson) { Offsets = [Variable.Log("expected")] };
}
