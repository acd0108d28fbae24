using MathNet.Numerics.Distributions;

namespace Tessera.Tests;

public sealed class PredictionTests
{
    private const string Effects = "nonwhite74 + factor(half) + moran(id, rank=6)";

    private static readonly Table Data = Sids.Data.With("half", Sids.Data.Lines.Select(line => line % 2 == 0 ? "even" : "odd"));

    [Fact]
    public void ASavedRunPredictsItsOwnRowsAsItFittedThem()
    {
        using var scratch = new Scratch();
        var fit = Sids.Fit(Effects, Data);
        fit.Save(scratch["run"]);
        int[] rows = [99, 3, 41];
        var predicted = Regression
            .Open(scratch["run"])
            .Predict(Data.SelectRows(rows).SelectColumns(["half", "id", "births74", "nonwhite74"]));
        Assert.All(
            predicted.ColumnNames.Intersect(fit.Fitted.ColumnNames),
            column => Check.Close(fit.Fitted.SelectRows(rows).Numbers(column), predicted.Numbers(column))
        );
    }

    [Fact]
    public void AnAreaWithNoRowIsPredictedFromItsNeighbours()
    {
        var fit = Sids.Fit(Effects, Data.SelectRows([.. Enumerable.Range(1, 99)]));
        var ashe = fit.Predict(Data.SelectRows([0]));
        Check.Close(fit.Effects["moran"].Numbers("mean")[0], ashe.Numbers("spatial_mean")[0]);
        Assert.InRange(ashe.Numbers("mean")[0], ashe.Numbers("q2.5")[0], ashe.Numbers("q97.5")[0]);
    }

    /// <summary>Under a flat prior a Poisson mean is gamma, so a new count is negative binomial.</summary>
    [Fact]
    public void ThePredictiveIntervalIsThatOfTheClosedForm()
    {
        var model = Formula.Parse("y ~ offset(log(n))", Family.Poisson) with { CoefficientPrior = Prior.Normal(1000) };
        var fit = Regression.Fit(model, new Table().With("y", [12.0, 18]).With("n", [1.0, 1]), options: Sids.Quick with { Draws = 1000 });
        var predicted = fit.Predict(new Table().With("n", [200.0]));
        foreach (var (column, probability) in new[] { ("predictive_q2.5", 0.025), ("predictive_q97.5", 0.975) })
        {
            double error = Math.Sqrt(0.025 * 0.975 / fit["Intercept"].EssTail);
            Check.WithinErrors(probability, NegativeBinomial.CDF(30, 2.0 / 202, predicted.Numbers(column)[0]), error, column);
        }
    }

    [Fact]
    public void ACovariateOutsideItsFittedRangeIsNoted() =>
        Assert.Contains(
            "line 3: nonwhite74 is outside the fitted range",
            Assert.Single(Sids.Fit(Effects, Data).Predict(Data.With("nonwhite74", 1, "20.5")).Notices),
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData("half", "third", "not in the fitted data")]
    [InlineData("id", "1", "not in the graph")]
    [InlineData("nonwhite74", null, "has no value")]
    public void ARowThatCannotBePredictedIsRefused(string column, string? cell, string cause) =>
        Check.Refused(() => Sids.Fit(Effects, Data).Predict(Data.With(column, 1, cell)), "line 3", cause);

    [Fact]
    public void FitsAreComparedRowByRowWhateverTheirOrder()
    {
        var (plain, full) = (
            Sids.Fit("moran(id, rank=2)", Data.SelectRows([.. Enumerable.Range(0, 100).Reverse()])),
            Sids.Fit(Effects, Data)
        );
        var table = Regression.Compare(("plain", plain), ("full", full));
        double[] differences = [.. plain.Fitted.Numbers("elpd_loo").Reverse().Zip(full.Fitted.Numbers("elpd_loo"), (a, b) => a - b)];
        Assert.Equal(["full", "plain"], table.Text("model"));
        Check.Close([0, differences.Sum()], table.Numbers("elpd_diff"));
        Check.Close([0, 10 * MathNet.Numerics.Statistics.Statistics.StandardDeviation(differences)], table.Numbers("se_diff"));
        Check.Refused(() => Regression.Compare(("a", full), ("b", Sids.Fit("1", Data.With("sids74", 0, "2")))), "responses differ");
    }
}
