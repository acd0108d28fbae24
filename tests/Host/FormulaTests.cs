using CsCheck;

namespace Tessera.Tests;

public sealed class FormulaTests
{
    [Theory]
    [InlineData("y~a*b", "y ~ a + b + a:b")]
    [InlineData("y ~ (a + b + c)^2 - a:c", "y ~ a + a:b + b + b:c + c")]
    [InlineData("y ~ b:a + a:b + a + a", "y ~ b:a + a")]
    [InlineData("y ~ -1 + x", "y ~ 0 + x")]
    [InlineData("y ~ x + 0 + 1", "y ~ x")]
    [InlineData("log(y+1) ~ I(-x^2/(a-(b-c))) + sqrt(`odd name`)", "log(y + 1) ~ I(-x^2/(a - (b - c))) + sqrt(`odd name`)")]
    [InlineData("y ~ moran(id) + offset(log(n))", "y ~ offset(log(n)) + moran(id, rank=auto)")]
    [InlineData(
        "y ~ moran(id, restricted=FALSE, threshold=.7, name=\"my map\", precision=gamma(scale=100, shape=1))",
        "y ~ moran(id, threshold=0.7, restricted=false, name=`my map`, precision=gamma(shape=1, rate=0.01))"
    )]
    [InlineData(
        "y ~ bym2(id, mix=pc(u=.5, alpha=.6)) + s(x, by=z) + rw2(t)",
        "y ~ bym2(id, mix=pc(u=0.5, alpha=0.6)) + s(x, knots=30, by=z) + rw2(t)"
    )]
    [InlineData(
        "y ~ spacetime(id, t) + spacetime(id, t, type=sum, time_sd=halfnormal(sd=2))",
        "y ~ spacetime(id, t, type=4) + spacetime(id, t, type=sum, time_sd=halfnormal(sd=2))"
    )]
    [InlineData(
        "y ~ car(id, rho=uniform()) + seasonal(t) + te(a, b)",
        "y ~ car(id, rho=beta(a=1, b=1)) + seasonal(t, period=12) + te(a, b, knots=10)"
    )]
    public void FormulasFollowR(string text, string meaning) => Assert.Equal(meaning, Parse(text).ToString());

    [Fact]
    public void ArithmeticHasItsUsualPrecedence() =>
        Assert.Equal([-9 + 2 * 512 - 1.5], Parse("I(-x^2 + 2 * 2^x^2 - x / 2) ~ 1").Response.Evaluate(new Table().With("x", [3.0])));

    [Theory]
    [InlineData("y + x", "there is no ~")]
    [InlineData("y ~ x +", "its end")]
    [InlineData("y ~ birth weight", "character 11", "`backticks`")]
    [InlineData("y ~ x^2", "I(x^2)")]
    [InlineData("y ~ a - b", "I(a - b)")]
    [InlineData("y ~ morna(id)", "Did you mean 'moran'?")]
    [InlineData("y ~ moran(id, rnak=5)", "Did you mean 'rank'?")]
    [InlineData("y ~ moran(id, 50)", "Name it, as in rank=")]
    [InlineData("y ~ moran(id, rank=2.5)", "whole number")]
    [InlineData("y ~ moran(id, rank=2, rank=3)", "twice")]
    [InlineData("y ~ moran(id, precision=gamma(1, 0.01))", "shape=")]
    [InlineData("y ~ moran(id, precision=gamma(shape=-1, rate=1))", "positive")]
    [InlineData("y ~ x:moran(id)", "by=")]
    [InlineData("y ~ icar(id, rank=5)", "no argument 'rank'")]
    [InlineData("y ~ spacetime(id, t, type=5)", "1, 2, 3, 4 or sum")]
    [InlineData("y ~ I(x > 1)", "cannot compare")]
    [InlineData("y ~ cbind(a, b)", "only be the response")]
    [InlineData("y ~ a*b*c*d*e*f*g*h*i*j*k*l*m*n*o*p*q*r*s*t*u*v*w*x", "more than 1000 effects")]
    public void AMistakeIsPlacedAndExplained(string text, params string[] phrases) => Check.Refused(() => Parse(text), phrases);

    [Fact]
    public void AbsurdFormulasAreRefusedBeforeTheStackRunsOut()
    {
        Check.Refused(() => Parse("y ~ " + new string('(', 100_000)), "nesting");
        Check.Refused(() => Parse("y ~ x" + string.Concat(Enumerable.Repeat(" + x", 100_000))), "pieces");
        Assert.Equal(900, Parse("y ~ " + string.Join(" + ", Enumerable.Range(0, 900).Select(i => $"x{i}"))).Covariates.Count);
    }

    [Fact]
    public void AnyTextIsRefusedOrPrintsAsAFormulaThatMeansTheSame() => Gen.OneOfConst(
            "a", "b", "`c``d`", "1", "0", "2", " + ", " + ", " - ", "*", ":", "^", "/", "(", ")", ")", "I(", "log(", "offset(", "factor(a)",
            "moran(id", ", rank=3", ", by=a", "|", "poly(a, 2)", "scale(", "relevel(a, 1)", "~", "'", "1e999", "\0")
        .Array[1, 9]
        .Seeded(20_000, pieces =>
        {
            if (Property.UnlessRefused(() => Parse("y ~ " + string.Concat(pieces))) is { } model)
            {
                Assert.Equal(model.ToString(), Parse(model.ToString()).ToString());
            }
        });

    [Fact]
    public void AnyColumnNameSurvivesSpelling() => Gen.String.Seeded(2000, name =>
        Assert.Equal([name], Parse(new RegressionModel(name, Family.Gaussian).ToString()).Response.ColumnsUsed));

    private static RegressionModel Parse(string text) => Formula.Parse(text, Family.Gaussian);
}
