using System.Globalization;
using Tessera.Models.Times;
using static Tessera.Tests.Written;

namespace Tessera.Tests;

/// <summary>Dates and periods, as a term's time and as a covariate.</summary>
public sealed class TimeTests
{
    [Theory]
    [InlineData("2020-02-28|2020-03-01|2021-03-01", "0|2|367", "day", "2020-02-29")]
    [InlineData("28/02/2020|01/03/2020|01/03/2021", "0|2|367", "day", "29/02/2020")]
    [InlineData("2/28/20|3/1/20|3/1/21", "0|2|367", "day", "2/29/20")]
    [InlineData("01.02.2020|03.02.2020|01.03.2020", "0|2|29", "day", "02.02.2020")]
    [InlineData("28 Feb 2020|1 Mar 2020|2 Mar 2020", "0|2|3", "day", "29 Feb 2020")]
    [InlineData("February 28, 2020|March 1, 2020|March 2, 2020", "0|2|3", "day", "February 29, 2020")]
    [InlineData("20201230|20210101|20210102", "0|2|3", "day", "20201231")]
    [InlineData("2020-12-31 23:00:00|2021-01-01T01:00:00Z|2021-01-01T04:00+01:00", "0|2|4", "hour", "2021-01-01 00:00:00")]
    [InlineData("2020-01-01|2020-03-01|2021-01-01", "0|2|12", "month", "2020-02-01")]
    [InlineData("2020-01-31|2020-04-30|2021-02-28", "0|3|13", "month", "2020-02-29")]
    [InlineData("2020-W52|2021-W01|2021-W02", "0|2|3", "week", "2020-W53")]
    [InlineData("KW 51/2019|KW 1/2020|KW 2/2020", "0|2|3", "week", "KW 52/2019")]
    [InlineData("2014-W51|2014-W53|2015-W01", "0|2|3", "week", "2014-W52")]
    [InlineData("202052|202101|202102", "0|2|3", "week", "202053")]
    [InlineData("2020-11|2021-01|2021-02", "0|2|3", "month", "2020-12")]
    [InlineData("2020M11|2021M01|2021M02", "0|2|3", "month", "2020M12")]
    [InlineData("202011|202101|202102", "0|2|3", "month", "202012")]
    [InlineData("11.2020|01.2021|02.2021", "0|2|3", "month", "12.2020")]
    [InlineData("Nov-20|Jan-21|Feb-21", "0|2|3", "month", "Dec-20")]
    [InlineData("noviembre de 2020|enero de 2021|febrero de 2021", "0|2|3", "month", "diciembre de 2020")]
    [InlineData("Januar|März|Dezember", "0|2|11", "month", "Februar")]
    [InlineData("Oct|Dec|Jan|Mar", "0|2|3|5", "month", "Nov")]
    [InlineData("2020-Q3|2021-Q1|2021-Q2", "0|2|3", "quarter", "2020-Q4")]
    [InlineData("T4 2019|T2 2020|T3 2020", "0|2|3", "quarter", "T1 2020")]
    [InlineData("20203|20211|20212", "0|2|3", "quarter", "20204")]
    [InlineData("2019/20 Q3|2020/21 Q1|2020/21 Q2", "0|2|3", "quarter", "2019/20 Q4")]
    [InlineData("2019.2|2019.4|2020.1", "0|2|3", "quarter", "2019.3")]
    [InlineData("2019.10|2019.12|2020.01", "0|2|3", "month", "2019.11")]
    [InlineData("98/99|00/01|01/02", "0|2|3", "year", "99/00")]
    [InlineData("Monday, 01 January 2024|Wednesday, 03 January 2024|Friday, 05 January 2024", "0|2|4", "day", "02 January 2024")]
    [InlineData("2024-03-30 00:00+01:00|2024-04-01 00:00+02:00|2024-04-02 00:00+02:00", "0|2|3", "day", "2024-03-31 00:00+01:00")]
    [InlineData("2019H2|2020H2|2021H1", "0|2|3", "half-year", "2020H1")]
    [InlineData("1998-1999|2000-2001|2001-2002", "0|2|3", "year", "1999-2000")]
    [InlineData("1998/99|2000/01|2001/02", "0|2|3", "year", "1999/00")]
    [InlineData("2007-08|2009-10|2010-11", "0|2|3", "year", "2008-09")]
    public void LabelsHaveTheirPlacesInTime(string labels, string positions, string unit, string afterFirst)
    {
        var fit = Fit("y ~ rw1(x)", WithColumn(labels));
        var column = fit.State.Data.Find("x");

        Assert.Equal(positions.Split('|').Select(Column.ParseNumber), column.Numbers);
        Assert.Equal(labels.Split('|'), fit.Effects["rw1"].Text("x"));
        Assert.Equal(afterFirst, column.Time!.LabelOf(1));
        Assert.Equal(column.Time.Notation, TimeScale.Recover(column.Text, column.Numbers, order: null)!.Notation);
        Says(fit.Notices, "Column 'x' was read as", $"counted in {unit}s");
    }

