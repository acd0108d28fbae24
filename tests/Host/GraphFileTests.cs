using System.Text;
using CsCheck;

namespace Tessera.Tests;

public sealed class GraphFileTests
{
    private const string Gal = "0 4 map id\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n";

    /// <summary>The path 1–2–3, and the island 4.</summary>
    public static TheoryData<string, string> Formats => new()
    {
        { "a.gal", Gal },
        { "a.txt", Gal },
        { "old.GAL", "4\r\n4 0\r\n2 2\r\n3 1\r\n1 1\r\n2\r\n3 1\r\n2\r\n" },
        { "a.gwt", "0 4 map id\n1 2 0.5\n2 1 0.5\n2 3 0\n3 2 0\n" },
        { "a.graph", "4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n" },
        { "zero.adj", "# from R\n4\n0 1 1\n1 2 0 2\n2 1 1\n3 0\n" },
        { "a.gra", "4\n1\n1\n1\n2\n2\n0 2\n3\n1\n1\n4\n0\n\n" },
        { "bugs.txt", "list(adj = c(2L, 1L,\n3L, 2L), weights = c(1, 0.5, 0.5, 1), num = c(1, 2, 1, 0))" },
        { "a.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 2\n2 1\n3 2\n" },
        { "array.mtx", "%%MatrixMarket matrix array real symmetric\n4 4\n0\n1\n0\n0\n0\n1\n0\n0\n0\n0\n" },
        { "edges.csv", "from,to\n1,2\n3,2\n4,\n" },
        { "titled.csv", "Neighbours of 2024,\nfrom,to\n1,2\n3,2\n4,NA\n" },
        { "edges.txt", "1 2\n2 1\n2 3\n3 2\n4\n" },
        { "r-edges.csv", "\"\",\"a\",\"b\",\"w\"\n\"1\",1,2,0.5\n\"2\",2,3,2\n\"3\",3,4,0\n" },
        { "bare.csv", "0,1,0,0\n1,0,1,0\n0,1,0,0\n0,0,0,0\n" },
        { "r.csv", "\"\",\"V1\",\"V2\",\"V3\",\"V4\"\n\"1\",0,1,0,0\n\"2\",1,0,1,0\n\"3\",0,1,0,0\n\"4\",0,0,0,0\n" },
        { "named.csv", "2;1;3;4\n0;0,5;0,5;0\n1;0;0;0\n1;0;0;0\n0;0;0;0\n" },
        { "shuffled.csv", "id,4,3,2,1\n1,0,0,1,0\n2,0,1,0,1\n3,0,0,1,0\n4,0,0,0,0\n" },
    };

    [Theory]
    [MemberData(nameof(Formats))]
    public void EveryFormatGivesTheSameGraph(string name, string text)
    {
        var graph = Read(name, text);
        Assert.Equal(["1-2", "2-3"], EdgesOf(graph));
        Assert.Equal(["4"], graph.Islands);
    }

    [Fact]
    public void LoopsRepeatsAndWeightsAreDroppedWithNotices()
    {
        var graph = Read("a.gwt", "0 2 map id\n1 2 0.3\n2 1 0.3\n1 2 0.3\n1 1 1\n");
        Assert.Equal(1, graph.EdgeCount);
        Assert.All(
            graph.Notices.Zip(["itself", "repeated", "only the links"]),
            pair => Assert.Contains(pair.Second, pair.First, StringComparison.Ordinal)
        );
        Assert.Equal(3, graph.Notices.Count);
    }

    [Fact]
    public void OneWayLinksAreRefusedUnlessSymmetrized()
    {
        const string Nearest = "3\na 1\nb\nb 1\na\nc 1\nb\n";
        Check.Refused(() => Read("a.gal", Nearest), "'c' lists 'b'", "GraphOptions.Symmetrize");
        Assert.Equal(["a-b", "b-c"], EdgesOf(Read("a.gal", Nearest, new() { Symmetrize = true })));
    }

