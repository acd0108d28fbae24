namespace Tessera.Tests;

/// <summary>Real data, against Stan's posteriors.</summary>
public sealed class ReferencePosteriorTests(Xunit.Abstractions.ITestOutputHelper output)
{
    private static readonly string[] InfantCovariates = ["low_weight_rate", "black", "hispanic", "gini", "affluence", "stability"];

    public static TheoryData<string, string, string, string> MapModels =>
        new()
        {
            {
                "scotland",
                "icar",
                "observed ~ offset(log(expected)) + I(aff / 10) + icar(id, precision=gamma(shape=1, rate=0.01))",
                "icar.precision=tau"
            },
            {
                "scotland",
                "bym2",
                "observed ~ offset(log(expected)) + I(aff / 10) + bym2(id, sd=halfnormal(sd=1), mix=beta(a=0.5, b=0.5))",
                "bym2.sd=sigma bym2.mix=rho"
            },
            {
                "scotland",
                "leroux",
                "observed ~ offset(log(expected)) + I(aff / 10) + leroux(id, precision=gamma(shape=1, rate=0.01))",
                "leroux.precision=tau leroux.rho=rho"
            },
            {
                "slovenia",
                "icar",
                "observed ~ offset(log(expected)) + ses + icar(id, precision=gamma(shape=1, rate=0.01))",
                "icar.precision=tau"
            },
            {
                "nyc",
                "bym2",
                "events ~ offset(log(exposure)) + bym2(id, sd=halfnormal(sd=1), mix=beta(a=0.5, b=0.5))",
                "bym2.sd=sigma bym2.mix=rho"
            },
        };

    [SkippableTheory]
    [InlineData(50, 20_000)]
    [InlineData(100, 10_000)]
    public void InfantMortality(int rank, int referenceDraws)
    {
        var model = Formula.Parse(
            $"deaths ~ offset(log(births)) + {string.Join(" + ", InfantCovariates)} + moran(id, rank={rank})",
            Family.Poisson
        );
        var fit = Regression.Fit(
            model with { CoefficientPrior = Prior.Normal(sd: 10) },
            Read("infant/infant.csv"),
            ReadGraph("infant/infant.gal"),
            new() { Draws = 5000, Device = DeviceKind.Cpu }
        );
        AssertMeans(fit, Read($"infant/reference-sglmm-q{rank}.csv"), new() { ["intercept"] = "Intercept", ["tau"] = "moran.precision" });

        // Each county, with room for the largest of 3,071 errors. Both samplers' draws are worth half as many at least.
        var reference = Read($"infant/fitted-sglmm-q{rank}.csv");
        double relativeError = Math.Sqrt(2.0 / referenceDraws + 2.0 / 20_000);
        foreach (var (ours, theirs) in new[] { ("linear", "log_rate"), ("spatial", "spatial") })
        {
            foreach (string moment in new[] { "mean", "sd" })
            {
                foreach (
                    var (got, wanted, sd) in fit
                        .Fitted.Numbers($"{ours}_{moment}")
                        .Zip(reference.Numbers($"{theirs}_{moment}"), reference.Numbers($"{theirs}_sd"))
                )
                {
                    Check.WithinErrors(wanted, got, sd * relativeError, $"{ours}_{moment}", errors: 5);
                }
            }
        }
    }

    [SkippableFact]
    public void InfantEigenvalues()
    {
        var (data, graph) = (Read("infant/infant.csv"), ReadGraph("infant/infant.gal"));
        Assert.Equal(graph.Ids, data.Text("id"));
        using var device = CpuDevice.Open(threads: 2);
        double[][] x = [[.. graph.Ids.Select(_ => 1.0)], .. InfantCovariates.Select(name => data.Numbers(name).ToArray())];
        double[] values = MoranBasis.Compute(device, graph, x, 100, 0, default).Eigenvalues;
        double error = Read("infant/moran-eigenvalues.csv").Numbers("eigenvalue").Select((wanted, i) => Math.Abs(values[i] - wanted)).Max();
        output.WriteLine($"largest error {error:G2}");
        Assert.InRange(error, 0, 1e-8);
    }

