using MathNet.Numerics.Distributions;
using Tessera.Models.Families;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Processes;
using Tessera.Samplers.State;

namespace Tessera.Models.Points;

/// <summary>
/// One of Lee and Haran's (2019) simulation designs: points on the unit square, with η = x1 + x2 + a Matérn field of
/// smoothness 2.5, range 0.2 and variance 1. Where the slope varies, a second such field multiplies x1.
/// </summary>
internal sealed record PointScenario(Family Family, bool SlopeVaries = false)
{
    public const int Fitted = 1000, HeldOut = 400;

    private static readonly double[] Cuts = [-1, 0, 1];

    public static IReadOnlyDictionary<string, PointScenario> Published { get; } = new Dictionary<string, PointScenario>
    {
        ["picar-binary"] = new(Family.Bernoulli),
        ["picar-count"] = new(Family.Poisson),
        ["picar-varying"] = new(Family.Poisson, SlopeVaries: true),
        ["picar-ordinal"] = new(Family.Ordinal),
    };

    public static Table Truth => new Table().With("parameter", ["x1", "x2"]).With("value", [1.0, 1]);

    public RegressionModel Model => new("z", Family)
    {
        Covariates = ["x1", "x2"],
        Terms = [new PicarTerm("x", "y"), .. SlopeVaries ? [new PicarTerm("x", "y") { By = "x1" }] : Array.Empty<Term>()],
    };

    /// <summary>The rows to fit, and then those to hold out.</summary>
    public Table Simulate(Device device, ulong seed)
    {
        const int Count = Fitted + HeldOut;
        var random = new HostRandom(RandomUse.Simulation.Stream(seed));
        var sites = Matrix.Build(2, Count, (_, _) => random.NextDouble());
        using var memory = new Workspace(device);
        DeviceMatrix uploaded = memory.Upload(sites), correlations = memory.Matrix(Count, Count);
        device.Run(new MaternBetween(new(Smoothness: 2.5), range: 0.2, uploaded, uploaded, correlations));
        var root = DenseCholesky.Factor(device.Read(correlations)).Lower;

        double[] x1 = Covariate(),
            x2 = Covariate(),
            effect = Field(),
            slope = Array.ConvertAll(Field(), value => SlopeVaries ? 1 + value : 1);
        double[] eta = [.. effect.Select((value, i) => slope[i] * x1[i] + x2[i] + value)];
        IOutcome outcome = Family == Family.Ordinal ? new OrdinalOutcome([1, 2, 3, 4], Cuts) : new FamilyOutcome(Family, 0);
        return new Table().With("x", sites.Row(0).ToArray()).With("y", sites.Row(1).ToArray()).With("x1", x1).With("x2", x2)
            .With("z", eta.Select(value => outcome.Draw(random, new(value), trials: 1)))
            .With("true_mean", eta.Select(value => outcome.Moments(new(value), trials: 1).Mean))
            .With("true_effect", effect)
            .With("true_slope", slope);

        double[] Covariate() => [.. Enumerable.Range(0, Count).Select(_ => ContinuousUniform.Sample(random, -1, 1))];

        double[] Field() =>
            root.Apply([.. Enumerable.Range(0, Count).Select(_ => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1))]);
    }
}
