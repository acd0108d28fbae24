using System.Buffers.Binary;
using System.Text;
using static Tessera.Tests.Written;

namespace Tessera.Tests;

/// <summary>Archives, dBase and Parquet. The Parquet fixtures were written by PyArrow and GeoPandas.</summary>
public sealed class ContainerTests : IDisposable
{
    private static readonly byte[] Csv = "id,y\na,3\nb,5\n"u8.ToArray();
    private static readonly byte[] Gal = "2\n1 1\n2\n2 1\n1\n"u8.ToArray();

    private readonly Scratch scratch = new();

    public static TheoryData<string, byte[]> Archives => new()
    {
        { "data.csv.gz", Packed.Gzip(Csv) },
        { "two-members.gz", [.. Packed.Gzip(Csv[..7]), .. Packed.Gzip(Csv[7..])] },
        { "data.zip", Packed.Zip(("data", Csv)) },
        { "mac.zip", Packed.Zip(("__MACOSX/._a.csv", Gal), ("README.txt", Gal), ("in/a.CSV", Csv), ("a-Column-Metadata.csv", Gal)) },
        { "nested.zip", Packed.Zip(("a.csv.gz", Packed.Gzip(Csv)), ("a.gal", Gal)) },
    };

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Archives))]
    public void ATableIsReadFromItsArchive(string name, byte[] bytes)
    {
        string path = scratch.Write(name, bytes);

        var table = TableFile.Read(path);

        Assert.Equal([3, 5], table.Numbers("y"));
        Assert.Equal(InputBytes.RecordOf(path), Assert.Single(table.Source.Files));
    }

    [Fact]
    public void OneOfSeveralFilesMustBeNamed()
    {
        string path = scratch.Write("all.zip", Packed.Zip(("a.csv", Csv), ("in/b.csv", "y\n7\n"u8.ToArray()), ("map.gal", Gal)));

        Check.Refused(() => TableFile.Read(path), "'a.csv', 'in/b.csv'", "all.zip/a.csv");
        Check.Refused(() => TableFile.Read($"{path}/b.csv"), "no file 'b.csv'");
        Assert.Equal([7], TableFile.Read($"{path}/in/b.csv").Numbers("y"));
        Says(GraphFile.Read(path).Notices, "'map.gal' was read");
        Assert.Equal(1, GraphFile.Read(scratch.Write("map.gal.gz", Packed.Gzip(Gal))).EdgeCount);
    }

    [Theory]
    [InlineData("grid.shp|grid.dbf|grid.shx|grid.cpg|grid.prj")]
    [InlineData("grid.gpkg")]
    public void AMapIsReadFromItsArchive(string names)
    {
        string[] parts = names.Split('|');
        var files = parts.Select(name => ($"in/{name}", File.ReadAllBytes(Places.Fixture($"maps/{name}"))));
        var options = new GraphOptions { Layer = "areas" };

        var zipped = GraphFile.Read(scratch.Write("map.zip", Packed.Zip([.. files])), options);

        var plain = GraphFile.Read(Places.Fixture($"maps/{parts[0]}"), options);
        Assert.Equal(GraphFileTests.EdgesOf(plain), GraphFileTests.EdgesOf(zipped));
        Assert.Equal(plain.Outlines!.Crs, zipped.Outlines!.Crs);
    }

    [Fact]
    public void ADamagedArchiveIsRefusedAndNotReadInPart()
    {
        byte[] gzip = Packed.Gzip([.. Csv, .. Enumerable.Range(0, 2000).SelectMany(row => Encoding.ASCII.GetBytes($"c{row},1\n"))]);
        byte[] zip = Packed.Zip(("a.csv", Csv));
        zip[zip.AsSpan().LastIndexOf("PK\u0001\u0002"u8) + 16] ^= 1;
        byte[] dbase = Packed.Dbase(Encoding.ASCII, ["a"]);
        dbase[7] = 0x30;

        Check.Refused(() => TableFile.Read(scratch.Write("a.dbf", dbase)), "cut short or damaged");
        Check.Refused(() => TableFile.Read(scratch.Write("a.gz", gzip[..(gzip.Length / 2)])), "cut short or damaged");
        Check.Refused(() => TableFile.Read(scratch.Write("a.zip", zip)), "cut short or damaged");
    }

    [Fact]
    public void WhatWouldUnpackBeyondTheLimitIsRefused()
    {
        byte[] member = Packed.Gzip(new byte[10_000_000]);
        byte[] zip = Packed.Zip(("a.csv", Csv));
        BinaryPrimitives.WriteInt32LittleEndian(zip.AsSpan(zip.AsSpan().LastIndexOf("PK\u0001\u0002"u8) + 24), 1_500_000_000);

        Check.Refused(() => TableFile.Read(scratch.Write("a.gz", [.. Enumerable.Repeat(member, 101).SelectMany(bytes => bytes)])), "1 GB");
        Check.Refused(() => TableFile.Read(scratch.Write("a.zip", zip)), "limit of 1 GB");
        Check.Refused(() => TableFile.Read(Places.Fixture("parquet/too-long.parquet")), "100 million cells");
    }

    [Theory]
    [InlineData(1251, "Ворчянка", "CP1251|1251|cp-1251|ANSI 1251|windows-1251|Windows 1251|WIN1251|LDID/201")]
    [InlineData(866, "Ворчянка", "OEM 866|IBM866|866")]
    [InlineData(20866, "Ворчянка", "KOI8-R|koi8r")]
    [InlineData(28592, "Łódź", "88592|8859-2|ISO 88592|ISO-8859-2|iso8859_2|latin2")]
    [InlineData(28591, "Åre", "88591|ISO-8859-1|Latin1")]
    [InlineData(932, "東京", "SJIS|Shift_JIS|932")]
    [InlineData(936, "北京", "GBK|GB2312")]
    [InlineData(65001, "Łódź", "UTF-8|utf8|65001|System")]
    public void ALoneDbaseFileIsReadByAnySpellingOfItsCodePage(int page, string name, string spellings)
    {
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(page) ?? Encoding.GetEncoding(page);
        string path = scratch.Write("t.dbf", Packed.Dbase(encoding, [name, "b"]));
        Assert.All(spellings.Split('|'), spelling =>
        {
            scratch.Write("t.cpg", spelling + "\r\n");

            var table = TableFile.Read(path);

            Assert.Equal([name, "b"], table.Text("name"));
            Assert.Equal([1, 2], table.Numbers("y"));
        });
    }

    [Fact]
    public void WithNoCodePageTheHeaderDecidesOrANoteSaysWhatWasAssumed()
    {
        var cyrillic = CodePagesEncodingProvider.Instance.GetEncoding(1251)!;

        Assert.Equal(["Омск"], TableFile.Read(scratch.Write("a.dbf", Packed.Dbase(cyrillic, ["Омск"], language: 0xC9))).Text("name"));
        Says(TableFile.Read(scratch.Write("b.dbf", Packed.Dbase(cyrillic, ["Омск"]))).Notices, "Windows-1252");
    }

    [Theory]
    [InlineData("snappy")]
    [InlineData("zstd")]
    public void ParquetGivesEachFlatType(string name)
    {
        var table = TableFile.Read(Places.Fixture($"parquet/{name}.parquet"));

        Assert.Equal(["01", "02", "03"], table.Text("id"));
        Assert.Equal(["Åre", null, "Côte"], table.Text("name"));
        Assert.Equal([3, double.NaN, 12], table.Numbers("y"));
        Assert.Equal([0.25, -1500.5, double.NaN], table.Numbers("x"));
        Assert.Equal([0.1, 2.5, double.NaN], table.Numbers("single"));
        Assert.Equal("9007199254740993", table.Text("long")[0]);
        Assert.Equal([1, 2, 3], table.Numbers("small"));
        Assert.Equal(["2020-12-31", "2021-01-07", null], table.Text("day"));
        Assert.Equal(["2021-01-01 13:30:00", "2021-01-02", null], table.Text("stamp"));
        Assert.Equal([1.5, 20.25, double.NaN], table.Numbers("money"));
        Says(table.Notices, "skipped", "'list'");
    }

    [Fact]
    public void ParquetsBooleansAreNumbersOrAreSkippedWithANote()
    {
        Assert.Equal([1, 0, double.NaN], TableFile.Read(Places.Fixture("parquet/snappy.parquet")).Numbers("flag"));
        Says(TableFile.Read(Places.Fixture("parquet/zstd.parquet")).Notices, "run-length", "'flag'");
    }

    [Fact]
    public void GeoParquetGivesPolygonsOrPoints()
    {
        var graph = GraphFile.Read(Places.Fixture("parquet/areas.parquet"), new() { IdField = "id" });
        var points = TableFile.Read(Places.Fixture("parquet/points.parquet"));

        Assert.Equal(["a-b", "b-c"], GraphFileTests.EdgesOf(graph));
        Assert.Equal("urn:ogc:def:crs:EPSG::3857", graph.Outlines!.Crs);
        Assert.Equal([10, 11], points.Numbers("longitude"));
        Assert.Equal([50, 51], points.Numbers("latitude"));
    }
}
