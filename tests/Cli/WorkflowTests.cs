namespace Tessera.Tests;

/// <summary>The commands that follow a fit, and those that take maps.</summary>
public sealed class WorkflowTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [SkippableFact]
    public void RsPosteriorReadsTheDrawsAndAgreesWithTheSummary()
    {
        string rscript = Places.Program("Rscript");
        Places.SkipUnlessInstalled(ChildProcess.Run(rscript, "-e", "library(posterior)").ExitCode == 0, "R's posterior package");
        Run.Tessera([.. Run.Example, "--out", scratch["run"]]).Succeeded();
        var theirs = TableFile.Read(
            scratch.Write("r.csv", ChildProcess.Run(rscript, Places.Fixture("summarise.R"), scratch["run"]).Output)
        );
        var ours = TableFile.Read(scratch["run/summary.csv"]);
        Assert.Equal(theirs.Text("variable"), ours.Text("parameter"));
        Assert.All(ours.ColumnNames.Skip(1), column => Check.Close(theirs.Numbers(column), ours.Numbers(column), 1e-9));
    }

    [Fact]
    public void PredictCompareAndReportWorkFromTheFolderAlone()
    {
        File.Copy(Places.Example("ncsids.csv"), scratch["data.csv"]);
        Run.Tessera([.. Run.Example, "--out", scratch["full"]]).Succeeded();
        Run.Tessera("fit", "sids74 ~ offset(log(births74))", "--family", "poisson", "--data", scratch["data.csv"], "--out", scratch["flat"])
            .Succeeded();
        File.Delete(scratch["data.csv"]);

        Assert.Contains(
            "full predicts best, by more than twice",
            Run.Tessera("compare", scratch["flat"], scratch["full"]).Succeeded().Output,
            StringComparison.Ordinal
        );

        string[] predict =
        [
            "predict",
            scratch["flat"],
            "--data",
            scratch.Write("new.csv", "births74\n100000\n"),
            "--out",
            scratch["predicted.csv"],
        ];
        Run.Tessera(predict).Succeeded();
        Assert.InRange(TableFile.Read(scratch["predicted.csv"]).Numbers("mean")[0], 200, 204);
        Run.Tessera(predict).WasRefused("--overwrite");
        Run.Tessera([.. predict[..^1], scratch["new.csv"], "--overwrite"]).WasRefused("same file");
        Run.Tessera([.. predict[..^1], scratch["full/summary.csv"], "--overwrite"]).WasRefused("a run's own results");
        Run.Tessera([.. predict[..^1], scratch["predicted.xlsx"]]).WasRefused("End it in .csv");

        string report = File.ReadAllText(scratch["full/report.html"]);
        File.Delete(scratch["full/report.html"]);
        Run.Tessera("report", scratch["full"]).Succeeded();
        Assert.Equal(report, File.ReadAllText(scratch["full/report.html"]));
        Run.Tessera("report", scratch["nowhere"]).WasRefused("holds no run");
    }

    [Fact]
    public void AMapsAttributesCanBeTheDataAndItsPolygonsTheGraph()
    {
        var map = TableFile.Read(Places.Example("ncsids.geojson"));
        OutputFile.WriteText(scratch["all.geojson"], overwrite: false, writer => GeoJsonFormat.Write(writer, Sids.Data, map.Outlines!));
        Run.Tessera("fit", Sids.Formula, "--family", "poisson", "--data", scratch["all.geojson"], "--out", scratch["one"]).Succeeded();
        Run.Tessera(
                "fit",
                Sids.Formula,
                "--family",
                "poisson",
                "--data",
                Places.Example("ncsids.csv"),
                "--graph",
                Places.Example("ncsids.geojson"),
                "--out",
                scratch["two"]
            )
            .Succeeded();
        Assert.Equal(File.ReadAllText(scratch["two/fitted.geojson"]), File.ReadAllText(scratch["one/fitted.geojson"]));
    }

    [Fact]
    public void GraphInspectsAndConverts()
    {
        const string Counts = """{"nodes": 100, "edges": 231, "components": 1, "islands": 0}""";
        Assert.Equal(
            Counts,
            Run.Tessera(
                    "graph",
                    Places.Example("ncsids.geojson"),
                    "--id",
                    "id",
                    "--contiguity",
                    "rook",
                    "--json",
                    "--out",
                    scratch["g.gal"]
                )
                .Output.Trim()
        );
        Assert.Equal(Counts, Run.Tessera("graph", scratch["g.gal"], "--json").Output.Trim());
        Assert.Contains("edges       245", Run.Tessera("graph", Places.Example("ncsids.geojson")).Output, StringComparison.Ordinal);
        Run.Tessera("graph", "lattice:2x2", "--out", scratch["g.gal"]).WasRefused("--overwrite");
    }
}
