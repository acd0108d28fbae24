using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

public sealed class CopulaTests
{
    private static readonly FitOptions Quick = new() { Device = DeviceKind.Cpu, Threads = 1, Draws = 200 };
    private static readonly CopulaModel Counts = new(new("z", Family.Poisson) { Id = "id" });

    [Theory]
    [InlineData(0.012)]
    [InlineData(0.3)]
    [InlineData(7.7)]
    [InlineData(3000)]
    public void TheGammaMarginHasItsMoments(double shape)
    {
        var margin = new GammaMargin(shape);

        Check.Close(1, Expected(z => margin.At(z)), 0.005);
        Check.Close(1, shape * Expected(z => Math.Pow(margin.At(z) - 1, 2)), 0.005);
        Check.Close(Math.Sqrt(shape) * Expected(z => z * margin.At(z)), margin.Correlation, 0.005);

        static double Expected(Func<double, double> function) =>
            Sample.Sum(1401, i => i / 100.0 - 7 is var z ? function(z) * Gaussian.PDF(0, 1, z) / 100 : 0);
    }

    [Theory]
    [InlineData(0.8)]
    [InlineData(-0.6)]
    public void AutologisticDrawsHaveTheirExactDistribution(double strength)
    {
        const int Size = 4, Draws = 20_000;
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var adjacency = Graph.FromEdges(["a", "b", "c", "d"], [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")]).Adjacency();
        double[] logOdds = [-0.5, 0.2, -1, 0.4];
        double[][] states =
        [
            .. Enumerable
                .Range(0, 1 << Size)
                .Select(double[] (bits) => [.. Enumerable.Range(0, Size).Select(i => (double)((bits >> i) & 1))]),
        ];
        double[] weights = Array.ConvertAll(
            states,
            y => Math.Exp(Vectors.Dot(y, logOdds) + strength * Vectors.Dot(y, adjacency.Apply(y)) / 2)
        );

        var draws = new AutologisticDraws(memory, adjacency, logOdds, strength, Draws)
            .Draw(seed: 1, batch: 0, default)!
            .Transpose()
            .Values.Chunk(Size)
            .ToList();

        foreach (var (state, p) in states.Zip(weights, (state, weight) => (state, weight / weights.Sum())))
        {
            Check.WithinErrors(p, draws.Count(state.SequenceEqual) / (double)Draws, Math.Sqrt(p * (1 - p) / Draws), string.Concat(state));
        }
    }

    [Theory]
    [InlineData(Dependence.CovarianceSelection, 12, new[] { 1.0, 0.5, 0.5, 0.4 })]
    [InlineData(Dependence.Car, 20, new[] { 3, 3, 0.784 })]
    [InlineData(Dependence.Autologistic, 16, new[] { 1, -1, 0.6 })]
    public void IntervalsCoverTheTruthOverRepeatedDataSets(Dependence dependence, int side, double[] truth)
    {
        const int DataSets = 25;
        using var device = CpuDevice.Open(threads: 1);
        var scenario = new CopulaScenario(dependence, side, truth);

        var fits = Enumerable
            .Range(1, DataSets)
            .Select(seed => scenario.Simulate(device, (ulong)seed, default))
            .Select(simulated =>
                CopulaRegression.Fit(scenario.Model, simulated.Data, simulated.Graph, Quick with { Draws = 64 }).Parameters
            )
            .ToList();

        foreach (var (j, name) in fits[0].Select(parameter => parameter.Name).Index())
        {
            var (mean, variance) = ChainDiagnostics.Moments([.. fits.Select(fit => fit[j].Value)]);
            Check.WithinErrors(truth[j], mean, Math.Sqrt(variance / DataSets), name);
            Check.WithinErrors(
                0,
                Math.Log(fits.Select(fit => fit[j].StandardError).Order().ElementAt(DataSets / 2) / Math.Sqrt(variance)),
                1 / Math.Sqrt(2 * DataSets),
                $"{name}'s standard error"
            );
            Check.WithinErrors(
                0.95,
                fits.Average(fit => fit[j].Lower <= truth[j] && truth[j] <= fit[j].Upper ? 1 : 0),
                Math.Sqrt(0.95 * 0.05 / DataSets),
                $"{name}'s coverage"
            );
        }
    }

    /// <summary>Musgrove's (2016) Table 3.3, whose map has two more municipalities.</summary>
    [SkippableFact]
    public void ThePublishedEstimatorGivesThePublishedEstimates()
    {
        var model = new CopulaModel(Formula.Parse("observed ~ offset(log(expected)) + ses", Family.Poisson) with { Id = "id" })
        {
            AsPublished = true,
        };

        var fit = CopulaRegression.Fit(
            model,
            TableFile.Read(Places.Reference("areal/slovenia/slovenia.csv")),
            GraphFile.Read(Places.Reference("areal/slovenia/slovenia.gal")),
            Quick
        );

        Check.Close([0.157, -0.137], fit.Parameters.Take(2).Select(parameter => parameter.Value), 0.002);
        Check.Close([1.129, 0.513], fit.Parameters.Skip(2).Select(parameter => parameter.Value), 0.03);
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(3, true)]
    public void PoissonMarginsWarnOfExtraVariation(int spread, bool warns)
    {
        var (data, graph) = Lattice(i => 30 + spread * (i * i % 17 - 8));

        var fit = CopulaRegression.Fit(Counts with { Dependence = Dependence.Car }, data, graph, Quick);

        Assert.Equal(warns, fit.Warnings.Any(warning => warning.Contains("as much as Poisson", StringComparison.Ordinal)));
    }

    [Fact]
    public void ARefusedFitLeavesItsFolderFreeForTheNext()
    {
        using var scratch = new Scratch();
        var ((data, graph), options) = (Lattice(i => 4 + i * 7 % 3), Quick with { Folder = scratch["run"] });

        Check.Refused(() => CopulaRegression.Fit(Counts with { AsPublished = true }, data, graph, options), "no finite answer");
        Check.Refused(() => CopulaRegression.Fit(Counts, Lattice(_ => 0).Data, graph, options), "zero in every area");

        Assert.Empty(Directory.EnumerateFileSystemEntries(scratch["run"]));
    }

    [Fact]
    public void CountsWithNoExtraVariationLeaveTheDependenceOpen()
    {
        var (data, graph) = Lattice(i => 4 + i * 7 % 3);

        var fit = CopulaRegression.Fit(Counts, data, graph, Quick);

        Assert.Equal((double.PositiveInfinity, 0, 1), (fit["copula.nu"].Upper, fit["copula.rho"].Lower, fit["copula.rho"].Upper));
        Check.Close(Math.Log(data.Numbers("z").Average()), fit["Intercept"].Value, 1e-5);

        // The error is Poisson's, and a little more for the extra variation that the data cannot rule out.
        Assert.InRange(fit["Intercept"].StandardError * Math.Sqrt(data.Numbers("z").Sum()), 1, 2);
        Assert.Contains("no more than Poisson", Assert.Single(fit.Warnings), StringComparison.Ordinal);
        Check.Refused(() => CopulaRegression.Fit(Counts with { AsPublished = true }, data, graph, Quick), "no finite answer");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void UnlikeNeighboursPutRhoAtItsBoundary(bool asPublished)
    {
        var (data, graph) = Lattice(i => (i + i / 10) % 2 == 0 ? 2 : 30);

        var fit = CopulaRegression.Fit(Counts with { AsPublished = asPublished }, data, graph, Quick);

        Assert.Equal(0, fit["copula.rho"].Lower);
        Assert.InRange(fit["copula.rho"].Value, 0, 0.05);
        Assert.Contains("end of its range", Assert.Single(fit.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void MostlyZerosAndIslandsGiveFiniteEstimates(bool asPublished)
    {
        var (data, lattice) = Lattice(i => i * i % 17 == 2 ? 1 + i % 5 : 0);
        var graph = Graph.FromEdges(
            lattice.Ids,
            lattice.Edges.Where(edge => edge.From > 4).Select(edge => (lattice.Ids[edge.From], lattice.Ids[edge.To]))
        );

        var fit = CopulaRegression.Fit(Counts with { AsPublished = asPublished }, data, graph, Quick);

        Assert.All(
            fit.Parameters,
            parameter =>
                Assert.True(
                    double.IsFinite(parameter.Value) && parameter.Lower <= parameter.Value && parameter.Value <= parameter.Upper,
                    $"{parameter}"
                )
        );
        Assert.InRange(Math.Log(data.Numbers("z").Average()), fit["Intercept"].Lower, fit["Intercept"].Upper);
        Assert.Contains(fit.Notices, notice => notice.StartsWith("5 areas with no neighbour", StringComparison.Ordinal));
    }

    [Fact]
    public void RefitsConvergeWithNearlyCollinearCovariates()
    {
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var x = Matrix.Build(50, 3, (i, j) => Math.Pow(45.5 + i / 40.0, j));
        double[] truth = [3 - 46 * 46, 2 * 46, -1], counts = Array.ConvertAll(x.Apply(truth), Math.Exp);

        var fit = new PoissonRefits(memory, x, new double[50], lanes: 1).Fit(new(50, 1, counts), [3, 0, 0]);

        Check.Close(truth, fit[0].Coefficients, 1e-3);
    }

    [Fact]
    public void TheOrderOfRowsAndTheThreadsChangeNothing()
    {
        var model = new CopulaModel(Formula.Parse("sids74 ~ offset(log(births74))", Family.Poisson) with { Id = "id" });

        var (fit, reversed) = (
            CopulaRegression.Fit(model, Sids.Data, Sids.Graph, Quick),
            CopulaRegression.Fit(
                model,
                Sids.Data.SelectRows([.. Enumerable.Range(0, 100).Reverse()]),
                Sids.Graph,
                Quick with
                {
                    Threads = 2,
                }
            )
        );

        Assert.Equal(fit.Parameters, reversed.Parameters);
        Assert.Equal(fit.Fitted.Numbers("mean"), reversed.Fitted.Numbers("mean").Reverse());
    }

    private static (Table Data, Graph Graph) Lattice(Func<int, double> count) =>
        Graph.Lattice(10, 10) is var graph
            ? (new Table().With("id", graph.Ids).With("z", [.. Enumerable.Range(0, 100).Select(count)]), graph)
            : default;
}
