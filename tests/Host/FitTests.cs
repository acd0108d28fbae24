namespace Tessera.Tests;

public sealed class FitTests
{
    [Fact]
    public void ATypedModelOnArraysEqualsTheFormulaOnFiles()
    {
        var model = new RegressionModel("deaths", Family.Poisson)
        {
            Offsets = [Variable.Log("births")],
            Covariates = ["share"],
            Terms = [new MoranTerm("county") { Rank = 6 }],
        };
        var data = new Table().With("county", Sids.Data.Text("id")).With("deaths", Sids.Data.Numbers("sids74"))
            .With("births", Sids.Data.Numbers("births74")).With("share", Sids.Data.Numbers("nonwhite74"));
        var graph = Graph.FromEdges(Sids.Graph.Ids, Sids.Graph.Edges.Select(edge => (Sids.Graph.Ids[edge.To], Sids.Graph.Ids[edge.From])));
        Assert.Equal(Sids.Fit("nonwhite74 + moran(id, rank=6)").Means(), Regression.Fit(model, data, graph, Sids.Quick).Means());
    }

    [Theory]
    [InlineData("moran-binary", "moran(id, rank=120)")]
    [InlineData("moran-gaussian", "moran(id, rank=60)")]
    [InlineData("moran-count", "leroux(id, name=moran)")]
    public void TheSameSeedGivesTheSameBytesOnOneThreadAndOnTwo(string scenario, string term)
    {
        using var scratch = new Scratch();
        var simulation = Simulation.Run(scenario);
        var model = Formula.Parse($"z ~ 0 + x + y + {term}", simulation.Model.Family);
        foreach (var (name, threads, seed) in new[] { ("one", 1, 7ul), ("two", 2, 7ul), ("other", 2, 8ul) })
        {
            Regression.Fit(
                model,
                simulation.Data,
                simulation.Graph,
                Sids.Quick with
                {
                    Threads = threads,
                    Seed = seed,
                    Folder = scratch[name],
                }
            );
        }

        foreach (string file in new[] { "summary.csv", "fitted.csv", "draws-1.csv", "draws-4.csv", "effects/moran.csv" })
        {
            Assert.Equal(File.ReadAllBytes(scratch[$"one/{file}"]), File.ReadAllBytes(scratch[$"two/{file}"]));
            Assert.NotEqual(File.ReadAllBytes(scratch[$"one/{file}"]), File.ReadAllBytes(scratch[$"other/{file}"]));
        }
    }

    [Fact]
    public void BinaryDataAtRank400MixWithTheDefaults()
    {
        var simulation = Simulation.Run("moran-binary", seed: 2);
        var fit = Regression.Fit(simulation.Model, simulation.Data, simulation.Graph, new() { Device = DeviceKind.Cpu });
        Assert.True(fit.Converged);
        Assert.All(fit.Parameters.Take(2), slope => Check.WithinErrors(1, slope.Mean, slope.Sd, slope.Name));
    }

    /// <summary>Calibration's small designs cannot show a surrogate that fails only on many rows.</summary>
    [Theory]
    [MemberData(nameof(CalibrationTests.Families), MemberType = typeof(CalibrationTests))]
    public void EveryFamilyMixesWithTheDefaultsOnBothRoutes(string name)
    {
        var (family, random, graph) = (PlainFamily.Named(name), new Random(1), Graph.Lattice(20, 25));
        var (plain, rows) = (PlainFamily.Of(family), CalibrationDesigns.Covariates(graph.NodeCount).With("id", graph.Ids));
        var data = rows.With(
            "y",
            rows.Numbers("x")
                .Zip(rows.Numbers("trials"))
                .Select(
                    (row, node) =>
                        plain.Draw(
                            random,
                            plain.InverseLink(0.3 * row.First + Math.Sin(node % 25 / 3.0) * Math.Cos(node / 75.0)),
                            family.HasTrials ? row.Second : 1,
                            family == Family.Beta ? 30 : 3
                        )
                )
        );
        foreach (string term in new[] { "moran(id, rank=30)", "icar(id)" })
        {
            var model = Formula.Parse($"y ~ x + {term}", family) with { Trials = family.HasTrials ? "trials" : null };
            var fit = Regression.Fit(model, data, graph, new() { Device = DeviceKind.Cpu, Threads = 1 });
            Assert.Empty(fit.Warnings);
            Check.WithinErrors(0.3, fit["x"].Mean, fit["x"].Sd, "slope");
        }
    }

