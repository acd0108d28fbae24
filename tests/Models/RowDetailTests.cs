using MathNet.Numerics.Distributions;
using Tessera.Models.Preparation;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

/// <summary>Weights, known standard errors, censoring and a modelled dispersion.</summary>
public sealed class RowDetailTests : IDisposable
{
    private const int Count = 60;

    private static readonly Table Rows = new Table()
        .With("x", Sample.Normals(Count, 1))
        .With("y", Sample.Normals(Count, 1).Zip(Sample.Normals(Count, 2), (x, noise) => Math.Exp(0.5 * x + 0.6 * noise)))
        .With("k", Enumerable.Range(0, Count).Select(row => (double)(row * row % 11)))
        .With("w", Enumerable.Range(0, Count).Select(row => (double)(row % 4)))
        .With("se", Enumerable.Range(0, Count).Select(row => 0.5 + row % 3))
        .With("code", Enumerable.Repeat("none", Count))
        .With("end", Enumerable.Repeat(20.0, Count));

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("y", "gamma")]
    [InlineData("k", "negative-binomial")]
    [InlineData("k", "ordinal")]
    public void AWeightCountsARowThatManyTimes(string response, string family)
    {
        var model = Formula.Parse($"{response} ~ x", Family.Parse(family));
        var repeated = Rows.SelectRows([.. Rows.RowsWhere(_ => true).SelectMany(row => Enumerable.Repeat(row, row % 4))]);

        var weighted = Regression.Fit(model with { Weights = "w" }, Rows, null, Sids.Quick);
        var plain = Regression.Fit(model, repeated, null, Sids.Quick);

        AssertAlike(plain, weighted);
        Assert.InRange(weighted.Criteria.Dic - plain.Criteria.Dic, -1, 1);
        Assert.True(double.IsNaN(weighted.Fitted.Numbers("elpd_loo")[0]));
    }

    [Fact]
    public void KnownErrorsGiveTheInverseVarianceMean()
    {
        double[] precisions = [.. Rows.Numbers("se").Select(error => 1 / (error * error))];
        double mean = Vectors.Dot(precisions, [.. Rows.Numbers("y")]) / precisions.Sum();
        double sd = 1 / Math.Sqrt(precisions.Sum());

        var fit = Regression.Fit(Formula.Parse("y ~ 1", Family.Gaussian) with { StandardErrors = "se" }, Rows, null, Sids.Quick);

        Check.WithinErrors(mean, Assert.Single(fit.Parameters).Mean, fit["Intercept"].Mcse, "the mean");
        Check.WithinErrors(sd, fit["Intercept"].Sd, sd / Math.Sqrt(fit["Intercept"].EssTail), "its sd");
        Assert.InRange(fit.Predict(new Table().With("se", [10.0])).Numbers("predictive_q97.5")[0] - mean, 17, 22);
        Assert.InRange(fit.Predict(new Table().With("z", [1.0])).Numbers("predictive_q97.5")[0] - mean, 1.6 * sd, 2.3 * sd);
    }

    [Theory]
    [InlineData("y ~ 1", true)]
    [InlineData("y ~ (1 | x)", false)]
    public void SpreadBeyondTheKnownErrorsIsWarnedOf(string formula, bool warns)
    {
        var model = Formula.Parse(formula, Family.Gaussian) with { StandardErrors = Formula.ParseVariable("se / 10") };

        var fit = Regression.Fit(model, Rows, null, Sids.Quick);

        Assert.Equal(
            warns, fit.Warnings.Any(warning => warning.Contains("varies more than its standard errors", StringComparison.Ordinal)));
    }

    /// <summary>The posterior of one Poisson rate is found on a grid.</summary>
    [Theory]
    [InlineData("<5", true, 1, 4)]
    [InlineData("<5", false, 0, 4)]
    [InlineData("1-9", false, 1, 9)]
    [InlineData("5 or fewer", false, 0, 5)]
    [InlineData(">3", false, 4, 100)]
    [InlineData("3+", false, 3, 100)]
    public void ASuppressedCountIsCensored(string cell, bool showsZeros, int least, int most)
    {
        int shown = showsZeros ? 0 : 6;
        var table = TableFile.Read(scratch.Write("a.csv", $"id,y\na,{shown}\nb,7\n{string.Concat(Enumerable.Repeat($"c,{cell}\n", 6))}"));
        double[] grid = [.. Enumerable.Range(0, 800).Select(k => k / 100.0 - 4)];
        double[] heights = Array.ConvertAll(grid, eta => Gaussian.PDF(0, 10, eta) * Likelihood(Math.Exp(eta)));

        var fit = Regression.Fit(Formula.Parse("y ~ 1", Family.Poisson), table, null, Sids.Quick with { Folder = scratch["run"] });

        Check.WithinErrors(Vectors.Dot(grid, heights) / heights.Sum(), fit["Intercept"].Mean, fit["Intercept"].Mcse, "the log rate");
        Assert.Contains(fit.Notices,
            notice => notice.Contains($"read as censored: a count {(most < 100 ? "from" : "of")} {least}", StringComparison.Ordinal));
        Assert.DoesNotContain(fit.Warnings, warning => warning.Contains("missing", StringComparison.Ordinal));
        Assert.True(double.IsNaN(fit.Fitted.Numbers("observed")[2]));
        Assert.Equal(fit.Fitted.Numbers("elpd_loo"), Regression.Open(scratch["run"]).Fitted.Numbers("elpd_loo"));

        double Likelihood(double rate) => Poisson.PMF(rate, shown) * Poisson.PMF(rate, 7)
            * Math.Pow(Sample.Sum(most - least + 1, k => Poisson.PMF(rate, least + k)), 6);
    }

    [Theory]
    [InlineData("y", "lognormal")]
    [InlineData("log(y)", "gaussian")]
    public void AReadingBelowALimitIsCensoredOnTheLeft(string response, string family)
    {
        var model = Formula.Parse($"{response} ~ x", Family.Parse(family));
        var written = Rows.With("y", Rows.Numbers("y").Select(y => y < 0.8 ? "<0.8" : $"{y:R}"));
        var coded = Rows.With("y", Rows.Numbers("y").Select(y => Math.Max(y, 0.8)))
            .With("code", Rows.Numbers("y").Select(y => y < 0.8 ? -1.0 : 0));

        var fit = Regression.Fit(model, written, null, Sids.Quick);

        AssertAlike(Regression.Fit(model with { Censored = "code" }, coded, null, Sids.Quick), fit);
        Check.Refused(() => Regression.Compare(("a", fit), ("b", Regression.Fit(model, coded, null, Sids.Quick))), "censoring differ");
    }

    [Theory]
    [InlineData("w", "-1", "the weight is missing, negative", "give 0")]
    [InlineData("w", null, "the weight is missing", "Correct it")]
    [InlineData("code", "sideways", "censoring code is missing or unknown", "left, none, right or interval")]
    [InlineData("code", "3", "censoring code", "-1, 0, 1 or 2")]
    [InlineData("y", "0", "not above zero, as a lognormal", "hurdle-lognormal")]
    [InlineData("y", "<0", "censored at 0, which is not above zero", "hurdle-lognormal")]
    [InlineData("y", "<LOD", "is not a number", "write the limit")]
    [InlineData("y", "9-2", "no clear bound", "Write it as")]
    [InlineData("code", "interval", "needs an end", "RegressionModel.Upper")]
    public void ABadRowIsRefusedWithARemedy(string column, string? cell, string why, string remedy)
    {
        var model = Formula.Parse("y ~ x", Family.Lognormal) with { Weights = "w", Censored = "code" };
        Check.Refused(() => Regression.Fit(model, Rows.With(column, 5, cell)), "row 6", why, remedy);
    }

    /// <summary>With no effects, every row's rate is the overall one, and is as likely above it as below.</summary>
    [Theory]
    [InlineData("lognormal")]
    [InlineData("weibull")]
    [InlineData("gaussian")]
    public void CensoringMakesNoHotSpots(string family)
    {
        var table = Rows.With("code", Rows.Numbers("y").Select(y => y > 1 ? 1.0 : 0))
            .With("y", Rows.Numbers("y").Select(y => Math.Min(y, 1)));

        var fit = Regression.Fit(Formula.Parse("y ~ 1", Family.Parse(family)) with { Censored = "code" }, table, null, Sids.Quick);

        Assert.InRange(fit.Fitted.Numbers("exceedance")[0], 0.35, 0.55);
        Assert.Equal(fit.Fitted.Numbers("exceedance")[0], fit.Predict(table).Numbers("exceedance")[0]);
    }

    [Fact]
    public void EstimatesThatAgreeByChanceDoNotRuleOutSpreadBetweenThem()
    {
        var table = new Table().With("study", ["a", "b"]).With("y", [0.23, 0.23]).With("se", [0.3, 0.4]);

        var fit = Regression.Fit(Formula.Parse("y ~ (1 | study)", Family.Gaussian) with { StandardErrors = "se" }, table, null, Sids.Quick);

        Assert.InRange(fit["iid.precision"].AsSd!.Upper, 0.2, 1);
    }

    [Fact]
    public void AnIntervalWithNoEndIsCensoredOnTheRight()
    {
        var model = Formula.Parse("y ~ 1", Family.Weibull) with { Censored = "code", Upper = "end" };
        Assert.Equal(
            Regression.Fit(model, Rows.With("code", 2, "right"), null, Sids.Quick).Means(),
            Regression.Fit(model, Rows.With("code", 2, "interval").With("end", 2, "Inf"), null, Sids.Quick).Means());
    }

    [Fact]
    public void ABoundWithNoTrialsIsLeftOutWithAWarning()
    {
        var table = Rows.With("k", 3, "<3").With("end", 3, null);

        var fit = Regression.Fit(Formula.Parse("k ~ 1", Family.Binomial) with { Trials = "end" }, table, null, Sids.Quick);

        Assert.True(double.IsNaN(fit.Fitted.Numbers("elpd_loo")[3]));
        Assert.Contains(fit.Warnings, warning => warning.Contains("row 4: the response is a bound", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(">1.000", "a count of 1001 or more")]
    [InlineData("<1,200", "a count from 1 to 1199")]
    public void ABoundOfACountMayHaveThousands(string cell, string reading)
    {
        var notes = new Notes();
        _ = new FitInput(Rows.With("k", 3, cell), Graph: null, [Formula.Parse("k ~ 1", Family.Poisson)], notes).Prepared();
        Assert.Contains(reading, Assert.Single(notes.Notices), StringComparison.Ordinal);
    }

    [Fact]
    public void AnAmountThatIsAtMostZeroIsZero()
    {
        var model = new JointModel([Formula.Parse("k ~ 1", Family.HurdleGamma) with { Censored = "code" }]);
        Assert.Equal(
            JointRegression.Fit(model, Rows, null, Sids.Quick)["Intercept"].Mean,
            JointRegression.Fit(model, Rows.With("code", 0, "left"), null, Sids.Quick)["Intercept"].Mean);
    }

    [Fact]
    public void OptionsThatAFamilyCannotTakeAreRefused()
    {
        var counts = Formula.Parse("k ~ x", Family.Poisson);
        Check.Refused(() => Regression.Fit(counts with { StandardErrors = "se" }, Rows), "gaussian and student-t");
        Check.Refused(() => Regression.Fit(counts with { Dispersion = new() }, Rows), "no parameter of its own");
        Check.Refused(() => Regression.Fit(counts with { Upper = "end" }, Rows), "RegressionModel.Censored");
        Check.Refused(() => Regression.Fit(counts with { Family = Family.Tweedie, Censored = "code" }, Rows), "cannot be censored");
        Check.Refused(() => Regression.Fit(counts with { Weights = "w" }, Rows, null, new() { Route = Route.Dense }), "takes no weights");
        Check.Refused(() => Regression.Fit(counts with { Family = Family.Gaussian, StandardErrors = "w" }, Rows), "not above zero");
    }

    [Theory]
    [InlineData("event", "If it marks an event")]
    [InlineData("flag", "limit of detection")]
    public void CodesThatSeemToMeanSomethingElseAreWarnedOf(string column, string phrase)
    {
        var table = Rows.With(column, Rows.Numbers("y").Select(y => y < 0.8 ? 1.0 : 0))
            .With("y", Rows.Numbers("y").Select(y => Math.Max(y, 0.8)));

        var fit = Regression.Fit(Formula.Parse("y ~ x", Family.Weibull) with { Censored = column }, table, null, Sids.Quick);

        Assert.Contains(fit.Warnings, warning => warning.Contains(phrase, StringComparison.Ordinal));
    }

    /// <summary>With a mean and an sd for each of two groups, each group's posterior is nearly that of a fit of its own.</summary>
    [Fact]
    public void AModelOfTheDispersionGivesEachGroupItsOwnSd()
    {
        var table = new Table()
            .With("g", Enumerable.Range(0, 400).Select(row => row % 2 == 0 ? "a" : "b"))
            .With("y", Sample.Normals(400, 1).Select((z, row) => 5000 + z * (row % 2 == 0 ? 100 : 700)));
        var model = Formula.Parse("y ~ g", Family.Gaussian) with { Dispersion = Formula.ParseDispersion("~ 0 + g") };

        var fit = Regression.Fit(model, table, null, Sids.Quick);

        foreach (var (parity, group) in "ab".Index())
        {
            double variance = ChainDiagnostics.Moments([.. table.Numbers("y").Where((_, row) => row % 2 == parity)]).Variance;
            var logSd = fit[$"dispersion.g{group}"];
            Check.WithinErrors(Math.Log(variance) / 2 + 0.5 / 199, logSd.Mean, logSd.Mcse, logSd.Name);
            var predicted = fit.Predict(new Table().With("g", [$"{group}"]));
            double width = predicted.Numbers("predictive_q97.5")[0] - predicted.Numbers("predictive_q2.5")[0];
            Check.Close(1, width / (3.96 * Math.Sqrt(variance)), 0.08);
        }
    }

    private static void AssertAlike(RegressionFit expected, RegressionFit actual) => Assert.All(
        expected.Parameters.Zip(actual.Parameters),
        pair => Check.WithinErrors(pair.First.Mean, pair.Second.Mean, double.Hypot(pair.First.Mcse, pair.Second.Mcse), pair.First.Name));
}
