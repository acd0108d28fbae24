using static Tessera.Tests.Written;

namespace Tessera.Tests;

/// <summary>Numbers with signs, flags and units, and the codes and marks that stand in their place.</summary>
public sealed class CellRepairTests
{
    private const double None = double.NaN;

    public static TheoryData<string, double[], string> Marked => new()
    {
        { "12.5%|0.3 %|100%", [12.5, 0.3, 100], "'12.5%' in column 'x' was read as 12.5" },
        { "12,5 %|1.300,5 %|0", [12.5, 1300.5, 0], "in units of '%'" },
        { "$48,414|$900|-$1,200", [48414, 900, -1200], "read as 48414" },
        { "1.234,50 €|12 €|−3,5 €", [1234.5, 12, -3.5], "in units of '€'" },
        { "($1,200.50)|$5|$-3", [-1200.5, 5, -3], "read as -1200.50" },
        { "15.0*|14.0 (e)|13.5|12.5 bp|11.5E|~10", [15, 14, 13.5, 12.5, 11.5, 10], "flags" },
        { "12,3 (p)|7,25†|8,5|9,5 [u]|1|2|3|4|5", [12.3, 7.25, 8.5, 9.5, 1, 2, 3, 4, 5], "flags" },
        { "1 kg|2.5kg|3 kg|4 kg|5 kg|6 kg|7 kg|8 kg|9 kg", [1, 2.5, 3, 4, 5, 6, 7, 8, 9], "in units of 'kg'" },
        { "1 year|2 years|3 years|4 years|5 years|6|7|8|9", [1, 2, 3, 4, 5, 6, 7, 8, 9], "in units of 'year'" },
        { "1|..|3|:|n.a.|6", [1, None, 3, None, None, 6], "lines 3, 5, 6: '..' in column 'x' was read as missing" },
        { "12|-666666666|14|-999999999", [12, None, 14, None], "usual code" },
        { "0.5|-3.4028235e38|0.25", [0.5, None, 0.25], "usual code" },
    };

    [Theory]
    [MemberData(nameof(Marked))]
    public void AMarkedNumberIsReadWithANote(string cells, double[] expected, string note)
    {
        var table = WithColumn(cells);

        Assert.Equal(expected, table.Numbers("x"));
        Says(table.Notices, note);
    }

    [Theory]
    [InlineData("5 km|300 m|2 km|1 km|7 km|8 km|9 km|10 km|11 km", "both 'km' and 'm'")]
    [InlineData("$5|€6|$7", "both '$' and '€'")]
    [InlineData("12%|0.13|14%", "both '12%' and '0.13'")]
    [InlineData("29|3 months|41|57", "both '3 months' and '29'")]
    [InlineData("1.2k|900|3k|800", "'1.2k'")]
    [InlineData("€48.414|€1.459", "thousands separator")]
    [InlineData("1.1 (0.9-1.3)|1.2 (1-2)|1.3 (1-2)|1.4 (1-2)|1.5 (1-2)|1.6 (1-2)|1.7 (1-2)|1.8 (1-2)|1.9 (1-2)", "begin with one")]
    [InlineData("12|14|-999|9|21|-999", "Give -999 to TableOptions.Missing")]
    [InlineData("-3.5|2.25|-9999.0|0.5|1", "Give -9999 to TableOptions.Missing")]
    [InlineData("1200|40|-99|3100|-888|7", "Give -888,-99 to TableOptions.Missing")]
    [InlineData("1|2|-|4|5", "give it to TableOptions.Missing")]
    public void AnUnclearCovariateIsRefusedByItsCause(string cells, string cause) =>
        Check.Refused(() => Fit("y ~ x", WithColumn(cells), dropMissing: true), "column 'x'", cause);

    [Theory]
    [InlineData("-1200|400|-999|2100|-30|75")]
    [InlineData("120|999|640|35|870|410")]
    [InlineData("1-4|5-9|10-14|<1|1-4|5-9")]
    [InlineData("101A|102A|103A|104A|105A|106A|107A|108A|109A")]
    [InlineData("35.2N|36.1N|37.3N")]
    [InlineData("x|s|c|x|s|c")]
    public void ACleanColumnThatResemblesThoseIsLeftAlone(string cells)
    {
        var table = WithColumn(cells);

        Assert.Equal(cells.Split('|'), table.Text("x"));
        Assert.Empty(table.Notices);
    }

    [Fact]
    public void AFewDosesStayAFactorUnlessTheyAreUsedAsNumbers()
    {
        var table = WithColumn("5 mg|10 mg|20 mg|5 mg|10 mg|20 mg");

        Assert.Equal(["Intercept", "x20 mg", "x5 mg"], Fit("y ~ x", table).Parameters.Select(parameter => parameter.Name));
        Says(Fit("y ~ log(x)", table).Notices, "'5 mg' in column 'x' was read as 5");
    }

    [Fact]
    public void AFitRemarksOnlyOnItsOwnColumnsAndPredictsFromMarkedCells()
    {
        var table = WithColumn("10%|20%|30%|40%|50%");

        var fit = Fit("y ~ x", table);

        Assert.Equal(Fit("y ~ x", WithColumn("10|20|30|40|50"))["x"].Mean, fit["x"].Mean);
        Assert.Equal(fit.Fitted.Numbers("mean")[2], fit.Predict(Table("x\n30%\n")).Numbers("mean")[0], 1e-9);
        Assert.DoesNotContain(Fit("y ~ 1", table).Notices, note => note.Contains('%'));
    }

