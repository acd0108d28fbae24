namespace Tessera.Tests;

/// <summary>Real data, against Stan's posteriors.</summary>
public sealed class ReferencePosteriorTests(Xunit.Abstractions.ITestOutputHelper output)
{
    private static readonly string[] InfantCovariates = ["low_weight_rate", "black", "hispanic", "gini", "affluence", "stability"];

    [SkippableTheory]
    [InlineData(50, 20_000)]
    [InlineData(100, 10_000)]
    public void InfantMortality(int rank, int referenceDraws)
    {
        var model = Formula.Parse($"deaths ~ offset(log(births)) + {string.Join(" + ", InfantCovariates)} + moran(id, rank={rank})", Family.Poisson);
        var fit = Regression.Fit(model, Read("infant/infant.csv"), ReadGraph("infant/infant.gal"), new() { Draws = 5000, Device = DeviceKind.Cpu });
        AssertMeans(fit, Read($"infant/reference-sglmm-q{rank}.csv"), new() { ["intercept"] = "Intercept", ["tau"] = "moran.precision" });

        // Each county, with room for the largest of 3,071 errors. Both samplers' draws are worth half as many at least.
        var reference = Read($"infant/fitted-sglmm-q{rank}.csv");
        double relativeError = Math.Sqrt(2.0 / referenceDraws + 2.0 / 20_000);
        foreach (var (ours, theirs) in new[] { ("linear", "log_rate"), ("spatial", "spatial") })
        {
            foreach (string moment in new[] { "mean", "sd" })
            {
                foreach (var (got, wanted, sd) in fit.Fitted.Numbers($"{ours}_{moment}").Zip(reference.Numbers($"{theirs}_{moment}"), reference.Numbers($"{theirs}_sd")))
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
