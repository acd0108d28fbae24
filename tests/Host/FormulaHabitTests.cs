using static Tessera.Tests.Written;

namespace Tessera.Tests;

/// <summary>What users of R write in formulas.</summary>
public sealed class FormulaHabitTests
{
    private static readonly FitOptions Short = new() { Chains = 1, Draws = 100, Threads = 1 };

    private static readonly Table Data = new Table()
        .With("y", [3.0, 5, 4, 9, 12, 7])
        .With("n", [20.0, 22, 19, 25, 30, 21])
        .With("f", [17.0, 17, 15, 16, 18, 14])
        .With("x", [1.0, 2, 4, 7, 11, 16])
        .With("g", ["a", "b", "c", "a", "b", "c"]);

    [Theory]
    [InlineData("y ~ x + (1 | g)", "y ~ x + iid(g)")]
    [InlineData("y ~ (1|g) + (0 + x | h) + (x - 1 | k)", "y ~ iid(g) + iid(h, by=x) + iid(k, by=x)")]
    [InlineData("y ~ (x || g)", "y ~ iid(g) + iid(g, by=x)")]
    [InlineData("y ~ s(g, bs='re')", "y ~ iid(g)")]
    [InlineData("y ~ s(x, k=10, bs=\"cr\") + te(a, b, k=5)", "y ~ s(x, knots=10) + te(a, b, knots=5)")]
    [InlineData("y ~ as.factor(t) * x", "y ~ factor(t) + x + factor(t):x")]
    [InlineData("y ~ relevel(factor(t), ref=2019) + relevel(g, \"b c\")", "y ~ factor(t, ref=`2019`) + factor(g, ref=`b c`)")]
    [InlineData("y ~ poly(x, degree=2) + poly(z, 3, raw=TRUE)", "y ~ poly(x, 2) + z + I(z^2) + I(z^3)")]
    [InlineData("scale(y) ~ scale(log(x), scale=F)", "scale(y) ~ scale(log(x), scale=false)")]
    [InlineData("cbind(y, n-y) ~ x", "cbind(y, n - y) ~ x")]
    public void EachHasItsMeaningAndPrintsAsItself(string text, string meaning)
    {
        Assert.Equal(meaning, $"{Formula.Parse(text, Family.Binomial)}");
        Assert.Equal(meaning, $"{Formula.Parse(meaning, Family.Binomial)}");
    }

    [Theory]
    [InlineData("y ~ (1 + log(x) || g)", "use one |")]
    [InlineData("Surv(y, x) ~ 1", "I(1 - event)")]
    [InlineData("y | cens(x) ~ 1", "RegressionModel.Censored")]
    [InlineData("y ~ (1 | a/b)", "nested")]
    [InlineData("y ~ poly(x, 6)", "more than 6 different values")]
    [InlineData("y ~ poly(x, 0)", "not a degree")]
    [InlineData("y ~ log(poly(x, 2))", "on its own")]
    [InlineData("y ~ factor(g, ref=d)", "no level 'd'")]
    [InlineData("y ~ offset(scale(x))", "An offset cannot")]
    [InlineData("y ~ s(x, bs=cc)", "seasonal()")]
    [InlineData("cbind(y, f) ~ x", "binomial family")]
    public void OneThatCannotBeFittedSaysWhatToWrite(string text, string phrase) => Check.Refused(() => Fit(text, Data), phrase);

    /// <summary>The expected values are R's, from predict(poly(x, 2), c(1, 20)) and scale(x).</summary>
    [Fact]
    public void NewRowsGetTheFittedPolynomialsAndCentring()
    {
        var model = Formula.Parse("y ~ 0 + poly(x, 2) + scale(x)", Family.Poisson);
        var effects = new FixedEffects(model, Data);

        var columns = effects.Evaluate(new Table().With("x", [1.0, 20]));

        Assert.Equal(["poly(x, 2)1", "poly(x, 2)2", "scale(x)"], effects.Names);
        double[] expected = [-0.45162230233, 1.01937605383, 0.44249767887, 1.94382908932, -1.00985816817, 2.27939415101];
        Check.Close(expected, columns.SelectMany(column => column), 1e-9);
    }

    [Theory]
    [InlineData("y ~ poly(x, 2)")]
    [InlineData("y ~ scale(x) + I(scale(x)^2)")]
    [InlineData("y ~ scale(x):factor(g, ref=b)")]
    public void ASavedRunPredictsOneOfItsRowsAsItFittedIt(string formula)
    {
        using var scratch = new Scratch();
        var fit = Fit(formula, Data, folder: scratch["run"]);

        var predicted = Regression.Open(scratch["run"]).Predict(Table("x,g\n7,a\n"));

        Assert.Equal(fit.Fitted.Numbers("mean")[3], predicted.Numbers("mean")[0], 1e-9);
    }

    [Fact]
    public void TheReferenceLevelHasNoCoefficient() => Assert.Equal(
        ["Intercept", "factor(g)a", "factor(g)c"], Fit("y ~ factor(g, ref=b)", Data).Parameters.Select(parameter => parameter.Name));

    [Theory]
    [InlineData("cbind(y, n - y) ~ x", "n,x\n25,7\n")]
    [InlineData("cbind(y, f) ~ x", "y,f,x\n9,16,7\n")]
    public void SuccessesAndFailuresAreTrials(string formula, string newRow)
    {
        using var scratch = new Scratch();
        var plain = Regression.Fit(Formula.Parse("y ~ x", Family.Binomial) with { Trials = "n" }, Data, null, Short);

        Regression.Fit(Formula.Parse(formula, Family.Binomial), Data, null, Short with { Folder = scratch["run"] });
        var opened = Regression.Open(scratch["run"]);

        Assert.Equal(plain.Means(), opened.Means());
        Assert.Equal(plain.Fitted.Numbers("mean")[3], opened.Predict(Table(newRow)).Numbers("mean")[0], 1e-9);
    }
}