    [Theory]
    [InlineData("a.gal", "0 4 map id\n1 1\n2\n2 2\n1", "ends after line 5")]
    [InlineData("a.gal", "2\n1 1\n2 3\n2 1\n1\n", "line 3")]
    [InlineData("a.gal", "2\n1 1\n9\n2 0\n", "'9', which has no entry")]
    [InlineData("a.gal", "1\n1 0\n2 0\n", "more here than the header declares")]
    [InlineData("a.gal", "99999999999\n1 0\n", "the number of nodes")]
    [InlineData("a.gwt", "0 19999999 map id\n1 2 1\n", "Correct the header")]
    [InlineData("a.mtx", "%%MatrixMarket matrix coordinate real general\n19999999 19999999 1\n1 2 1\n", "Correct the header")]
    [InlineData("a.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 2000000000\n1 2 1\n", "cut short")]
    [InlineData("a.txt", "list(num = c(1, 2), adj = c(2, 1))", "adds up to 3")]
    [InlineData("a.csv", "id,name,y,x\n1,a,2,3\n2,b,3,4\n", "no other neighbour format")]
    [InlineData("a.csv", "from,to\n1,2\n2.0,3\n3,4\n", "both '2' and '2.0'")]
    [InlineData("a.geojson", "{\"type\": \"Topology\"}", "not a GeoJSON FeatureCollection")]
    public void ABrokenFileIsRefusedByItsCause(string name, string text, string cause) =>
        Check.Refused(() => Read(name, text), name, cause);

    [Fact]
    public void AnyGraphSurvivesEachFormatThatIsWritten()
    {
        using var scratch = new Scratch();
        Gen.Select(Gen.Int[0, 11], Gen.Int[0, 11]).Array[0, 25].Seeded(100, links =>
        {
            var graph = new Graph([.. Enumerable.Range(1, 12).Select(i => $"{i}")], [(0, 1), .. links]);
            foreach (string name in new[] { "g.gal", "g.csv", "g.graph", "g.mtx" })
            {
                GraphFile.Write(graph, scratch[name], overwrite: true);
                var read = GraphFile.Read(scratch[name]);
                Assert.Equal(EdgesOf(graph), EdgesOf(read));
                Assert.Equal(graph.Islands, read.Islands);
            }
        });
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void ADamagedFileIsReadOrRefusedButNeverCrashes(string name, string text) => Property.Damaged(Encoding.UTF8.GetBytes(text))
        .Seeded(1500, bytes => Property.UnlessRefused(() => GraphFile.Read(InputBytes.Of(name, bytes), new())));

    [SkippableFact]
    public void FilesFromOtherProgramsGiveTheirKnownCounts()
    {
        var expected = TableFile.Read(Places.Reference("formats/graphs/expected.csv"));
        Assert.NotEqual(0, expected.RowCount);
        Assert.All(
            expected.Text("file").Index(),
            file =>
            {
                string path = Places.Reference($"formats/graphs/{file.Item}");
                bool isSymmetric = expected.Numbers("symmetric")[file.Index] == 1;
                Assert.Equal(isSymmetric, Property.UnlessRefused(() => GraphFile.Read(path)) is not null);
                Assert.Equal(Row("nodes", "undirected_edges", "components", "islands"), Counts(new() { Symmetrize = !isSymmetric }));
                if (!double.IsNaN(Row("rook_edges")[0]))
                {
                    Assert.Equal(
                        Row("nodes", "rook_edges", "rook_components", "rook_islands"),
                        Counts(new() { Contiguity = Contiguity.Rook })
                    );
                }

                double[] Row(params string[] columns) => [.. columns.Select(column => expected.Numbers(column)[file.Index])];

                double[] Counts(GraphOptions options) =>
                    GraphFile.Read(path, options) is var graph
                        ? [graph.NodeCount, graph.EdgeCount, graph.ComponentCount, graph.Islands.Count]
                        : [];
            }
        );
    }

    internal static IEnumerable<string> EdgesOf(Graph graph) =>
        graph.Edges.Select(edge => string.Join('-', new[] { graph.Ids[edge.From], graph.Ids[edge.To] }.Order())).Order();

    internal static Graph Read(string name, string text, GraphOptions? options = null) =>
        GraphFile.Read(InputBytes.Of(name, Encoding.UTF8.GetBytes(text)), options ?? new());
}
