namespace Tessera.Tests;

public sealed class JointCommandTests : IDisposable
{
    private const string Early = "sids74 ~ offset(log(births74))", Late = "sids79 ~ nonwhite79";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void ResponsesOfDifferentFamiliesAreFittedMappedPredictedAndCompared()
    {
        string links = scratch.Write("some folder/links.csv", "from,to\nsids74,sids79\n");
        string[] options = ["--family", "poisson,binomial", "--trials", "births79", "--draws", "200", "--warmup", "60"];

        Fit([Early, Late, "--joint", $"mcar(id, responses={links})", .. options]).Succeeded();
        Fit([Late, Early, "--joint", "moran(id, rank=5)", "--family", "binomial,poisson", .. options[2..]], "other").Succeeded();
        File.Delete(links);
        Run.Tessera("predict", scratch["run"], "--data", Places.Example("ncsids.csv"), "--out", scratch["new.csv"]).Succeeded();

        var (fitted, predicted) = (TableFile.Read(scratch["run/fitted.csv"]), TableFile.Read(scratch["new.csv"]));
        Assert.Equal(
            [
                "sids74.Intercept",
                "sids79.Intercept",
                "sids79.nonwhite79",
                "mcar.variance.sids74",
                "mcar.variance.sids79",
                "mcar.correlation.sids74.sids79",
                "mcar.rho",
            ],
            TableFile.Read(scratch["run/summary.csv"]).Text("parameter")
        );
        Check.Close(fitted.Numbers("sids79.mean"), predicted.Numbers("sids79.mean"), 1e-9);
        Check.Close(Sids.Data.Numbers("sids79").Sum(), fitted.Numbers("sids79.mean").Sum(), 0.02);
        Assert.Equal(100, TableFile.Read(scratch["run/effects/mcar_sids74.csv"]).RowCount);
        Assert.All(
            ["Spatial effect: mcar.sids79", "Mean deviance"],
            phrase => Assert.Contains(phrase, File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal)
        );
        Assert.Contains(
            "The ranking cannot be trusted",
            Run.Tessera("compare", scratch["run"], scratch["other"]).Succeeded().Output,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void AMoranTermInACountsFormulaIsIndependentOfItsZeroPart()
    {
        Fit([$"{Early} + moran(id, rank=5)", "--family", "zero-inflated-poisson", "--zero", "~ nonwhite74", "--draws", "100"]).Succeeded();
        Fit([$"{Early} + moran(id, rank=5)", "--family", "poisson", "--draws", "100"], "plain").Succeeded();

        Assert.Equal(
            ["Intercept", "presence.Intercept", "presence.nonwhite74", "moran.variance.sids74"],
            TableFile.Read(scratch["run/summary.csv"]).Text("parameter")
        );
        Run.Tessera("compare", scratch["run"], scratch["plain"]).Succeeded();
    }

    [Fact]
    public void AZeroPartGoesToTheResponseThatItNames()
    {
        Fit(
                [
                    Early,
                    Late,
                    "--family",
                    "hurdle-poisson",
                    "--zero",
                    "sids79 ~ nonwhite74",
                    "--zero",
                    "sids74 ~ 1",
                    "--draws",
                    "20",
                    "--warmup",
                    "20",
                ]
            )
            .Succeeded();

        Assert.Contains("sids79.presence.nonwhite74", TableFile.Read(scratch["run/summary.csv"]).Text("parameter"));
    }

    [Theory]
    [InlineData("lung,oral\noral,pm25\n")]
    [InlineData("from,to\nlung,oral\npm25,oral\n")]
    [InlineData("\"\",oral,lung,pm25\n\"1\",0,1,1\n\"2\",1,0,0\n\"3\",1,0,0\n")]
    public void LinksBetweenResponsesAreReadByName(string text)
    {
        var graph = ((McarTerm)Formula.ParseJoint($"mcar(id, responses={scratch.Write("links.csv", text)})")).ResponseGraph!;

        Assert.Equal(
            [("lung", 1), ("oral", 2), ("pm25", 1)],
            graph.Ids.Select((id, node) => (id, graph.Degree(node))).OrderBy(node => node.id, StringComparer.Ordinal)
        );
    }

    [Theory]
    [InlineData("moran(id, rank=8)", FitStage.Warmup, 120)]
    [InlineData("mcar(id, model=multifold)", FitStage.Warmup, 60)]
    [InlineData("mcar(id, responses=auto)", FitStage.Sampling, 10)]
    [InlineData("mcar(id, model=heterogeneous, spatial_df=30)", FitStage.Sampling, 10)]
    public void AStoppedRunResumesOnTwoThreadsToTheSameBytes(string term, FitStage stage, int done)
    {
        var (model, options) = (JointTests.Periods(term), Sids.Quick with { Draws = 30, Warmup = 200 });
        model = model with { Responses = [model.Responses[0] with { Family = Family.NegativeBinomial }, model.Responses[1]] };
        JointRegression.Fit(model, Sids.Data, Sids.Graph, options with { Folder = scratch["whole"] });
        using var stop = new CancellationTokenSource();
        Assert.Throws<OperationCanceledException>(() =>
            JointRegression.Fit(
                model,
                Sids.Data,
                Sids.Graph,
                options with
                {
                    Folder = scratch["run"],
                },
                new Watcher(progress => (progress.Stage == stage && progress.Done >= done ? stop : null)?.Cancel()),
                stop.Token
            )
        );

        FittedModel.Resume(scratch["run"], threads: 2);

        Assert.All(
            ["draws-2.csv", "report.html"],
            name => Assert.Equal(File.ReadAllBytes(scratch[$"whole/{name}"]), File.ReadAllBytes(scratch[$"run/{name}"]))
        );
    }

    [Theory]
    [InlineData("3 values, for 2 responses", Early, Late, "--family", "poisson,poisson,poisson")]
    [InlineData("response of two formulas", Early, Early, "--family", "poisson")]
    [InlineData("has no part for zeros", Early, "--family", "poisson", "--zero", "~ 1")]
    [InlineData("takes no offset", Early, "--family", "hurdle-poisson", "--zero", "~ offset(births74)")]
    [InlineData("must name a different response", Early, Late, "--family", "hurdle-poisson", "--zero", "deaths ~ 1")]
    [InlineData("not one joint term", Early, Late, "--family", "poisson", "--joint", "bym2(id)")]
    [InlineData("is for model=multifold", Early, Late, "--family", "poisson", "--joint", "mcar(id, region=whole)")]
    [InlineData("no approximate method", Early, Late, "--family", "poisson", "--joint", "mcar(id, model=multifold)", "--method", "laplace")]
    [InlineData("neither a formula nor an option", "sids74", "~", "1", "--family", "poisson")]
    public void BadInputExitsTwo(string phrase, params string[] arguments) => Fit(arguments).WasRefused(phrase);

    private Run Fit(string[] arguments, string folder = "run") =>
        Run.Tessera(
            [
                "fit",
                .. arguments,
                "--data",
                Places.Example("ncsids.csv"),
                "--graph",
                Places.Example("ncsids.geojson"),
                "--threads",
                "1",
                "--out",
                scratch[folder],
            ]
        );
}
