using System.IO.Compression;
using System.Security;
using System.Text;
using CsCheck;

namespace Tessera.Tests;

public sealed class TableFileTests
{
    private const string Clean = "id,name,y,x\n01,Åre,3,0.25\n02,\"Smith, \"\"J\"\"\",,-1500.5\n03,Côte d’Or,12,1e-3\n";

    public static TheoryData<string, byte[]> Variants =>
        new()
        {
            { "byte-order mark", [0xEF, 0xBB, 0xBF, .. Utf8(Clean)] },
            { "UTF-16", [0xFF, 0xFE, .. Encoding.Unicode.GetBytes(Clean.Replace("\n", "\r\n"))] },
            { "UTF-16, big-endian, unmarked", Encoding.BigEndianUnicode.GetBytes(Clean) },
            { "Windows-1252", CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetBytes(Clean) },
            { "old Mac line ends", Utf8(Clean.Replace('\n', '\r')) },
            { "decimal commas", Utf8("id;name;y;x\n01;Åre;3;0,25\n02;\"Smith, \"\"J\"\"\";NA;-1.500,5\n03;Côte d’Or;12;1e-3\n") },
            { "tabs and thousands", Utf8("id\tname\ty\tx\n01\tÅre\t3\t0.25\n02\tSmith, \"J\"\t\t−1,500.5\n03\tCôte d’Or\t12\t1e-3\n") },
            { "declared separator", Utf8("sep=|\nid|name|y|x\n01|Åre|3|0.25\n02|Smith, \"J\"||-1500.5\n03|Côte d’Or|12|1e-3") },
            {
                "titles, blanks and notes",
                Utf8($"Cases by area, 2024\nTable 1,,,\n\n{Clean.Replace("\n03", "\n,,,\n03")}Total,,15,\n\nSource: the registry\n")
            },
            { "spaces and spare columns", Utf8(Clean.Replace("\n", " ,,\n").Replace(",name,", " , name,")) },
            {
                "R's write.csv",
                Utf8(
                    "\"\",\"id\",\"name\",\"y\",\"x\"\n\"1\",01,Åre,3,0.25\n\"2\",02,\"Smith, \"\"J\"\"\",NA,-1500.5\n\"3\",03,Côte d’Or,12,1e-3\n"
                )
            },
            {
                "R's write.table",
                Utf8(
                    "\"id\" \"name\" \"y\" \"x\"\n\"1\" 01 \"Åre\" 3 0.25\n\"2\" 02 \"Smith, \"\"J\"\"\" NA -1500.5\n\"3\" 03 \"Côte d’Or\" 12 1e-3\n"
                )
            },
            {
                "xlsx",
                Workbook(
                    (
                        "Notes",
                        [
                            ["Read me"],
                        ]
                    ),
                    (
                        "Data",
                        [
                            ["Cases by area"],
                            [],
                            ["id", "name", "y", "x"],
                            ["01", "Åre", 3, 0.25],
                            ["02", "Smith, \"J\"", null, -1500.5],
                            ["03", "Côte d’Or", 12, 0.001],
                        ]
                    )
                )
            },
        };

    [Theory]
    [MemberData(nameof(Variants))]
    public void ATableAsPeopleSaveItReadsLikeTheCleanOne(string how, byte[] bytes)
    {
        var table = Read(bytes, name: how);
        Assert.Equal(["01", "02", "03"], table.Text("id"));
        Assert.Equal(["Åre", "Smith, \"J\"", "Côte d’Or"], table.Text("name"));
        Assert.Equal([3, double.NaN, 12], table.Numbers("y"));
        Assert.Equal([0.25, -1500.5, 0.001], table.Numbers("x"));
    }

