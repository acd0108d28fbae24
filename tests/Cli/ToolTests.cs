using System.Text.Json;

namespace Tessera.Tests;

public sealed class ToolTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void TheExamplePrintsASummaryAndWritesTheRun()
    {
        var run = Run.Tessera([.. Run.Example, "--out", scratch["run"]]).Succeeded();
        Assert.Matches(@"\nnonwhite74 +1\.\d+ ", run.Output);
        Assert.Contains("The chains converged.", run.Output, StringComparison.Ordinal);

        Assert.Equal(
            "parameter,mean,sd,mcse,q2.5,q50,q97.5,ess_bulk,ess_tail,rhat,hdi_lower,hdi_upper",
            File.ReadLines(scratch["run/summary.csv"]).First());
        var summary = TableFile.Read(scratch["run/summary.csv"]);
        Assert.Equal(["Intercept", "nonwhite74", "moran.precision"], summary.Text("parameter"));
        var chains = Enumerable.Range(1, 4).Select(chain => TableFile.Read(scratch[$"run/draws-{chain}.csv"])).ToList();
        Assert.Equal(["lp__", "Intercept", "nonwhite74", "moran.precision"], chains[0].ColumnNames);
        Check.Close(summary.Numbers("mean")[1], chains.Sum(chain => chain.Numbers("nonwhite74").Sum()) / 4000);
        Assert.Equal(Sids.Data.Text("id"), TableFile.Read(scratch["run/fitted.csv"]).Text("id"));

        using var manifest = JsonDocument.Parse(File.ReadAllText(scratch["run/run.json"]));
        Assert.Equal(4, manifest.RootElement.GetProperty("format_version").GetInt32());
        Assert.Equal(2, manifest.RootElement.GetProperty("inputs").GetArrayLength());
        Assert.True(manifest.RootElement.GetProperty("seconds").GetProperty("sampling").GetDouble() > 0);
    }

    [Fact]
    public void QuietPrintsOnlyWarnings()
    {
        Assert.Equal(new(0, "", ""), Run.Tessera([.. Run.Example, "--quiet"]));
        Assert.StartsWith(
            "warning: The run has not converged",
            Run.Tessera([.. Run.Example, "--quiet", "--draws", "20"]).Error,
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData("--chians 2", "Did you mean '--chains'?")]
    [InlineData("--chains two", "--chains takes a whole number")]
    [InlineData("--chains 0", "from 1 to 1024")]
    [InlineData("--mcse 0", "above zero")]
    [InlineData("--device gpu", "Did you mean 'cpu'?")]
    [InlineData("--coef-prior normal(10)", "sd=")]
    [InlineData("stray", "in quotes")]
    public void BadUsageExitsTwoWithOneLineAndWritesNothing(string extra, string phrase)
    {
        Run.Tessera([.. Run.Example, "--out", scratch["run"], .. extra.Split(' ')]).WasRefused(phrase);
        Assert.False(Directory.Exists(scratch["run"]));
    }

    [Fact]
    public void MissingFilesAndCommandsSuggestTheNearest()
    {
        Run.Tessera("fit", "y ~ 1", "--family", "poisson", "--data", Places.Example("ncsid.csv")).WasRefused("Did you mean 'ncsids.csv'?");
        Run.Tessera("fit", "y ~ 1", "--family", "poisson").WasRefused("--data");
        Run.Tessera("fitt").WasRefused("Did you mean 'fit'?");
    }

    [Fact]
    public void ARunIsReplacedOnlyOnRequestAndOtherFilesNever()
    {
        scratch.Write("run/notes.txt", "mine");
        Run.Tessera([.. Run.Example, "--out", scratch["run"]]).Succeeded();
        string first = File.ReadAllText(scratch["run/summary.csv"]);
        Run.Tessera([.. Run.Example, "--out", scratch["run"], "--seed", "2"]).WasRefused("--overwrite");
        Run.Tessera([.. Run.Example, "--out", scratch["run"], "--overwrite", "--trials", "births74"]).WasRefused("trials");
        Assert.Equal(first, File.ReadAllText(scratch["run/summary.csv"]));

        Run.Tessera([.. Run.Example, "--out", scratch["run"], "--overwrite", "--chains", "2"]).Succeeded();
        Assert.NotEqual(first, File.ReadAllText(scratch["run/summary.csv"]));
        Assert.False(File.Exists(scratch["run/draws-3.csv"]));
        Assert.Equal("mine", File.ReadAllText(scratch["run/notes.txt"]));
    }

    [Fact]
    public void SimulatedDataFitOnTheirOwnGraphAndOnALattice()
    {
        Run.Tessera("simulate", "moran-gaussian", "--out", scratch["sim"]).Succeeded();
        Run.Tessera("simulate", "moran-gaussian", "--out", scratch["sim"]).WasRefused("--overwrite");
        string[] fit = ["fit", "z ~ 0 + x + y + moran(id, rank=180)", "--family", "gaussian", "--data", scratch["sim/data.csv"]];
        Run.Tessera([.. fit, "--graph", scratch["sim/graph.gal"], "--out", scratch["file"]]).Succeeded();
        Run.Tessera([.. fit, "--graph", "lattice:20x20", "--out", scratch["lattice"]]).Succeeded();
        Assert.Equal(File.ReadAllText(scratch["file/summary.csv"]), File.ReadAllText(scratch["lattice/summary.csv"]));

        var (summary, truth) = (TableFile.Read(scratch["file/summary.csv"]), TableFile.Read(scratch["sim/truth.csv"]));
        Assert.Equal(truth.Text("parameter"), summary.Text("parameter"));
        Assert.All(
            truth.Numbers("value").Zip(summary.Numbers("mean"), summary.Numbers("sd")),
            row => Check.WithinErrors(row.First, row.Second, row.Third, "estimate")
        );
    }

    [Fact]
    public void DevicesListsEveryKind() => Assert.Matches(
        @"(?s)^auto +ready .*\ncpu +ready .*\ncuda .*\nopencl .*\nilgpu-cpu +ready ", Run.Tessera("devices").Succeeded().Output);
}
