using CsCheck;

namespace Tessera.Tests;

/// <summary>Under the default priors, a covariate's origin and unit are the user's own affair.</summary>
public sealed class DefaultPriorTests
{
    private const int Side = 6, Rows = 3 * Side * Side;

    private static readonly Graph Map = Graph.Lattice(Side, Side);
    private static readonly FitOptions Quick = Sids.Quick with { Draws = 300 };

    /// <summary>A factor from 300 to 10,000 for the unit; and an origin from 100 to 3,000 sds away, as a calendar year's is.</summary>
    private static readonly Gen<(double Factor, double Distance)> Changes = Gen.Select(Gen.Double[300, 10_000], Gen.Double[100, 3000]);

    public static TheoryData<string> Families => [.. PlainFamily.Names, "ordinal logit"];

    [Theory]
    [MemberData(nameof(Families))]
    public void EveryFamilyFitsAlikeInAnyUnits(string name)
    {
        var family = PlainFamily.Named(name);
        foreach (string formula in new[] { "y ~ x", "y ~ x + icar(id)" })
        {
            var model = Formula.Parse(formula, family) with { Trials = family.HasTrials ? "trials" : null };
            AssertInvariant(Data(family), data => Of(Regression.Fit(model, data, Map, Quick)));
        }
    }

    [Theory]
    [InlineData("x + moran(id, rank=5)")]
    [InlineData("x + rhz(id)")]
    [InlineData("x + bym2(id)")]
    [InlineData("x * z")]
    [InlineData("x * g")]
    [InlineData("g + g:x")]
    [InlineData("0 + g + x")]
    [InlineData("I(x^2) + x")]
    [InlineData("x * g + I(x^2) * g")]
    [InlineData("s(x, knots=6)")]
    [InlineData("x + s(x, knots=6)")]
    [InlineData("x + picar(east, north, rank=5)")]
    public void EveryKindOfFormulaFitsAlikeInAnyUnits(string effects)
    {
        var model = Formula.Parse($"y ~ {effects}", Family.Poisson);
        AssertInvariant(Data(Family.Poisson), data => Of(Regression.Fit(model, data, Map, Quick)));
    }

    /// <summary>These models turn about the covariate's zero, so only its unit is free.</summary>
    [Theory]
    [InlineData("0 + x")]
    [InlineData("icar(id, by=x)")]
    [InlineData("iid(g, by=x)")]
    [InlineData("moran(id, rank=5, by=x)")]
    [InlineData("s(z, knots=5, by=x)")]
    [InlineData("rw2(t, by=x)")]
    [InlineData("seasonal(t, period=3, by=x)")]
    public void AVaryingSlopeFitsAlikeInAnyUnit(string effects)
    {
        var model = Formula.Parse($"y ~ {effects}", Family.Poisson);
        AssertInvariant(Data(Family.Poisson), data => Of(Regression.Fit(model, data, Map, Quick)), shifts: false);
    }

    [Fact]
    public void ASlopeThatVariesAboutADistantZeroIsWarnedOf()
    {
        var data = Data(Family.Poisson);
        var model = Formula.Parse("y ~ iid(g, by=x)", Family.Poisson);
        Assert.DoesNotContain(Regression.Fit(model, data, Map, Quick).Warnings, IsOfTheZero);
        Assert.Contains(Regression.Fit(model, Changed(data, 1, 2000), Map, Quick).Warnings, IsOfTheZero);

        static bool IsOfTheZero(string warning) => warning.Contains("about the point where x is 0", StringComparison.Ordinal);
    }

    [Fact]
    public void LaplacesApproximationFitsAlikeInAnyUnits()
    {
        var model = Formula.Parse("y ~ x + icar(id)", Family.Poisson);
        AssertInvariant(
            Data(Family.Poisson), data => Of(Regression.Fit(model, data, Map, Quick with { Method = InferenceMethod.Laplace })));
    }

    [Fact]
    public void TheKrylovRouteFitsAlikeInAnyUnits()
    {
        var model = Formula.Parse("y ~ x + icar(id)", Family.Poisson);
        AssertInvariant(Data(Family.Poisson), data => Of(Regression.Fit(model, data, Map, Quick with { FactorBudget = 0 })));
    }

    [Theory]
    [InlineData("hurdle-poisson", null)]
    [InlineData("zero-inflated-poisson", null)]
    [InlineData("hurdle-poisson", "moran(id, rank=4)")]
    [InlineData("poisson", "mcar(id)")]
    public void JointModelsAndZeroPartsFitAlikeInAnyUnits(string family, string? term)
    {
        var model = new JointModel([Formula.Parse("y ~ x", Family.Parse(family)), Formula.Parse("z ~ x", Family.Gaussian)])
        {
            Term = term is null ? null : Formula.ParseJoint(term),
        };
        AssertInvariant(Data(Family.Poisson), data =>
        {
            var fit = JointRegression.Fit(model, data, Map, Quick with { Warmup = 200 });
            return new(fit.Fitted.Numbers("y.mean"), fit.Fitted.Numbers("y.sd"), LeastEss(fit.Parameters));
        });
    }

