using System.Globalization;
using System.Text.RegularExpressions;

namespace Tessera.Tests;

/// <summary>Maps of tables with several rows for each area.</summary>
public sealed class PooledMapTests : IDisposable
{
    private static readonly Graph Counties = GraphFile.Read(Places.Example("ncsids.geojson"), new() { IdField = "id" });

    /// <summary>The many young have few deaths, and the few old have many.</summary>
    private static readonly (string Name, double Share, double Rate)[] Ages =
        [("young", 0.7, 0.001), ("middle", 0.25, 0.005), ("old", 0.05, 0.05)];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("poisson")]
    [InlineData("binomial")]
    public void AgeGroupsArePooledByExposureInEachDraw(string name)
    {
        var (family, data) = (Family.Parse(name), Data(years: 1));
        var model = Formula.Parse($"deaths ~ {(family.HasTrials ? "" : "offset(log(people)) + ")}age + icar(id)", family);
        var fit = Fit(model with { Trials = family.HasTrials ? "people" : null }, data);

        var map = TableFile.Read(scratch["run/fitted.geojson"]);
        var painted = Painted("Probability that");
        Assert.Equal(Counties.Ids, map.Text("id"));
        foreach (int area in new[] { 0, 41, 99 })
        {
            int[] rows = data.RowsWhere(row => data.Text("id")[row] == Counties.Ids[area]);
            double people = rows.Sum(row => data.Numbers("people")[row]);
            double[] rates = [.. Predictors(fit).Select(eta => rows.Sum(row => Expected(row, eta)) / people).Order()];
            double exceedance = rates.Count(rate => rate > fit.Compiled.ExceedanceThreshold) / (double)rates.Length;

            Check.Close(1, map.Numbers("rate")[area] / rates.Average());
            Check.Close(1, map.Numbers("rate_q97.5")[area] / OrderStatistics.Quantile(rates, 0.975));
            Check.Close(people * rates.Average(), map.Numbers("mean")[area]);
            Check.Close(rows.Sum(row => data.Numbers("deaths")[row]), map.Numbers("observed")[area]);
            Check.Close(exceedance, map.Numbers("exceedance")[area]);
            Check.Close(exceedance, painted[area], 1e-3);
            Check.Close(1, Painted("Fitted")[area] / rates.Average(), 5e-3);
        }

        Assert.True(painted.Min() < 0.05 && painted.Max() > 0.95);
        Assert.Equal(data.RowCount, fit.Fitted.RowCount);

        double Expected(int row, double[] eta) => data.Numbers("people")[row] * PlainFamily.Of(family).InverseLink(eta[row]);
    }

    [Theory]
    [InlineData("year", "rw1(year)")]
    [InlineData("year", "year")]
    [InlineData("FY", "factor(FY)")]
    [InlineData("Year", "pollution")]
    public void YearsAreKeptApart(string column, string effect)
    {
        var data = Data(years: 3, column);
        var fit = Fit(Formula.Parse($"deaths ~ offset(log(people)) + age + {effect} + icar(id)", Family.Poisson), data);

        var map = TableFile.Read(scratch["run/fitted.geojson"]);
        Assert.Equal(Enumerable.Range(0, 300).Select(cell => 2020.0 + cell / 100), map.Numbers(column));
        double[] expected = [.. fit.Fitted.Numbers("mean").Chunk(Ages.Length).Select(ages => ages.Sum())];
        Check.Close(expected, map.Numbers("mean"), 1e-9);
        Assert.Contains($"Fitted rate, by {column}", File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal);
        Check.Close(1, Painted("2020")[7] / map.Numbers("rate")[7], 5e-3);
        Check.Close(1, Painted($"Fitted rate, for {column} 2022")[7] / map.Numbers("rate")[207], 5e-3);
    }

    [Fact]
    public void AWalkOverAgeGroupsIsNotTakenForTime()
    {
        var data = Data(years: 1);
        data = data.With("age_group", Enumerable.Range(0, data.RowCount).Select(row => (double)(row % Ages.Length)));
        Fit(Formula.Parse("deaths ~ offset(log(people)) + rw1(age_group) + icar(id)", Family.Poisson), data);
        Assert.Equal(Counties.Ids, TableFile.Read(scratch["run/fitted.geojson"]).Text("id"));
    }

    [Theory]
    [InlineData("Dec 2018", "Mar 2019", "Jan 2020")]
    [InlineData("Q4 2018", "Q1 2019", "Q2 2019")]
    [InlineData("31/12/2018", "01/02/2019", "02/03/2019")]
    [InlineData("week 9", "week 10", "week 11")]
    [InlineData("9", "10", "10.5")]
    public void TimesAreInTheirOwnOrderAndNotTheTables(string first, string second, string last) =>
        Assert.Equal([first, second, last], TimeColumn.InOrder([last, first, second]));

    [Theory]
    [InlineData("birth_year", 3)]
    [InlineData("year", 40)]
    public void PeoplesOwnYearsDoNotSplitTheMap(string column, int years)
    {
        var random = new Random(1);
        var data = new Table().With("id", Enumerable.Range(0, 800).Select(person => Counties.Ids[person % 100]));
        data =
            data.With(column, data.Lines.Select(_ => 1950.0 + random.Next(years))).With("y", data.Lines.Select(_ => 1.0 * random.Next(2)));
        var fit = Fit(Formula.Parse($"y ~ {column} + iid(id)", Family.Bernoulli) with { Id = "id" }, data);
        Assert.Equal(Counties.Ids, TableFile.Read(scratch["run/fitted.geojson"]).Text("id"));
        Assert.Contains(fit.Notices, notice => notice.StartsWith("The maps pool", StringComparison.Ordinal));
    }

    [Fact]
    public void EachResponseOfAJointModelIsPooledOverItsOwnRows()
    {
        var data = Data(years: 1);
        data = data.With("cases", data.Numbers("deaths"))
            .With("x", Sample.Normals(data.RowCount, 1).Select((x, row) => row < 4 ? double.NaN : x));
        RegressionModel[] responses =
        [
            Formula.Parse("deaths ~ offset(log(people)) + age", Family.HurdlePoisson) with { Id = "id" },
            Formula.Parse("cases ~ offset(log(people)) + age + x", Family.Poisson) with { DropMissing = true },
        ];

        var fit = JointRegression.Fit(new(responses), data, Counties, Sids.Quick with { Draws = 50, Warmup = 50, Folder = scratch["run"] });

        var map = TableFile.Read(scratch["run/fitted.geojson"]);
        Check.Close(fit.Fitted.Numbers("deaths.mean").Chunk(3).Select(ages => ages.Sum()), map.Numbers("deaths.mean"), 1e-9);
        var means = fit.Fitted.Numbers("cases.mean");
        Check.Close([double.NaN, means[4] + means[5], means[6] + means[7] + means[8]], map.Numbers("cases.mean").Take(3), 1e-9);
    }

    private static IEnumerable<double[]> Predictors(RegressionFit fit) =>
        fit.State.Draws.Fields.SelectMany(draws => draws.Values.Chunk(draws.Columns)).Select(draw => fit.Compiled.Design.Apply(draw));

    private static Table Data(int years, string yearColumn = "year")
    {
        var random = new Random(1);
        var rows = (from year in Enumerable.Range(0, years) from area in Enumerable.Range(0, 100) from age in Ages select (year, area, age))
            .ToList();
        return new Table()
            .With("id", rows.Select(row => Counties.Ids[row.area]))
            .With(yearColumn, rows.Select(row => 2020.0 + row.year))
            .With("age", rows.Select(row => row.age.Name))
            .With("pollution", rows.Select(row => row.year + random.NextDouble()))
            .With("people", rows.Select(row => Math.Round(20_000 * row.age.Share)))
            .With("deaths", rows.Select(row => CountDraws.Poisson(random, Mean(row.age.Share * row.age.Rate, row.area, row.year))));

        static double Mean(double rate, int area, int year) => 20_000 * rate * Math.Exp(Math.Sin(area / 9.0) / 2 + 0.3 * year);
    }

    private RegressionFit Fit(RegressionModel model, Table data) =>
        Regression.Fit(model, data, Counties, Sids.Quick with { Draws = 100, Folder = scratch["run"] });

    /// <summary>The values in the report's first map whose title begins so.</summary>
    private double[] Painted(string title)
    {
        string figure = Regex.Match(File.ReadAllText(scratch["run/report.html"]), $"(?s)<figcaption>{title}.*?</svg>").Value;
        return [.. Regex.Matches(figure, ": ([^:<]*)</title>").Select(
            match => double.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture))];
    }
}
