using Tessera.Models.Moran;
using Tessera.Samplers.Bootstrap;
using Tessera.Samplers.State;

namespace Tessera.Models.Copula;

/// <summary>
/// A design for a marginal model on a square lattice, with the coordinates on the unit square as covariates and no intercept.
/// </summary>
/// <param name="Dependence">Which model.</param>
/// <param name="Side">The lattice's.</param>
/// <param name="Truth">The parameters, in the order of the summary.</param>
internal sealed record CopulaScenario(Dependence Dependence, int Side, double[] Truth)
{
    /// <summary>The first is Musgrove's (2016) §3.5.2.</summary>
    public static IReadOnlyDictionary<string, CopulaScenario> All { get; } = new Dictionary<string, CopulaScenario>
    {
        ["copula-lattice"] = new(Dependence.CovarianceSelection, 40, [0.5, 0.5, 2, 0.7]),
        ["copula-car"] = new(Dependence.Car, 20, [3, 3, 0.784]),
        ["autologistic"] = new(Dependence.Autologistic, 30, [1, -1, 0.6]),
    };

    public CopulaModel Model =>
        new(
            new("z", Dependence == Dependence.Autologistic ? Family.Bernoulli : Family.Poisson)
            {
                Intercept = false,
                Covariates = ["x", "y"],
                Id = "id",
            }
        )
        {
            Dependence = Dependence,
        };

    /// <summary>The design, with no responses.</summary>
    public AreaData Blank(Graph graph) =>
        new(
            new double[graph.NodeCount],
            Matrix.FromRows(LatticeScenario.Coordinates(Side)).Transpose(),
            new double[graph.NodeCount],
            graph.Adjacency()
        );

    public (Table Data, Graph Graph) Simulate(Device device, ulong seed, CancellationToken cancellation)
    {
        // A bootstrap with the same seed must not draw these very data again.
        const int Batch = 1 << 18;
        using var memory = new Workspace(device);
        var graph = Graph.Lattice(Side, Side);
        var data = Blank(graph);
        double[] responses =
            Dependence == Dependence.Autologistic
                ? new AutologisticDraws(
                    memory,
                    data.Adjacency,
                    AutologisticEstimator.Baseline(data, Truth, isCentred: true),
                    Truth[^1],
                    lanes: 1
                )
                    .Draw(seed, Batch, cancellation)!
                    .Values
                : Counts(new(memory, data.Adjacency, Dependence == Dependence.Car, cancellation));
        return (new Table().With("id", graph.Ids).With("x", data.X.Column(0)).With("y", data.X.Column(1)).With("z", responses), graph);

        double[] Counts(CopulaGrid copula) => copula.Nearest(Truth[^1]) is var step && Dependence == Dependence.Car
            ? [.. copula.Draw(step, RandomUse.Simulation.Stream(seed)).Column(0).Zip(data.Means(Truth), TransformEstimator.Count)]
            : new GammaPoissonCounts(data.Means(Truth), Truth[^2]).Draw(copula, step, seed, Batch).Column(0);
    }
}
