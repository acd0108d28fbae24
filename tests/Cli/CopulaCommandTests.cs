using System.Text.Json;

namespace Tessera.Tests;

public sealed class CopulaCommandTests : IDisposable
{
    private const string Deaths = "sids74 ~ offset(log(births74))";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("--estimator", "bootstrap")]
    [InlineData("--estimator", "published")]
    [InlineData("--dependence", "car")]
    public void ARunIsSavedOpenedAndPredictedFrom(params string[] options)
    {
        Copula([Deaths, "--draws", "64", .. options]).Succeeded();
        Run.Tessera("predict", scratch["run"], "--data", Places.Example("ncsids.csv"), "--out", scratch["new.csv"]).Succeeded();

        var (fit, profile) = ((CopulaFit)FittedModel.Open(scratch["run"]), TableFile.Read(scratch["run/profile.csv"]));
        Assert.Equal(TableFile.Read(scratch["run/summary.csv"]).Numbers("mean"), fit.Parameters.Select(parameter => parameter.Value));
        Assert.Equal(TableFile.Read(scratch["run/fitted.csv"]).Numbers("mean"), TableFile.Read(scratch["new.csv"]).Numbers("mean"));
        Assert.InRange(
            profile.Numbers("copula.rho").Zip(profile.Numbers("log_likelihood")).MaxBy(point => point.Second).First,
            fit["copula.rho"].Lower,
            fit["copula.rho"].Upper
        );
        Assert.All(
            ["Profile of copula.rho", "Pearson residuals"],
            phrase => Assert.Contains(phrase, File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData("autologistic")]
    [InlineData("uncentred-autologistic")]
    public void ASimulatedBinaryMapIsFitted(string dependence)
    {
        Run.Tessera("simulate", "autologistic", "--out", scratch["map"]).Succeeded();
        Run.Tessera(
                "copula",
                "z ~ x + y",
                "--data",
                scratch["map/data.csv"],
                "--graph",
                scratch["map/graph.gal"],
                "--id",
                "id",
                "--dependence",
                dependence,
                "--draws",
                "64",
                "--out",
                scratch["run"]
            )
            .Succeeded();

        var eta = ((CopulaFit)FittedModel.Open(scratch["run"]))["autologistic.eta"];
        Check.WithinErrors(0.6, eta.Value, eta.StandardError, eta.Name);
    }

    [Fact]
    public void CovselPrintsItsFiguresAndWritesTheMatrix()
    {
        using var json = JsonDocument.Parse(
            Run.Tessera("covsel", "--graph", "lattice:10x10", "--rho", "0.5", "--json", "--out", scratch["q.mtx"]).Succeeded().Output
        );

        Assert.Equal(43.955339, json.RootElement.GetProperty("log_determinant").GetDouble(), 1e-4);
        Assert.InRange(json.RootElement.GetProperty("max_residual").GetDouble(), 0, 1e-8);
        Assert.Equal(180, GraphFile.Read(scratch["q.mtx"]).Edges.Count());
        Run.Tessera("covsel", "--graph", "lattice:10x10", "--rho", "0.5", "--out", scratch["q.mtx"]).WasRefused("--overwrite");
        Run.Tessera("covsel", "--graph", "lattice:10x10", "--rho", "1").WasRefused("between");
    }

    [Theory]
    [InlineData("takes the place of terms", $"{Deaths} + icar(id)")]
    [InlineData("choice of estimator", Deaths, "--dependence", "car", "--estimator", "published")]
    [InlineData("40 draws or more", Deaths, "--draws", "10")]
    [InlineData("sids74", "sids74 ~ 1", "--dependence", "autologistic")]
    public void BadInputExitsTwo(string phrase, params string[] arguments) => Copula(arguments).WasRefused(phrase);

    private Run Copula(string[] arguments) =>
        Run.Tessera(
            [
                "copula",
                .. arguments,
                "--data",
                Places.Example("ncsids.csv"),
                "--graph",
                Places.Example("ncsids.geojson"),
                "--id",
                "id",
                "--threads",
                "1",
                "--out",
                scratch["run"],
            ]
        );
}
