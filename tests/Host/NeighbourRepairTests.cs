using CsCheck;
using static Tessera.Tests.GraphFileTests;
using static Tessera.Tests.Written;

namespace Tessera.Tests;

/// <summary>Lists of neighbours as people have them, and ids or coordinates that do not fit.</summary>
public sealed class NeighbourRepairTests
{
    [Theory]
    [InlineData("\"from\" \"to\"\n\"1\" 1 2\n\"2\" 2 3\n\"5\" 3 4\n", "row numbers")]
    [InlineData("n,source,target\n1,1,2\n2,2,3\n3,3,4\n", "row numbers")]
    [InlineData("0 1 2\n1 2 3\n2 3 4\n3 2 1\n4 3 2\n5 4 3\n", "row numbers")]
    [InlineData("id,neighbours\n1,2\n2,\"1,3\"\n3,\"2,4\"\n4,3\n", "list of neighbours")]
    [InlineData("id,name,nb\n1,Aby,[2]\n2,Bro,\"[1, 3]\"\n3,Col,\"[2, 4]\"\n4,Dun,[3]\n", "list of neighbours")]
    [InlineData("area;nb\n1;2\n2;1 3\n3;2 4\n4;3\n", "list of neighbours")]
    [InlineData("1,2\n2,1,3\n3,2,4\n4,3\n", "all its neighbours")]
    [InlineData("\"A, Z\"\t1\t\"A, Z\"\t1\n\t\t\"B, Z\"\t2\n\"B, Z\"\t2\t\"A, Z\"\t1\n\t\t\"C, Z\"\t3\n\"C, Z\"\t3\t\"B, Z\"\t2\n"
        + "\t\t\"D, Z\"\t4\n\"D, Z\"\t4\t\"C, Z\"\t3\n", "columns 2 and 4")]
    [InlineData("County Name|County GEOID|Neighbor Name|Neighbor GEOID|Length\nA, Z|1|B, Z|2|5\nB, Z|2|A, Z|1|5\nB, Z|2|C, Z|3|7\n"
        + "C, Z|3|B, Z|2|7\nC, Z|3|D, Z|4|9\nD, Z|4|C, Z|3|9\n", "columns 2 and 4")]
    [InlineData("weight,from,to\n1,1,2\n1,2,3\n1,3,4\n0,1,4\n", "columns 2 and 3")]
    [InlineData("from,to,touches\n1,2,TRUE\n1,3,FALSE\n2,3,TRUE\n3,4,TRUE\n", "'TRUE' in column 3 was read as 1")]
    [InlineData("from,to\n1,2\n2,3\n3,4\nSource: the survey office\n", "notes from line 5")]
    [InlineData("kind,src_id,nbr_id,length\nroad,1,2,0.5\nroad,2,3,0.7\nsea,3,4,9\n", "columns 2 and 3")]
    public void EveryLayoutGivesThePathWithANote(string text, string note)
    {
        var graph = Read("links.txt", text);

        Assert.Equal(["1-2", "2-3", "3-4"], EdgesOf(graph));
        Says(graph.Notices, note);
    }

    [Theory]
    [InlineData("from,to,weight\n1,2,3\n2,3,4\n3,4,2\n", "1-2|2-3|3-4")]
    [InlineData("1 2 1\n2 3 1\n3 4 1\n", "1-2|2-3|3-4")]
    [InlineData("county,neighbour\nAby,Bro\nBro,Col\n", "Aby-Bro|Bro-Col")]
    [InlineData("Kreis,Nachbar\nAby,Bro\nBro,Col\n", "Aby-Bro|Bro-Col")]
    [InlineData("parish,touches\nAby,Bro\nBro,Col\n", "Aby-Bro|Bro-Col")]
    [InlineData("Parish,Touches\nAby,Bro\nBro,Aby\n", "Aby-Bro")]
    [InlineData("0,1\n1,2\n2,1\n2,3\n3,2\n", "1-2|2-3")]
    [InlineData("0,1\n1,2\n2,3\n3,4\n", "0-1|1-2|2-3|3-4")]
    [InlineData(",a,b,c,d\na,,,,\nb,1,,,\nc,0,1,,\nd,0,0,1,\n", "a-b|b-c|c-d")]
    [InlineData("Idaho,Utah\nUtah,Nevada\n", "Idaho-Utah|Nevada-Utah")]
    [InlineData("from,to\n\"Aby, Z\",\"Bro, Z\"\n\"Bro, Z\",\"Col, Z\"\n", "Aby, Z-Bro, Z|Bro, Z-Col, Z")]
    [InlineData("from,to\nAO,NA\nNA,ZA\n", "AO-NA|NA-ZA")]
    [InlineData("from,to\nAO,NA\nAO,ZM\n", "AO-NA|AO-ZM")]
    [InlineData("from,to\nAO,ZM\nMG,NA\n", "AO-ZM")]
    public void HeadersWeightsAndOddIdsAreToldApart(string text, string edges) =>
        Assert.Equal(edges.Split('|'), EdgesOf(Read("links.csv", text)));