    [SkippableTheory]
    [MemberData(nameof(MapModels))]
    public void DiseaseMapsByMcmcAndByLaplace(string map, string term, string formula, string names)
    {
        var (data, graph, reference) = (Read($"{map}/{map}.csv"), ReadGraph($"{map}/{map}.gal"), Read($"{map}/reference-{term}.csv"));
        var model = Formula.Parse(formula, Family.Poisson) with { CoefficientPrior = Prior.Normal(map == "nyc" ? 1 : 10) };
        var fit = Regression.Fit(model, data, graph, new() { Draws = map == "nyc" ? 1000 : 5000, Device = DeviceKind.Cpu });
        var renamed = names.Split(' ').Select(pair => pair.Split('=')).ToDictionary(pair => pair[1], pair => pair[0]);
        AssertMeans(fit, reference, new(renamed) { ["intercept"] = "Intercept", ["slope"] = fit.Parameters[1].Name });

        // Each area's log relative risk, where the reference has it.
        foreach (int row in reference.RowsWhere(row => reference.Text("parameter")[row]!.StartsWith("log_rr[", StringComparison.Ordinal)))
        {
            int area = data.Text("id").ToList().IndexOf(reference.Text("parameter")[row]![7..^1]);
            double error = double.Hypot(
                reference.Numbers("mcse_mean")[row],
                reference.Numbers("sd")[row] / Math.Sqrt(fit.Parameters.Min(one => one.EssBulk))
            );
            Check.WithinErrors(reference.Numbers("mean")[row], fit.Fitted.Numbers("linear_mean")[area], error, $"area {area}");
        }

        foreach (var method in new[] { InferenceMethod.Laplace, InferenceMethod.EmpiricalBayes })
        {
            var approximate = Regression.Fit(model, data, graph, new() { Method = method, Device = DeviceKind.Cpu });
            Assert.True(approximate.Converged);
            foreach (var (exact, near) in fit.Parameters.Zip(approximate.Parameters).Take(fit.Compiled.CoefficientNames.Count))
            {
                output.WriteLine($"{method} {exact.Name}: {(near.Mean - exact.Mean) / exact.Sd:F3} sd");
                Check.WithinErrors(exact.Mean, near.Mean, exact.Sd, $"{method} {exact.Name}", errors: 0.2);
            }
        }
    }

    [SkippableTheory]
    [InlineData("scotland", "scotland-islands", "I(aff / 10) + bym2(id)")]
    [InlineData("scotland", "scotland-islands", "I(aff / 10) + icar(id)")]
    [InlineData("glasgow", "glasgow", "pm10 + jsa + price + bym2(id) + rw1(year) + spacetime(id, year, type=4)")]
    public void DisconnectedMapsConvergeWithTheDefaults(string map, string graph, string effects)
    {
        var fit = Regression.Fit(
            Formula.Parse($"observed ~ offset(log(expected)) + {effects}", Family.Poisson),
            Read($"{map}/{map}.csv"),
            ReadGraph($"{map}/{graph}.gal"),
            new() { Device = DeviceKind.Cpu }
        );
        output.WriteLine($"R-hat {fit.Parameters.Max(one => one.RHat):F3}, ESS {fit.Parameters.Min(one => one.EssBulk):F0}");
        Assert.Empty(fit.Warnings);
    }

    private static Table Read(string path) => TableFile.Read(Places.Reference($"areal/{path}"));

    private static Graph ReadGraph(string path) => GraphFile.Read(Places.Reference($"areal/{path}"));

    private void AssertMeans(RegressionFit fit, Table reference, Dictionary<string, string> names)
    {
        Assert.True(fit.Converged);
        var rows = reference.Text("parameter").Select(name => names.GetValueOrDefault(name!, name!)).ToList();
        foreach (var parameter in fit.Parameters)
        {
            int row = rows.IndexOf(parameter.Name);
            double mean = reference.Numbers("mean")[row], error = double.Hypot(parameter.Mcse, reference.Numbers("mcse_mean")[row]);
            output.WriteLine($"{parameter.Name}: {(parameter.Mean - mean) / error:F2} joint errors");
            Check.WithinErrors(mean, parameter.Mean, error, parameter.Name);
        }
    }
}
