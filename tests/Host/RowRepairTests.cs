using System.Globalization;
using CsCheck;
using static Tessera.Tests.Written;

namespace Tessera.Tests;

/// <summary>Headers, footers and totals, which are not rows of data.</summary>
public sealed class RowRepairTests
{
    private const string Header = "area,cases,pop\n";
    private const string North = "Aby,12,3400\nBro,31,8100\nCol,7,1900\n";
    private const string South = "Dun,25,6200\nEsk,18,5050\nFal,40,9900\n";
    private const string Areas = North + South;

    [Theory]
    [InlineData(Header + "Total,133,34550\n" + Areas, "line 2: skipped as a total")]
    [InlineData(Header + "Varrowland,133,34550\n" + Areas, "'Varrowland'")]
    [InlineData(Header + North + "Varrowland,133,34550\n" + South, "line 5")]
    [InlineData(Header + Areas + "Insgesamt,135,34600\n", "'Insgesamt'")]
    [InlineData(Header + Areas + "Total,,\n", "line 8")]
    [InlineData(Header + North + "North total,50,13400\n" + South + "South total,83,21150\nAll areas,133,34550\n", "lines 5, 9")]
    [InlineData(Header + Areas + "Subtotal N,50,13400\nSubtotal S,83,21150\n", "lines 8, 9")]
    [InlineData(Header + "LAND,133,34550\nNorth,50,13400\n" + North + "South,83,21150\n" + South, "lines 3, 7")]
    [InlineData(Header + North + "North,50,13400\n" + South + "South,83,21150\n", "lines 5, 9")]
    [InlineData(Header + "Geography,Estimate!!Cases,Estimate!!People\n" + Areas, "second header")]
    [InlineData(Header + Areas + "All areas,134,34560\n", "'All areas'")]
    [InlineData(Header + Areas + "Mean,22.17,5758.3\n", "'Mean'")]
    [InlineData(Header + North + Header + South, "line 5: skipped, since the header is repeated")]
    [InlineData(Header + "1,2,3\n" + Areas, "second header")]
    [InlineData(Header + ",2021,2019\n" + Areas, "second header")]
    [InlineData(Header + ",-,-\n" + Areas, "second header")]
    [InlineData(Header + ",count,1000\n" + Areas, "second header")]
    [InlineData(Header + ",number,persons\n" + Areas, "labels or units")]
    [InlineData(Header + "Name,Deaths in the year,Residents\n,(n),(n)\n" + Areas, "line 3 ('(n)')")]
    [InlineData("Area,Counts,\n,cases,pop\n" + Areas, "joined to the header")]
    [InlineData(Header + Areas + "\"---\"\n\"Dataset: invented\"\n\"place.\"\na\nb\nc\nd\ne\nf\n", "line 8 ('---')")]
    [InlineData(Header + Areas + ",,\nSource:,The registry,\nMarch 2021,,\n", "line 9 ('Source:')")]
    [InlineData(Header + Areas + "Special value,,\n:,not available,\n", "line 8")]
    public void RowsThatAreNoDataAreSkippedWithANote(string text, string note)
    {
        var table = Table(text);

        Assert.Equal([12, 31, 7, 25, 18, 40], table.Numbers("cases"));
        Says(table.Notices, note);
    }

    [Fact]
    public void TotalsInEachYearAndOverCategoriesAreSkipped()
    {
        string years = string.Concat(Enumerable.Range(1, 3).SelectMany(year => $"Land,133,34550\n{Areas}".Split('\n')[..^1]
            .Select(line => line.Split(','))
            .OrderBy(cells => cells[0] == "Land" ? "C" : cells[0])
            .Select(cells => $"{2000 + year},{cells[0]},{year * int.Parse(cells[1], null)},{cells[2]}\n")));
        const string BySex = "area,sex,cases\nA,F,12\nB,F,31\nA,M,7\nB,M,25\nA,Both sexes,19\nB,Both sexes,56\n";

        Assert.Equal(6 * 133, Table($"year,{Header}{years}").Numbers("cases").Sum());
        Assert.Equal([12, 31, 7, 25], Table(BySex).Numbers("cases"));
    }