    [Theory]
    [InlineData("rw2(x)")]
    [InlineData("seasonal(x, period=4)")]
    [InlineData("s(x, knots=4)")]
    [InlineData("x")]
    [InlineData("poly(x, 2)")]
    public void AFitAndItsForecastAreThoseOfNumberedTimes(string term)
    {
        using var scratch = new Scratch();
        int[] steps = [7, 0, 1, 2, 3, 5, 6, 8, 9, 10];
        var numbered = Fit($"y ~ {term}", WithColumn(string.Join('|', steps)));

        Fit($"y ~ {term}", WithColumn(string.Join('|', steps.Select(Quarter))), folder: scratch["run"]);
        var opened = Regression.Open(scratch["run"]);
        var forecast = opened.Predict(Table($"x\n{Quarter(4)}\n{Quarter(13)}\n"));

        Assert.Equal(numbered.Means(), opened.Means());
        Assert.Equal(numbered.Predict(Table("x\n4\n13\n")).Numbers("mean"), forecast.Numbers("mean"));
        Assert.Equal(["2020 Q1", "2022 Q2"], forecast.Text("x"));
        Check.Refused(() => opened.Predict(Table("x\n13\n")), "'13' in column 'x' is not a time", "'2021 Q3'");

        static string Quarter(int step) => $"{2019 + step / 4} Q{step % 4 + 1}";
    }

    [Fact]
    public void ResultsAndPlotsShowTheUsersLabels()
    {
        using var scratch = new Scratch();
        string[] months = ["Nov 2020", "Dec 2020", "Jan 2021", "Mar 2021", "Apr 2021"];
        var cells = months.SelectMany(month => Enumerable.Range(1, 4).Select(area => $"{area},{month},{5 + area}\n"));

        var fit = Fit(
            "y ~ seasonal(when, period=2) + spacetime(id, when, type=1)",
            Table("id,when,y\n" + string.Concat(cells)),
            Graph.Lattice(2, 2),
            folder: scratch["run"]);

        Assert.Equal("Feb 2021", TableFile.Read(scratch["run/effects/seasonal.csv"]).Text("when")[3]);
        Assert.Equal(months, fit.Effects["spacetime"].Text("when").Distinct());
        Assert.Contains(">Nov 2020</text>", File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal);
    }

    [Fact]
    public void TheOrderOfDayAndMonthIsNeverGuessed()
    {
        const string Dates = "01/02/2020|01/03/2020|01/05/2020";
        var dayFirst = Fit("y ~ rw1(x)", WithColumn(Dates, new() { DateOrder = DateOrder.DayFirst }));
        var monthFirst = Fit("y ~ rw1(x)", WithColumn(Dates, new() { DateOrder = DateOrder.MonthFirst }));

        Check.Refused(() => Fit("y ~ rw1(x)", WithColumn(Dates)), "'01/02/2020'", "TableOptions.DateOrder");
        Says(dayFirst.Notices, "counted in months");
        Says(monthFirst.Notices, "counted in days");
        Assert.Equal(dayFirst.Fitted.Numbers("mean")[1], dayFirst.Predict(Table("x\n01/03/2020\n")).Numbers("mean")[0], 1e-9);
        Assert.Equal(monthFirst.Fitted.Numbers("mean")[1], monthFirst.Predict(Table("x\n2020-01-03\n")).Numbers("mean")[0], 1e-9);
    }

