using System.Text.RegularExpressions;

namespace Tessera.Tests;

public sealed class RestrictionTests
{
    private const int Side = 16;

    private static readonly Graph Map = Graph.Lattice(Side, Side);

    [Theory]
    [InlineData("moran(id, rank=25)", "moran(id, rank=25, restricted=false)")]
    [InlineData("moran(id, rank=25) + iid(group)", "moran(id, rank=25, restricted=false) + iid(group)")]
    [InlineData("rhz(id)", "icar(id)")]
    public void ARestrictionThatMovesACoefficientIsWarnedOfWithBothFigures(string restricted, string unrestricted)
    {
        using var scratch = new Scratch();
        var data = Data(confounding: 1);
        var fit = Regression.Fit(Model(restricted), data, Map, Sids.Quick with { Folder = scratch["run"] });
        var other = Regression.Fit(Model(unrestricted), data, Map, Sids.Quick);

        AssertGivesBothFigures(fit, fit["x"], other["x"]);
        Assert.DoesNotContain(other.Warnings, IsOfTheRestriction);
        Assert.Equal(fit.Warnings, FittedModel.Open(scratch["run"]).Warnings);
    }

    [Theory]
    [InlineData("moran(id, rank=25)")]
    [InlineData("rhz(id)")]
    public void NothingIsSaidWhereTheMapHasNothingToShare(string term) =>
        Assert.Empty(Regression.Fit(Model(term), Data(confounding: 0), Map, Sids.Quick with { Draws = 1000 }).Warnings);

    [Fact]
    public void AHurdleIsCheckedToo()
    {
        var model = new JointModel([Formula.Parse("y ~ x", Family.HurdlePoisson) with { Zero = new() }]);
        var options = Sids.Quick with { Warmup = 150, Draws = 200 };
        var fit = JointRegression.Fit(model with { Term = new JointMoranTerm("id") { Rank = 25 } }, Data(1), Map, options);
        var other =
            JointRegression.Fit(model with { Term = new JointMoranTerm("id") { Rank = 25, Restricted = false } }, Data(1), Map, options);
        AssertGivesBothFigures(fit, fit["x"], other["x"]);
    }

    private static void AssertGivesBothFigures(FittedModel fit, ParameterSummary with, ParameterSummary without)
    {
        string warning = Assert.Single(fit.Warnings, IsOfTheRestriction);
        double[] figures = [.. Regex.Matches(warning, @"-?\d\.\d+").Select(match => Column.ParseNumber(match.Value))];
        Assert.Equal(4, figures.Length);
        Check.Close([with.Mean, with.Sd], figures[..2], 0.001);
        Check.WithinErrors(without.Mean, figures[2], without.Sd, "the mean without", errors: 0.4);
        Check.WithinErrors(without.Sd, figures[3], without.Sd, "the sd without", errors: 0.25);
    }

    private static bool IsOfTheRestriction(string warning) => warning.StartsWith("The restriction", StringComparison.Ordinal);

    private static RegressionModel Model(string terms) => Formula.Parse($"y ~ x + {terms}", Family.Poisson);

    /// <summary>The covariate follows a smooth pattern, which may have an effect of its own.</summary>
    private static Table Data(double confounding)
    {
        var random = new Random(1);
        double[] pattern = [.. Enumerable.Range(0, Side * Side).Select(node => Math.Sin(node % Side / 3.0) * Math.Cos(node / Side / 4.0))];
        double[] x = [.. pattern.Zip(Sample.Normals(Side * Side, 2), (smooth, noise) => smooth + noise / 2)];
        return new Table().With("id", Map.Ids).With("x", x)
            .With("group", x.Select((_, node) => $"g{node % 5}"))
            .With("y", x.Zip(pattern, (value, smooth) => CountDraws.Poisson(random, Math.Exp(2 + 0.2 * value + confounding * smooth))));
    }
}