    /// <summary>The first is reduced to cross-products; the others keep the images, and the last has x as an image.</summary>
    [Theory]
    [InlineData("gaussian", false)]
    [InlineData("poisson", false)]
    [InlineData("poisson", true)]
    public void ImagesFitAlikeInAnyUnits(string name, bool isImage)
    {
        const int Subjects = 12, Pixels = Side * Side;
        var family = Family.Parse(name);
        var model = Formula.Parse("y ~ x + field()", family);
        var random = new Random(1);

        // Sixteenths survive the change to single precision that an image makes.
        double[][] x =
            [.. Enumerable.Range(0, Subjects).Select(subject => Enumerable.Range(0, Pixels).Select(_ => Covariate(subject)).ToArray())];
        double[][] y = Array.ConvertAll(x, image => Array.ConvertAll(image, value => Draw(family, random, 1 + value, trials: 1)));
        var plain = Fit(unit: 1, origin: 0);
        foreach (var (unit, origin) in new[] { (1.0, 2000.0), (1.0 / 4096, 0.5) })
        {
            AssertAlike(plain, Fit(unit, origin));
        }

        double Covariate(int subject) => (isImage ? random.Next(Subjects) : subject) / 16.0;

        Fitted Fit(double unit, double origin)
        {
            double[][] changed = Array.ConvertAll(x, image => Array.ConvertAll(image, value => origin + unit * value));
            var data = isImage
                ? new CalibrationOfRoutes(Side, new(), new() { ["y"] = y, ["x"] = changed })
                : new CalibrationOfRoutes(Side, new Table().With("x", changed.Select(image => image[0])), new() { ["y"] = y });
            var fit = data.Krylov(model, Quick);

            // The average of η at x = 0 and at x = 1, on the first scale.
            var (intercept, slope) = (fit.Parameters[0].AllDraws, fit.Parameters[1].AllDraws);
            var predictors =
                Array.ConvertAll([origin, origin + unit], at => ChainDiagnostics.Moments([.. intercept.Zip(slope, (a, b) => a + b * at)]));
            Check.WithinErrors(
                fit.Parameters[0].Mean, fit.Maps[0].Mean.Volume().Average(), 1e-5 * Math.Abs(fit.Parameters[0].Mean), "the map's level");
            return new(
                [.. predictors.Select(one => one.Mean)], [.. predictors.Select(one => Math.Sqrt(one.Variance))], LeastEss(fit.Parameters));
        }
    }

    /// <summary>A trend of 12% a year over twelve years, as in R's AirPassengers.</summary>
    [Fact]
    public void ACalendarYearHasItsSlopeAndAGivenPriorIsOnTheUsersScale()
    {
        double[] time = [.. Enumerable.Range(0, 144).Select(month => 1949 + month / 12.0)];
        var data = new Table().With("time", time)
            .With("y", time.Zip(Sample.Normals(144, 1), (year, noise) => Math.Round(Math.Exp(4.8 + 0.12 * (year - 1949) + 0.14 * noise))));
        var model = Formula.Parse("y ~ time", Family.NegativeBinomial);

        var fit = Regression.Fit(model, data, options: Sids.Quick);
        var given = Regression.Fit(model with { CoefficientPrior = Prior.Normal(10) }, data, options: Sids.Quick);

        Assert.Empty(fit.Warnings);
        Check.WithinErrors(0.12, fit["time"].Mean, fit["time"].Sd, "the slope");
        Check.WithinErrors(4.8 - 0.12 * 1949, fit["Intercept"].Mean, fit["Intercept"].Sd, "the intercept at year 0");
        Assert.InRange(given["time"].Mean, 0, 0.08);
        Assert.Contains(given.Warnings, warning => warning.Contains("decides much of the estimate", StringComparison.Ordinal));
    }

    private static void AssertInvariant(Table data, Func<Table, Fitted> fit, bool shifts = true)
    {
        var plain = fit(data);
        Changes.Seeded(1, change =>
        {
            foreach (double unit in new[] { change.Factor, 1 / change.Factor })
            {
                AssertAlike(plain, fit(Changed(data, unit, shifts ? unit * change.Distance : 0)));
            }
        });
    }

    private static void AssertAlike(Fitted expected, Fitted actual)
    {
        // A fit that did not mix would have errors wide enough to hide anything.
        Assert.InRange(actual.Ess, 60, double.MaxValue);
        double errorInSds = Math.Sqrt(1 / expected.Ess + 1 / actual.Ess);
        foreach (var (row, mean) in expected.Means.Index())
        {
            Check.WithinErrors(mean, actual.Means[row], expected.Sds[row] * errorInSds, $"row {row}");
        }
    }

    private static Fitted Of(RegressionFit fit) => new(fit.Fitted.Numbers("mean"), fit.Fitted.Numbers("sd"), LeastEss(fit.Parameters));

    private static double LeastEss(IEnumerable<ParameterSummary> parameters) => parameters.Min(parameter => parameter.EssBulk);

    private static Table Changed(Table data, double unit, double origin) =>
        data.With("x", data.Numbers("x").Select(x => origin + unit * x));

    private static Table Data(Family family)
    {
        var random = new Random(1);
        var rows = Enumerable.Range(0, Rows).ToList();
        double[] x = Sample.Normals(Rows, 1), z = Sample.Normals(Rows, 2);
        return new Table()
            .With("id", rows.Select(row => Map.Ids[row % Map.NodeCount]))
            .With("east", rows.Select(row => (double)(row % Side)))
            .With("north", rows.Select(row => (double)(row / Side % Side)))
            .With("t", rows.Select(row => (double)(row / 12)))
            .With("g", rows.Select(row => $"g{row / Map.NodeCount}"))
            .With("trials", rows.Select(_ => 5.0))
            .With("x", x)
            .With("z", z)
            .With("y", rows.Select(
                row => Draw(family, random, 0.3 + x[row] * (0.3 + 0.15 * (row / Map.NodeCount) + 0.2 * z[row]), trials: 5)));
    }

    private static double Draw(Family family, Random random, double eta, double trials)
    {
        var plain = PlainFamily.Of(family);
        return plain.Draw(random, plain.InverseLink(eta), family.HasTrials || family == Family.Ordinal ? trials : 1, 8);
    }

    private sealed record Fitted(IReadOnlyList<double> Means, IReadOnlyList<double> Sds, double Ess);
}