    [Theory]
    [InlineData("a;b\n1.234;x\n2.500;y\n", ',', 1234)]
    [InlineData("a;b\n1.234;x\n2.500;y\n", '.', 1.234)]
    [InlineData("a,b\n\"1,234\",x\n17,y\n", '.', 1234)]
    public void AnAmbiguousNumberIsRefusedUntilTheMarkIsNamed(string text, char mark, double expected)
    {
        Check.Refused(() => Read(Utf8(text)).Numbers("a"), "column 'a'", "TableOptions.DecimalMark");
        Assert.Equal(expected, Read(Utf8(text), new() { DecimalMark = mark }).Numbers("a")[0]);
    }

    [Fact]
    public void AnotherColumnCanSettleTheMark()
    {
        var table = Read(Utf8("births;share\n1.091;0,5\n487;0,25\n"));
        Assert.Equal([1091, 487], table.Numbers("births"));
        Assert.Contains("'1.091' in column 'births' was read as 1091", Assert.Single(table.Notices), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("a,b,c\n1,2,3\n4,5,6\n7,8", "line 4 has 2 cells")]
    [InlineData("a,b,c\n1,2,3\n4,5,5,6\n7,8,9", "line 3 has 4 cells")]
    [InlineData("a,b\n1,2\n3,\"4\n5,6\n", "quotation mark from line 3")]
    [InlineData("1,2\n3,4\n", "numbers where the column names should be")]
    [InlineData("a,b\n", "no table")]
    [InlineData("a,a\n1,2\n", "more than one column named 'a'")]
    [InlineData("a,b\n12 or so,1\n13?,2\n", "line 2: '12 or so' in column 'a' is not a number")]
    [InlineData("\u001f\u008b\b\0\0\0", "not a text file")]
    [InlineData("PK\u0003\u0004 and no more", "cut short or damaged")]
    public void ABrokenTableIsRefusedByItsCause(string text, string cause) =>
        Check.Refused(() => Read(Utf8(text)).Numbers("a"), "data.csv", cause);

    [Fact]
    public void ASheetIsChosenByName()
    {
        byte[] workbook = Workbook(("2023", [["a"], [1]]), ("2024", [["a"], [2]]));
        Assert.Contains("TableOptions.Sheet", Assert.Single(Read(workbook).Notices), StringComparison.Ordinal);
        Assert.Equal([2], Read(workbook, new() { Sheet = "2024" }).Numbers("a"));
        Check.Refused(() => Read(workbook, new() { Sheet = "Cases" }), "no sheet 'Cases'", "'2023', '2024'");
    }

    [Fact]
    public void CoverSheetsArePassedOver()
    {
        object?[][] data = [["area", "a"], ["x", 7], ["y", 8]];

        var afterProse = Read(Workbook(("One", [["Cases by area"], ["The table is on the next sheet."]]), ("Two", data)));
        var afterContents = Read(Workbook(
            ("Contents", [["Released", 2021], ["Tables", 1]]), ("Two", [["No", "Title"], [1, "Cases"]]), ("3", data)));

        Assert.Equal([7, 8], afterProse.Numbers("a"));
        Assert.Equal([7, 8], afterContents.Numbers("a"));
        Written.Says(afterContents.Notices, "'3' was read");
    }

    [Fact]
    public void AFileOverTheLimitIsRefusedUnread()
    {
        using var scratch = new Scratch();
        using (var sparse = File.Create(scratch["huge.csv"]))
        {
            sparse.SetLength(InputBytes.LargestFile + 1);
        }

        Check.Refused(() => TableFile.Read(scratch["huge.csv"]), "limit of 1 GB");
    }

    [Fact]
    public void WhatIsWrittenReadsBack() =>
        Gen.Select(Gen.String[Gen.Char["ab,;\"\n\t# é"], 0, 6], Gen.Double.Where(double.IsFinite))
            .Array[1, 8]
            .Seeded(
                2000,
                rows =>
                {
                    var table = new Table()
                        .With("text", rows.Select(row => $"x{row.Item1}x"))
                        .With("number", rows.Select(row => row.Item2))
                        .With("more", rows.Select(_ => 1.0));
                    using var writer = new StringWriter();
                    CsvOutput.Write(writer, table);
                    var read = Read(Utf8(writer.ToString()));
                    Assert.Equal(table.Text("text"), read.Text("text"));
                    Assert.Equal(table.Numbers("number"), read.Numbers("number"));
                }
            );

    [Fact]
    public void ANumberInAnyNotationIsReadRightlyOrRefused() =>
        Gen.Select(
                Gen.Int[-9_999_999, 9_999_999].Array[1, 4],
                Gen.Int[0, 4],
                Gen.OneOfConst(".", ","),
                Gen.OneOfConst("", ".", ",", " ", "'")
            )
            .Where(draw => draw.Item3 != draw.Item4)
            .Seeded(
                3000,
                draw =>
                {
                    var (digits, decimals, mark, separator) = draw;
                    var format = new System.Globalization.NumberFormatInfo
                    {
                        NumberDecimalSeparator = mark,
                        NumberGroupSeparator = separator,
                    };
                    double[] values = [.. digits.Select(value => value / Math.Pow(10, decimals))];
                    byte[] file = Utf8("id;a\n" + string.Concat(values.Select(value => $"x;{value.ToString($"N{decimals}", format)}\n")));
                    Assert.Equal(
                        values,
                        Property.UnlessRefused(() => Read(file).Numbers("a")) ?? Read(file, new() { DecimalMark = mark[0] }).Numbers("a")
                    );
                }
            );

    [Fact]
    public void ADamagedFileIsReadOrRefusedButNeverCrashes()
    {
        foreach (object[] variant in Variants)
        {
            Property.Damaged((byte[])variant[1]).Seeded(400, bytes => Property.UnlessRefused(() => Read(bytes)));
        }
    }

    private static byte[] Utf8(string text) => Encoding.UTF8.GetBytes(text);

    private static Table Read(byte[] bytes, TableOptions? options = null, string name = "data.csv") =>
        TableFile.Read(InputBytes.Of(name, bytes), options ?? new());

    /// <summary>The least that Office Open XML asks of a workbook.</summary>
    private static byte[] Workbook(params (string Name, object?[][] Rows)[] sheets)
    {
        const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
            Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        using var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            Add(
                "xl/workbook.xml",
                $"""<workbook xmlns="{Main}" xmlns:r="{Links}"><sheets>{Each(sheets, (sheet, i) => $"""<sheet name="{sheet.Name}" sheetId="{i + 1}" r:id="r{i}"/>""")}</sheets></workbook>"""
            );
            Add(
                "xl/_rels/workbook.xml.rels",
                $"""<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{Each(sheets, (_, i) => $"""<Relationship Id="r{i}" Type="{Links}/worksheet" Target="worksheets/sheet{i + 1}.xml"/>""")}</Relationships>"""
            );
            foreach (var (index, sheet) in sheets.Index())
            {
                Add(
                    $"xl/worksheets/sheet{index + 1}.xml",
                    $"""<worksheet xmlns="{Main}"><sheetData>{Each(sheet.Rows, (row, i) => $"""<row r="{i + 1}">{Each(row, (cell, j) => Cell(cell, $"{(char)('A' + j)}{i + 1}"))}</row>""")}</sheetData></worksheet>"""
                );
            }

            void Add(string name, string xml)
            {
                var entry = zip.CreateEntry(name, CompressionLevel.NoCompression);
                entry.LastWriteTime = new(2020, 1, 1, 0, 0, 0, default);
                using var writer = new StreamWriter(entry.Open());
                writer.Write(xml);
            }
        }

        return bytes.ToArray();

        static string Each<T>(IEnumerable<T> items, Func<T, int, string> xml) => string.Concat(items.Select(xml));

        static string Cell(object? value, string place) => value is string text
            ? $"""<c r="{place}" t="inlineStr"><is><t>{SecurityElement.Escape(text)}</t></is></c>"""
            : value is null ? "" : $"""<c r="{place}"><v>{value}</v></c>""";
    }
}