    [Theory]
    [InlineData("Suppressed")]
    [InlineData("*")]
    [InlineData("(D)")]
    [InlineData("[c]")]
    public void ASuppressedCountIsMissingWithAWarning(string mark)
    {
        var fit = Fit("x ~ 1", WithColumn($"{mark}|14|12|{mark}|19|15"));

        Assert.Equal(Fit("x ~ 1", WithColumn("|14|12||19|15"))["Intercept"].Mean, fit["Intercept"].Mean);
        Says(fit.Warnings, "lines 2, 5", "not missing at random");
    }

    [Theory]
    [InlineData("<5")]
    [InlineData("≤ 10")]
    [InlineData("1-9")]
    [InlineData("1 to 4")]
    public void ABoundIsCensoredInAResponseAndMissingElsewhere(string mark)
    {
        var table = WithColumn($"{mark}|14|12|{mark}|19|15");

        Says(Fit("x ~ 1", table).Notices, "lines 2, 5", "read as censored");
        Assert.True(double.IsNaN(table.Numbers("x")[0]));
    }

    [Fact]
    public void AHighCodeGivesAWarning() =>
        Says(Fit("y ~ x", WithColumn("34|51|999|47|62|29")).Warnings, "line 4: 999 in column 'x' looks like a code");

    [Fact]
    public void TheUserSettlesWhatIsMissing()
    {
        const string Cells = "12|14|-999,0|9,5|k.A|11";

        Assert.Equal([12, 14, None, 9.5, None, 11], WithColumn(Cells, new() { Missing = ["-999", "k.A"] }).Numbers("x"));
        Assert.Equal([12, 14, -999, 9, 11], WithColumn("12|14|-999|9|11", new() { NotMissing = ["-999"] }).Numbers("x"));

        var oneColumn = WithColumn("10|11", new() { Missing = ["x=10"] });
        Assert.Equal([None, 11], oneColumn.Numbers("x"));
        Assert.Equal(10, oneColumn.Numbers("y")[0]);
    }

    [Fact]
    public void TheToolTakesAListOfCodes()
    {
        using var scratch = new Scratch();
        string data = scratch.Write("data.csv", "y,x\n3,12\n5,-999\n4,15\n6,-888\n2,11\n7,19\n");
        string[] fit = ["fit", "y ~ x", "--data", data, "--family", "poisson", "--drop-missing", "--draws", "50"];

        Run.Tessera(fit).WasRefused("Give -999,-888 to --missing");
        Run.Tessera([.. fit, "--missing", "-999,-888", "--out", scratch["run"]]).Succeeded();

        Says(Regression.Open(scratch["run"]).Notices, "Dropped 2 rows");
    }

    [Theory]
    [InlineData("y\tpop\n3\t39.871\n4\t51.825\n")]
    [InlineData("y|n\n3|39.871\n4|870\n5|1.090\n6|2.125\n")]
    public void DotsThatMayBeThousandsAreRefusedUntilTheMarkIsNamed(string text)
    {
        string name = Table(text).ColumnNames[1];

        Check.Refused(() => Table(text).Numbers(name), "thousands separator", "TableOptions.DecimalMark");
        Assert.Equal(39871, Table(text, new() { DecimalMark = ',' }).Numbers(name)[0]);
        Assert.Equal(39.871, Table(text, new() { DecimalMark = '.' }).Numbers(name)[0]);
    }

    [Fact]
    public void OtherColumnsOrTheModelSettleSuchDots()
    {
        const string Alone = "y\te\n41\t39.871\n50\t51.825\n12\t10.410\n";

        Assert.Equal(39871, Table("pop\tx\n39.871\t0,5\n51.825\t1,25\n").Numbers("pop")[0]);
        Assert.Equal(39871, Table("pop,x\n39.871,\"0,5\"\n85,\"1,25\"\n").Numbers("pop")[0]);
        Assert.Equal(39.871, Table("pop\tx\n39.871\t0.5\n51.825\t1.25\n").Numbers("pop")[0]);
        Says(Fit("y ~ offset(log(e))", Table(Alone)).Notices, "It was read as a decimal mark");
        Check.Refused(() => Fit("y ~ offset(log(e))", Table(Alone.Replace("\n41", "\n410"))), "thousands separator");
    }

    [Fact]
    public void NAIsACodeWhereTheOthersOrTheGraphShowIt()
    {
        var uneven = WithColumn("AO|AO|BW|NA|ZA|ZM");
        var graph = Graph.FromEdges(["AO", "BW", "NA", "ZA", "ZM"], [("AO", "NA"), ("NA", "BW"), ("BW", "ZA"), ("ZA", "ZM")]);

        Assert.Equal("NA", WithColumn("AO|BW|NA|ZA|ZM").Text("x")[2]);
        Assert.Null(WithColumn("AO|BW|NA|ZA|ZM", new() { Missing = ["NA"] }).Text("x")[2]);
        Check.Refused(() => Fit("y ~ iid(x)", uneven), "Namibia", "TableOptions.NotMissing");
        Assert.Equal("NA", WithColumn("AO|AO|BW|NA|ZA|ZM", new() { NotMissing = ["NA"] }).Text("x")[3]);

        var fit = Fit("y ~ icar(x)", uneven, graph);
        Assert.Equal("NA", fit.Fitted.Text("x")[3]);
        Assert.Equal(fit.Fitted.Numbers("mean")[3], fit.Predict(Table("x,z\nNA,1\n")).Numbers("mean")[0], 1e-9);
    }

    [Fact]
    public void TextThatDiffersInMostRowsGivesAWarning() =>
        Says(Fit("y ~ x", WithColumn("a|b|c|d|e|f|g|h|i|j|a|b")).Warnings, "10 levels for 12 rows");
}