    [Theory]
    [InlineData("Area,Cases,,People,\n,2019,2020,2019,2020\n", "Cases 2020")]
    [InlineData(",Cases,,People,\nArea,Men,Women,Men,Women\n", "Cases Women")]
    [InlineData("Area,Cases,Cases,People,People\n,Men,Women,Men,Women\n", "Cases Women")]
    public void AHeadingOverSeveralColumnsIsJoinedToEach(string header, string name)
    {
        var table = Table($"{header}a,1,2,30,40\nb,3,4,50,60\nc,5,7,70,80\n");

        Assert.Equal([2, 4, 7], table.Numbers(name));
        Assert.Equal(["a", "b", "c"], table.Text("Area"));
    }

    [Theory]
    [InlineData(Header + Areas + "Totana,9,2000\n")]
    [InlineData(Header + Areas + "SUM,9,2000\n")]
    [InlineData(Header + North + "Total Wine,9,2000\n" + South)]
    [InlineData(Header + North + "Big,50,9000\n" + South)]
    [InlineData(Header + Areas + "City,133,51000\n")]
    [InlineData(Header + Areas + "Fal,40,9900\n")]
    [InlineData(Header + Areas + "Gil,,\n")]
    [InlineData(Header + Areas + "Bron,,\n")]
    [InlineData(Header + "Gil,Suppressed,2000\n" + Areas)]
    [InlineData(Header + "Gil,pending,pending\n" + Areas)]
    public void ARealRowThatResemblesThoseIsKept(string text) => Assert.Equal(7, Table(text).RowCount);

    [Fact]
    public void ADoubtfulTotalIsKeptWithAWarningAndAnyCanBeKept()
    {
        const string OneSum = "area,cases\nLand,153\nA,12\nB,31\nC,7\nD,25\nE,18\nF,40\nG,20\n";

        Says(Fit("cases ~ 1", Table(OneSum)).Warnings, "line 2: may be a total", "'Land'");
        Assert.Empty(Table(OneSum, new() { KeepTotals = true }).Notices);
        Assert.Equal(7, Table(Header + Areas + "Total,133,34550\n", new() { KeepTotals = true }).RowCount);
    }

    [Fact]
    public void ACleanRandomTableIsNeverRepaired() =>
        Gen.Select(Gen.Int, Gen.Int[3, 60], Gen.Int[0, 11].Array[1, 7], Gen.OneOfConst(',', '\t', '|')).Seeded(3000, draw =>
        {
            var (seed, rows, kinds, separator) = draw;
            var random = new Random(seed);
            string[][] columns = [.. kinds.Prepend(0).Select(kind => CleanColumn(kind, rows, random))];
            var lines = Enumerable.Range(0, rows).Select(row => string.Join(separator, columns.Select(column => column[row])));

            var table = Table(string.Join('\n', lines.Prepend(string.Join(separator, columns.Select((_, j) => $"c{j}")))));

            Assert.Empty(table.Notices);
            Assert.All(columns.Index(), column =>
            {
                var read = table.Find($"c{column.Index}");
                Assert.Equal(column.Item, read.Text.Select(cell => cell ?? ""));
                Assert.Equal(column.Item.Select(Column.ParseNumber), read.Numbers);
                Assert.Null(read.Ambiguity);
            });
        });

    private static string[] CleanColumn(int kind, int rows, Random random)
    {
        return [.. Enumerable.Range(0, rows).Select(Cell)];

        string Cell(int row) => kind switch
        {
            0 => $"area {row + 1}",
            1 => $"{row + 1}",
            2 => $"{random.Next(4)}",
            3 => $"{random.Next(60)}",
            4 => Number(Math.Exp(5 + 8 * random.NextDouble()), "F0"),
            5 => Number(200 * random.NextDouble() - 100, "F2"),
            6 => Number(random.NextDouble(), "R"),
            7 => $"{2000 + row % 5}",
            8 => random.Next(5) == 0 ? "" : Number(30 * random.NextDouble(), "F1"),
            9 => random.GetItems(["all", "some", "none", "both"], 1)[0],
            10 => new DateOnly(2020, 1, 1).AddDays(random.Next(900)).ToString("O", CultureInfo.InvariantCulture),
            _ => random.GetItems(["0-4", "5-9", "10-14", "15+"], 1)[0],
        };

        static string Number(double value, string format) => value.ToString(format, CultureInfo.InvariantCulture);
    }
}
