using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Models.Moran;

/// <summary>
/// One of Hughes and Haran's (2013, §6) simulation designs: a square lattice on the unit square, with
/// η = x + y + Mδ and δ ~ N(0, (τ MᵀQM)⁻¹).
/// </summary>
internal sealed record LatticeScenario(Family Family, int Side, int Rank, double Precision)
{
    public static IReadOnlyDictionary<string, LatticeScenario> Published { get; } = new Dictionary<string, LatticeScenario>
    {
        ["moran-binary"] = new(Family.Bernoulli, Side: 30, Rank: 400, Precision: 1),
        ["moran-count"] = new(Family.Poisson, Side: 30, Rank: 400, Precision: 3),
        ["moran-gaussian"] = new(Family.Gaussian, Side: 20, Rank: 180, Precision: 1),
        ["moran-binary-large"] = new(Family.Bernoulli, Side: 50, Rank: 1100, Precision: 1),
    };

    /// <summary>The model that made the data.</summary>
    public RegressionModel Model => new("z", Family)
    {
        Intercept = false,
        Covariates = ["x", "y"],
        Terms = [new MoranTerm("id") { Rank = Rank }],
    };

    public Table Truth => Family == Family.Gaussian
        ? new Table().With("parameter", ["x", "y", "moran.precision", "gaussian.sd"]).With("value", [1, 1, Precision, 1])
        : new Table().With("parameter", ["x", "y", "moran.precision"]).With("value", [1, 1, Precision]);

    /// <summary>The x and y of each node of a square lattice.</summary>
    public static double[][] Coordinates(int side) =>
    [
        [.. Enumerable.Range(0, side * side).Select(node => node % side / (side - 1.0))],
        [.. Enumerable.Range(0, side * side).Select(node => node / side / (side - 1.0))],
    ];

    public (Table Data, Graph Graph) Simulate(Device device, ulong seed, CancellationToken cancellation)
    {
        var graph = Graph.Lattice(Side, Side);
        double[][] xy = Coordinates(Side);
        var (basis, penalty) = MoranBasis.Compute(device, graph, xy, Rank, 0, cancellation).DiagonalisePenalty(device, graph);

        var random = new HostRandom(RandomUse.Simulation.Stream(seed));
        double[] effect = basis.Apply(Array.ConvertAll(
            penalty, value => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1 / Math.Sqrt(Precision * value))));
        double[] mean = [.. effect.Select((value, node) => Family.Likelihood.InverseLink(xy[0][node] + xy[1][node] + value))];
        var data = new Table()
            .With("id", graph.Ids)
            .With("x", xy[0])
            .With("y", xy[1])
            .With("z", mean.Select(value => Family.Draw(random, value, trials: 1, dispersion: 1)))
            .With("true_mean", mean)
            .With("true_effect", effect);
        return (data, graph);
    }
}
