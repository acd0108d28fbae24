using NetTopologySuite.Features;
using NetTopologySuite.Geometries;
using NetTopologySuite.IO.Esri;

namespace Tessera.Tests;

public sealed class PointCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void ASimulationIsFittedMappedAndPredicted()
    {
        Run.Tessera("simulate", "picar-count", "--out", scratch["sim"]).Succeeded();
        Run.Tessera(
                "fit",
                "z ~ x1 + x2 + picar(x, y)",
                "--family",
                "poisson",
                "--data",
                scratch["sim/data.csv"],
                "--threads",
                "1",
                "--out",
                scratch["run"]
            )
            .Succeeded();
        Run.Tessera("predict", scratch["run"], "--data", scratch["sim/held-out.csv"], "--out", scratch["new.csv"]).Succeeded();
        var onGrid = Run.Tessera("predict", scratch["run"], "--grid", "20", "--out", scratch["grid.csv"]).Succeeded();

        var (truth, predicted) = (TableFile.Read(scratch["sim/held-out.csv"]), TableFile.Read(scratch["new.csv"]));
        Assert.InRange(
            MathNet.Numerics.Statistics.Correlation.Pearson(truth.Numbers("true_effect"), predicted.Numbers("spatial_mean")),
            0.9,
            1
        );
        Assert.Equal(truth.Numbers("x"), predicted.Numbers("x"));
        Assert.InRange(TableFile.Read(scratch["grid.csv"]).RowCount, 380, 400);
        Assert.Contains("Over the grid, x1 = ", onGrid.Error, StringComparison.Ordinal);
        string report = File.ReadAllText(scratch["run/report.html"]);
        Assert.All(
            ["The chains converged", "Predicted mean", "Uncertainty of the prediction", "Choice of rank"],
            phrase => Assert.Contains(phrase, report, StringComparison.Ordinal)
        );
        Run.Tessera("predict", scratch["run"], "--out", scratch["none.csv"]).WasRefused("Give either --data");
    }

    [Theory]
    [InlineData("picar(x, y) + picar(x, y, by=w)")]
    [InlineData("gp(x, y)")]
    public void AStoppedRunResumesOnTwoThreadsToTheSameBytes(string terms)
    {
        var data = new[] { "x", "y", "w", "z" }
            .Index()
            .Aggregate(new Table(), (table, name) => table.With(name.Item, Sample.Normals(40, name.Index)));
        var (model, options) = (Formula.Parse($"z ~ {terms}", Family.Gaussian), Sids.Quick with { Draws = 100, Warmup = 30 });
        Regression.Fit(model, data, null, options with { Folder = scratch["whole"] });
        using var stop = new CancellationTokenSource();
        Assert.Throws<OperationCanceledException>(() =>
            Regression.Fit(
                model,
                data,
                null,
                options with
                {
                    Folder = scratch["run"],
                },
                new Watcher(progress => (progress is { Stage: FitStage.Sampling, Done: >= 50 } ? stop : null)?.Cancel()),
                stop.Token
            )
        );

        FittedModel.Resume(scratch["run"], threads: 2);

        Assert.All(
            ["draws-2.csv", "report.html"],
            name => Assert.Equal(File.ReadAllBytes(scratch[$"whole/{name}"]), File.ReadAllBytes(scratch[$"run/{name}"]))
        );
    }

    [Fact]
    public void MapFilesGiveTheirPointsAsColumns()
    {
        Shapefile.WriteAllFeatures([Feature(500, 4100, 1), Feature(510.5, 4200, 2)], scratch["points.shp"]);
        string json = scratch.Write("points.geojson", """
            {"type": "FeatureCollection", "features": [
            {"type": "Feature", "properties": {"x": 7}, "geometry": {"type": "Point", "coordinates": [-85.5, 44, 200]}},
            {"type": "Feature", "properties": {"x": 8}, "geometry": {"type": "MultiPoint", "coordinates": [[-86, 45]]}},
            {"type": "Feature", "properties": {"x": 9}, "geometry": null}]}
            """);

        var (shapes, features) = (TableFile.Read(scratch["points.shp"]), TableFile.Read(json));

        Assert.Equal(["z", "x", "y"], shapes.ColumnNames);
        Assert.Equal([500, 510.5, 4100, 4200], [.. shapes.Numbers("x"), .. shapes.Numbers("y")]);
        Assert.Equal(["x", "point_x", "point_y", "longitude", "latitude"], features.ColumnNames);
        Assert.Equal((false, true), (shapes.Find("y").IsDegrees, features.SelectRows([0]).Find("point_y").IsDegrees));
        Assert.Equal([-85.5, -86, double.NaN, 44, 45, double.NaN], [.. features.Numbers("longitude"), .. features.Numbers("point_y")]);

        static IFeature Feature(double x, double y, int z) => new Feature(new Point(x, y), new AttributesTable { { "z", z } });
    }
}