    [SkippableTheory]
    [InlineData(DeviceKind.OpenCL, "opencl", "icar(id,")]
    [InlineData(DeviceKind.Cuda, "cuda", "moran(id, rank=2,")]
    [InlineData(DeviceKind.Cuda, "cuda", "icar(id,")]
    [InlineData(DeviceKind.IlgpuCpu, "ilgpu-cpu", "moran(id, rank=2,")]
    public void AWholeFitOnAnAcceleratorAgreesWithTheCpu(DeviceKind kind, string name, string term)
    {
        using var driver = TestDevices.Require(kind);
        var graph = Graph.Lattice(4, 3);
        var data = new Table().With("id", graph.Ids).With("y", [0.0, 1, 0, 2, 1, 3, 2, 6, 4, 7, 5, 11]);
        var model = Formula.Parse($"y ~ {term} precision=gamma(shape=3, rate=3))", Family.Poisson);
        var options = new FitOptions
        {
            Chains = 2,
            Draws = 200,
            Warmup = 20,
        };
        var (cpu, fit) = (
            Regression.Fit(model, data, graph, Sids.Quick),
            Regression.Fit(model, data, graph, options with { Device = kind })
        );
        Assert.StartsWith(name, fit.Device, StringComparison.Ordinal);
        foreach (var (expected, actual) in cpu.Parameters.Zip(fit.Parameters))
        {
            Check.WithinErrors(expected.Mean, actual.Mean, double.Hypot(expected.Mcse, actual.Mcse), actual.Name);
        }

        foreach (var (expected, actual, sd) in cpu.Fitted.Numbers("mean").Zip(fit.Fitted.Numbers("mean"), cpu.Fitted.Numbers("sd")))
        {
            Check.WithinErrors(expected, actual, sd / Math.Sqrt(fit.Parameters.Min(parameter => parameter.EssBulk) / 1.2), "fitted mean");
        }
    }

    [Fact]
    public void FittedValuesAreThoseOfTheDraws()
    {
        var fit = Regression.Fit(
            Formula.Parse("sids74 ~ nonwhite74", Family.Binomial) with
            {
                Trials = "births74",
            },
            Sids.Data,
            options: Sids.Quick
        );
        double x = Sids.Data.Numbers("nonwhite74")[4],
            births = Sids.Data.Numbers("births74")[4],
            overall = 667.0 / 329_962;
        double[] rates =
        [
            .. Enumerable
                .Range(0, 4)
                .SelectMany(chain =>
                    fit["Intercept"].Draws(chain).Zip(fit["nonwhite74"].Draws(chain), (a, b) => 1 / (1 + Math.Exp(-a - b * x)))
                )
                .Order(),
        ];
        Check.Close(births * rates.Average(), fit.Fitted.Numbers("mean")[4]);
        Check.Close(births * OrderStatistics.Quantile(rates, 0.975), fit.Fitted.Numbers("q97.5")[4], 1e-6);
        Check.Close(rates.Count(rate => rate > overall) / 2000.0, fit.Fitted.Numbers("exceedance")[4]);

        // Two free coefficients, and flat priors.
        Assert.InRange(fit.Criteria.DicParameters, 1.75, 2.25);
    }

    [Fact]
    public void SamplingGoesOnUntilTheTargetErrorIsMet()
    {
        var fit = Sids.Fit("nonwhite74", options: Sids.Quick with { Mcse = 0.001 });
        Assert.All(fit.Parameters, parameter => Assert.InRange(parameter.Mcse, 0.0002, 0.001));
        Assert.True(fit.Draws > 5000 && fit.State.Draws.Fields.Count <= 5000);

        var partly = Sids.Fit("nonwhite74 + moran(id)", options: Sids.Quick with { Mcse = 0.002 });
        Assert.InRange(partly["nonwhite74"].Mcse, 0, 0.002);
        Assert.Contains("not below 0.002 for moran.precision", Assert.Single(partly.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void AShortRunSaysPlainlyThatItHasNotConverged()
    {
        var fit = Sids.Fit("nonwhite74", options: Sids.Quick with { Draws = 20 });
        Assert.False(fit.Converged);
        Assert.StartsWith("The run has not converged", fit.Warnings[0], StringComparison.Ordinal);
    }

    [Fact]
    public void ProgressIsReportedAndCancellationHonoured()
    {
        using var stop = new CancellationTokenSource();
        var progress = new Watcher(step => (step is { Stage: FitStage.Sampling, Done: > 0 } ? stop : null)?.Cancel());
        Assert.ThrowsAny<OperationCanceledException>(() =>
            Regression.Fit(Sids.Model("1"), Sids.Data, null, Sids.Quick, progress, stop.Token)
        );
        Assert.Equal([FitStage.Setup, FitStage.Warmup, FitStage.Sampling], progress.Seen.Select(step => step.Stage).Distinct());
    }

    [Theory]
    [InlineData("1")]
    [InlineData("nonwhite74 + moran(id, rank=30, precision=gamma(shape=1, rate=50))")]
    public void DrawingAllocatesNothingAndMovesOnlyTheDraws(string effects)
    {
        using var device = CpuDevice.Open(threads: 2);
        var setting = new CompileSetting(device, Sids.Graph, new(), default);
        var latent = new CompiledRegression(Sids.Model(effects), Sids.Data, setting).ToLatent();
        using var sampler = new PlannedModel(latent, setting, chains: 4).CreateSampler(new(Chains: 4, Seed: 1));
        while (sampler.WarmUp())
        {
        }

        sampler.Advance();
        var (allocated, moved) = (GC.GetAllocatedBytesForCurrentThread(), device.BytesTransferred);
        var block = sampler.Advance();
        Assert.Equal(allocated, GC.GetAllocatedBytesForCurrentThread());

        // Beside the draws, each chain's count of divergences is read.
        Assert.Equal(8 * (block.Latent.Rows * (block.Latent.Columns + Scalars.Count) + 4), device.BytesTransferred - moved);
    }
}
