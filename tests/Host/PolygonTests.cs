using System.Text;
using CsCheck;
using static Tessera.Tests.GraphFileTests;

namespace Tessera.Tests;

public sealed class PolygonTests
{
    private const string Unit = "[0,0],[1,0],[1,1],[0,1],[0,0]";

    [Theory]
    [InlineData("grid.shp")]
    [InlineData("grid.gpkg")]
    public void AMapGivesNeighboursAndATable(string name)
    {
        string path = Places.Fixture($"maps/{name}");
        var queen = GraphFile.Read(path, new() { IdField = "code", Layer = "areas" });
        Assert.Equal(6, queen.EdgeCount);
        Assert.Equal(["05"], queen.Islands);
        Assert.Equal(
            ["01-02", "01-03", "02-04", "03-04"],
            EdgesOf(
                GraphFile.Read(
                    path,
                    new()
                    {
                        IdField = "CODE",
                        Layer = "areas",
                        Contiguity = Contiguity.Rook,
                    }
                )
            )
        );

        var table = TableFile.Read(path, new() { Layer = "areas" });
        Assert.Equal(["Åre", "Šentjur", "c", null, "e"], table.Text("name"));
        Assert.Equal([3, 0, double.NaN, 7.5, 1], table.Numbers("cases"));
        Assert.Equal(["3", "0", null, "7.5", "1"], table.Text("cases"));
        Assert.Matches("27700|British", table.Outlines!.Crs);
        Check.Refused(() => GraphFile.Read(path, new() { IdField = "fips", Layer = "areas" }), "GraphOptions.IdField", "'CODE'");
    }

    [Fact]
    public void SeveralLayersNeedAChoice() =>
        Check.Refused(() => GraphFile.Read(Places.Fixture("maps/grid.gpkg")), "Layer", "'areas', 'south'");

    [Theory]
    [InlineData("a shared side", "[1,0],[2,0],[2,1],[1,1],[1,0]", true, true)]
    [InlineData("a corner", "[1,1],[2,1],[2,2],[1,2],[1,1]", true, false)]
    [InlineData("part of a side, with no vertex in common", "[1,0.2],[2,0.2],[2,0.7],[1,0.7],[1,0.2]", true, true)]
    [InlineData("a sliver of a gap", "[1.00002,0],[2,0],[2,1],[1.00005,1],[1.00002,0]", true, true)]
    [InlineData("an overlap", "[0.99,0.3],[2,0],[2,1],[0.99,0.6],[0.99,0.3]", true, true)]
    [InlineData("a ring that crosses itself, and is open", "[1,0],[2,1],[2,0],[1,1]", true, true)]
    [InlineData("corners that only come close", "[1.00005,1.00005],[2,1.1],[2,2],[1.1,2]", false, false)]
    [InlineData("a real gap", "[1.01,0],[2,0],[2,1],[1.01,1],[1.01,0]", false, false)]
    public void ContiguityToleratesRealMaps(string what, string ring, bool queen, bool rook)
    {
        Assert.Equal(queen, Read(what, GeoJson(Unit, ring)).EdgeCount == 1);
        Assert.Equal(rook, Read(what, GeoJson(Unit, ring), new() { Contiguity = Contiguity.Rook }).EdgeCount == 1);
    }

    [Fact]
    public void TheSnappingDistanceCanBeSetAndItsUseIsReported()
    {
        string gap = GeoJson(Unit, "[1.01,0],[2,0],[2,1],[1.01,1],[1.01,0]");
        Assert.Contains(
            "1 pair of areas with only a sliver",
            Assert.Single(Read("m", gap, new() { Snap = 0.02 }).Notices),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void RectanglesAreNeighboursJustWhenTheirBoundariesMeet() =>
        Gen.Select(Gen.Int[0, 8], Gen.Int[0, 8], Gen.Int[1, 3], Gen.Int[1, 3])
            .Array[2, 12]
            .Seeded(
                300,
                boxes =>
                {
                    string[] rings =
                    [
                        .. boxes.Select(box => box is var (x, y, w, h) ? $"[{x},{y}],[{x + w},{y}],[{x + w},{y + h}],[{x},{y + h}]" : ""),
                    ];
                    var borders = boxes
                        .Select(box =>
                            box is var (x, y, w, h)
                                ? (
                                    from i in Enumerable.Range(x, w + 1)
                                    from j in Enumerable.Range(y, h + 1)
                                    where i == x || i == x + w || j == y || j == y + h
                                    select (i, j)
                                ).ToList()
                                : []
                        )
                        .ToList();
                    foreach (var (rule, points) in new[] { (Contiguity.Queen, 1), (Contiguity.Rook, 2) })
                    {
                        Assert.Equal(
                            from a in Enumerable.Range(0, boxes.Length)
                            from b in Enumerable.Range(a + 1, boxes.Length - a - 1)
                            where borders[a].Intersect(borders[b]).Count() >= points
                            select (a, b),
                            Read("m", GeoJson(rings), new() { Contiguity = rule }).Edges
                        );
                    }
                }
            );

    [Fact]
    public void DamagedGeoJsonIsReadOrRefusedButNeverCrashes() =>
        Property
            .Damaged(Encoding.UTF8.GetBytes(GeoJson(Unit, "[1,0],[2,1],[2,0],[1,1]")))
            .Seeded(3000, bytes => Property.UnlessRefused(() => GraphFile.Read(InputBytes.Of("m.geojson", bytes), new())));

    [Theory]
    [InlineData("grid.shp", "grid.shp")]
    [InlineData("grid.shp", "grid.dbf")]
    [InlineData("grid.gpkg", "grid.gpkg")]
    public void ADamagedMapIsReadOrRefusedButNeverCrashes(string opened, string damaged)
    {
        using var scratch = CopyOfTheMaps();
        Property.Damaged(File.ReadAllBytes(scratch[damaged])).Seeded(400, bytes =>
        {
            scratch.Write(damaged, bytes);
            Property.UnlessRefused(() => GraphFile.Read(scratch[opened], new() { Layer = "areas" }));
        });
    }

    [Fact]
    public void AShapefileThatIsCutShortOrLacksItsTableIsRefused()
    {
        using var scratch = CopyOfTheMaps();
        scratch.Write("grid.shp", File.ReadAllBytes(scratch["grid.shp"])[..372]);
        Check.Refused(() => GraphFile.Read(scratch["grid.shp"]), "cut short");
        File.Delete(scratch["grid.dbf"]);
        Check.Refused(() => GraphFile.Read(scratch["grid.shp"]), ".dbf");
    }

    internal static string GeoJson(params string[] rings) => $$"""
        {"type": "FeatureCollection", "features": [{{string.Join(',', rings.Select((ring, i) =>
            $$$"""{"type": "Feature", "properties": {"id": {{{i}}}}, "geometry": {"type": "Polygon", "coordinates": [[{{{ring}}}]]}}"""))}}]}
        """;

    private static Scratch CopyOfTheMaps()
    {
        var scratch = new Scratch();
        Array.ForEach(Directory.GetFiles(Places.Fixture("maps")), path => File.Copy(path, scratch[Path.GetFileName(path)]));
        return scratch;
    }
}