    [Fact]
    public void TheTableSaysWhetherAnUnknownFirstLineIsAHeader()
    {
        var graph = Read("links.csv", "Harris,Lewis\nAby,Bro\nBro,Col\nCol,Dun\n");

        Says(graph.Notices, "were taken for two areas");
        Assert.Equal(6, Fit("y ~ icar(x)", WithColumn("Aby|Bro|Col|Dun|Lewis"), graph).Effects["icar"].RowCount);
        Assert.Equal(4, Fit("y ~ icar(x)", WithColumn("Aby|Bro|Col|Dun"), graph).Effects["icar"].RowCount);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void DistancesNeedAThreshold(bool isSquare)
    {
        int[] areas = [1, 2, 3, 4, 5, 6];
        var lines = isSquare
            ? areas.Select(from => string.Join(',', areas.Select(to => 10 * Math.Abs(from - to))))
            : areas.SelectMany(from => areas[from..].Select(to => $"{from},{to},{10 * (to - from)}"));
        string text = string.Join('\n', lines);

        Check.Refused(() => Read("km.csv", text), "distances", "GraphOptions.Within");
        Assert.Equal(["1-2", "2-3", "3-4", "4-5", "5-6"], EdgesOf(Read("km.csv", text, new() { Within = 15 })));
    }

    [Fact]
    public void AnyIdsSurviveAnEdgeList()
    {
        using var scratch = new Scratch();
        string[] ids = ["-a", "=b", "+c", "@d", "'-e", "'f", "-1", "NA", "# g", "h, i", "h", "i", "j;k", "l\"m", "from", "n o", "p|q"];
        Gen.Select(Gen.OneOfConst(ids), Gen.OneOfConst(ids)).Where(link => link.Item1 != link.Item2).Array[1, 20].Seeded(500, links =>
        {
            var graph = Graph.FromEdges(ids, links);

            GraphFile.Write(graph, scratch["g.csv"], overwrite: true);
            var read = GraphFile.Read(scratch["g.csv"]);

            Assert.Equal(EdgesOf(graph), EdgesOf(read));
            Assert.Equal(graph.Islands.Order(), read.Islands.Order());
        });
    }

    [Fact]
    public void IdsThatStartOneApartAreAlignedOrRefused()
    {
        var fromZero = Read("links.csv", "from,to\n0,1\n1,2\n2,3\n");
        var clean = Fit("y ~ icar(x)", WithColumn("1|2|3|4"), Graph.Lattice(1, 4));

        var shifted = Fit("y ~ icar(x)", WithColumn("0|1|2|3"), Graph.Lattice(1, 4), dropMissing: true);

        Assert.Equal(clean.Means(), shifted.Means());
        Assert.Equal(["0", "1", "2", "3"], shifted.Effects["icar"].Text("x"));
        Says(shifted.Notices, "from 0 to 3", "shifted");
        Assert.Equal(clean.Means(), Fit("y ~ icar(x)", WithColumn("1|2|3|4"), fromZero).Means());
        Check.Refused(() => Fit("y ~ icar(x)", WithColumn("0|1|3"), Graph.Lattice(1, 4), dropMissing: true), "off by one", "x=0");
        Assert.Equal(4, Fit("y ~ icar(x)", WithColumn("0|1|2|3|4"), Graph.Lattice(1, 4), dropMissing: true).Compiled.Rows.RowCount);
    }

    [Theory]
    [InlineData("x", "y", -17)]
    [InlineData("east", "north", 52)]
    public void DegreesAcrossTheAntimeridianAreOneCluster(string across, string up, double latitude)
    {
        var table = new Table().With("z", [3.0, 5, 4, 8, 6, 2])
            .With(across, [178.2, 179.5, -179.1, -178.4, 179.9, -177.5])
            .With(up, Enumerable.Range(0, 6).Select(k => latitude + k * k % 5 / 2.0));

        var fit = Fit($"z ~ gp({across}, {up})", table);

        Assert.Equal(Fit($"z ~ gp({across}, {up}, lonlat=true)", table).Means(), fit.Means());
        Says(fit.Notices, "180th meridian");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.4)]
    public void CoordinatesThatCopyEachOtherGiveAWarning(double rounding)
    {
        double[] north = [4760371, 4772450, 4702038, 4731900, 4749020];
        var table = new Table().With("z", [3.0, 5, 4, 8, 6]).With("e", north.Select(value => value + rounding)).With("n", north);

        Says(Fit("z ~ gp(e, n)", table).Warnings, "hold the same values");
    }
}