    /// <summary>The first days of January are spaced as the first months of the year are, so the numbers do not tell the order.</summary>
    [Fact]
    public void ARunRemembersTheOrderOfDayAndMonth()
    {
        using var scratch = new Scratch();
        var table = WithColumn("01/02/2020|01/03/2020|01/05/2020", new() { DateOrder = DateOrder.MonthFirst });
        var fit = Fit("y ~ rw1(x)", table, folder: scratch["run"]);

        var predicted = Regression.Open(scratch["run"]).Predict(Table("x\n2020-01-05\n"));

        Assert.Equal(fit.Fitted.Numbers("mean")[2], predicted.Numbers("mean")[0], 1e-9);
    }

    [Theory]
    [InlineData("2021-02-27|2021-02-28|2021-02-30|2021-03-01")]
    [InlineData("2021-W50|2021-W51|2021-W54|2022-W01")]
    [InlineData("2021-02-27|2021-02-28|soon|2021-03-01")]
    public void ATimeThatDoesNotExistIsNamed(string labels) =>
        Check.Refused(() => Fit("y ~ x", WithColumn(labels)), "line 4", "does not exist");

    [Theory]
    [InlineData("24-01-30|24-01-31|24-02-01", "TableOptions.DateOrder")]
    [InlineData("2022.9|2022.1|2022.11|2022.12|2023.1|2023.2|2023.3|2023.4", "October")]
    [InlineData("early|middle|late", "or a time that is understood")]
    public void AnUnclearTimeIsRefusedByItsCause(string labels, string cause) =>
        Check.Refused(() => Fit("y ~ rw1(x)", WithColumn(labels)), "column 'x'", cause);

    [Fact]
    public void RepeatedPeriodsStayAFactorUnlessTheFormulaAsksForATrend()
    {
        var table = WithColumn(string.Join('|', Enumerable.Repeat("Q4 2019|Q1 2020|Q2 2020", 3)));

        var factor = Fit("y ~ x", table);

        Assert.Equal(["Intercept", "xQ2 2020", "xQ4 2019"], factor.Parameters.Select(parameter => parameter.Name));
        Says(factor.Notices, "as.numeric(x)");
        Assert.Equal(Fit("y ~ x", WithColumn("0|1|2|0|1|2|0|1|2")).Means(), Fit("y ~ as.numeric(x)", table).Means());
    }

    [Theory]
    [InlineData("y ~ rw1(x)", "2019|2020|2022")]
    [InlineData("y ~ rw1(x)", "2019.1|2019.4|2019.7|2020.1")]
    [InlineData("y ~ rw1(x)", "201998|201999|202000|202001")]
    [InlineData("y ~ x", "201007|195512|200301")]
    [InlineData("y ~ x", "201047|195533|200321|199152|203018|208840|197729")]
    [InlineData("y ~ I(x - 202000)", "202009|202010|202011|202012|202101|202102")]
    public void NumbersThatResembleTimesStayNumbers(string formula, string cells) =>
        Assert.Equal(cells.Split('|').Select(Column.ParseNumber), Fit(formula, WithColumn(cells)).State.Data.Find("x").Numbers);

    [Theory]
    [InlineData(12, "F3")]
    [InlineData(12, "F2")]
    [InlineData(52, "F3")]
    public void RoundedDecimalYearsLieOnASeasonalGrid(int period, string format)
    {
        int[] steps = [.. Enumerable.Range(0, 6 * period).Where(step => step < period || step >= 3 * period)];
        var years = steps.Select(step => (2001 + (double)step / period).ToString(format, CultureInfo.InvariantCulture));
        string formula = $"y ~ seasonal(x, period={period})";

        Assert.Equal(Fit(formula, WithColumn(string.Join('|', steps))).Means(), Fit(formula, WithColumn(string.Join('|', years))).Means());
    }

    [Fact]
    public void AHostAppsDatesAreTimes()
    {
        var table = new Table().With("y", [3.0, 5, 4]).WithDates("day", [new(2020, 12, 31), new(2021, 1, 2), new(2021, 1, 9)]);

        Assert.Equal([0, 2, 9], Fit("y ~ rw1(day)", table).Effects["rw1"].Numbers("day"));
    }
}
