namespace Tessera.Tests;

/// <summary>The models of <see cref="CalibrationOfCompounds"/> and <see cref="ClassicTable"/>, from fit to report and prediction.</summary>
public sealed class AppliedModelTests : IDisposable
{
    private static readonly FitOptions Short = Sids.Quick with { Draws = 100 };
    private readonly Scratch scratch = new();

    public static TheoryData<string> Designs => [.. CalibrationOfCompounds.Names];

    public static TheoryData<string> Classics => [.. ClassicTable.All.Select(table => table.Name)];

    public static TheoryData<string> Families =>
        [.. Family.Named.Except([Family.Ordinal]).Select(family => $"{family.Name} {family.Link}")];

    public void Dispose() => scratch.Dispose();

    [SkippableTheory]
    [MemberData(nameof(Classics))]
    public void TheDefaultsConvergeNearMaximumLikelihood(string name)
    {
        string folder = Path.GetDirectoryName(Places.Reference("mixed/SOURCE.md"))!;
        var table = ClassicTable.All.Single(one => one.Name == name);

        var run = Run.Tessera(["fit", .. table.Arguments(folder), "--threads", "1", "--out", scratch["run"]]).Succeeded();

        Assert.Contains("The chains converged", run.Output, StringComparison.Ordinal);
        Assert.NotEmpty(table.Gaps(folder, scratch["run"]));
        Assert.All(table.Gaps(folder, scratch["run"]), gap => Check.WithinErrors(0, gap.Errors, 1, gap.Name, errors: 0.5));
    }

    [Theory]
    [MemberData(nameof(Designs))]
    public void ARunOpensAndPredictsItsOwnRows(string design)
    {
        var (model, data) = CalibrationOfCompounds.Example(design, seed: 1);

        var fit = JointRegression.Fit(model, data, TermDesigns.Map, Short with { Folder = scratch["run"] });
        var opened = (JointFit)FittedModel.Open(scratch["run"]);

        Assert.Equal($"{model}", $"{opened.Model}");
        Assert.Equal(fit.Criteria.ElpdLoo, opened.Criteria.ElpdLoo);
        Assert.InRange(fit.Criteria.DicParameters, 0, 40);
        string mean = $"{fit.Responses[0].Compiled.Prefix}mean";
        Check.Close(fit.Fitted.Numbers(mean), opened.Predict(data).Numbers(mean), 1e-9);
        Assert.DoesNotContain("NaN", File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal);
    }

    /// <summary>A joint term beside each, so that the Kronecker route can be asked for.</summary>
    [Theory]
    [InlineData("tweedie")]
    [InlineData("known errors")]
    [InlineData("modelled sd")]
    [InlineData("shared between responses")]
    public void EveryRouteAgrees(string design)
    {
        var (model, data) = CalibrationOfCompounds.Example(design, seed: 2);
        var other = Formula.Parse("trials ~ w", Family.Poisson);
        model = new([.. model.Responses, other]) { Term = Formula.ParseJoint("mcar(id, df=8, scale=1)") };

        JointFit[] fits = [.. new[] { Route.Sparse, Route.Krylov, Route.Kronecker }.Select(Fit)];

        Assert.All(
            fits.Skip(1).SelectMany(fit => fits[0].Parameters.Zip(fit.Parameters)),
            pair =>
                Check.WithinErrors(pair.First.Mean, pair.Second.Mean, double.Hypot(pair.First.Mcse, pair.Second.Mcse), pair.First.Name));

        JointFit Fit(Route route) =>
            JointRegression.Fit(model, data, TermDesigns.Map,
                Sids.Quick with { Chains = 8, Draws = 200, Warmup = 150, Route = route, Seed = (ulong)route });
    }

    [Theory]
    [MemberData(nameof(Families))]
    public void NewResponsesHaveTheirFamilysMeanAndVariance(string name)
    {
        var family = PlainFamily.Named(name);
        var outcome = new FamilyOutcome(family, logDispersion: 1, family.Shape is null ? null : 1.4);
        var random = new Random(1);
        double trials = family.HasTrials ? 7 : 1;
        foreach (var at in new Predictor[] { new(Eta: 0.4, Presence: 0.3, LogDispersion: 0.2), new(Eta: -3, Presence: 1) })
        {
            var (mean, variance) = outcome.Moments(at, trials);
            double[] errors = [.. Enumerable.Range(0, 20_000).Select(_ => outcome.Draw(random, at, trials) - mean)];

            var squares = ChainDiagnostics.Moments(Array.ConvertAll(errors, error => error * error));
            Check.WithinErrors(0, errors.Average(), Math.Sqrt(variance / errors.Length), "the mean");
            Check.WithinErrors(variance, squares.Mean, Math.Sqrt(squares.Variance / errors.Length), "the variance");
        }
    }

    /// <summary>Such data also have a false mode, where every row is one event.</summary>
    [Fact]
    public void ATweedieWithNoZerosAndLittleSpreadIsNearlyAGamma()
    {
        double[] x = Sample.Normals(150, 1);
        var table = new Table().With("x", x).With("y", Sample.Normals(150, 2).Zip(x, (z, value) => 300 * Math.Exp(0.1 * value + 0.15 * z)));

        var tweedie = Regression.Fit(Formula.Parse("y ~ x", Family.Tweedie), table, null, Sids.Quick);
        var gamma = Regression.Fit(Formula.Parse("y ~ x", Family.Gamma), table, null, Sids.Quick);

        Check.Close(1, tweedie["x"].Sd / gamma["x"].Sd, 0.15);
        Assert.InRange(tweedie.Criteria.ElpdLoo - gamma.Criteria.ElpdLoo, -3, 3);
    }

    [Fact]
    public void TheReportGivesAWeibullsHazardRatios()
    {
        var (model, data) = CalibrationOfCompounds.Example("censored weibull", seed: 3);

        var fit = Regression.Fit(model.Responses[0], data, TermDesigns.Map, Sids.Quick with { Folder = scratch["run"] });

        double[] ratios = [.. fit["x"].AllDraws.Zip(fit["weibull.shape"].AllDraws, (slope, shape) => Math.Exp(-slope * shape))];
        string report = File.ReadAllText(scratch["run/report.html"]);
        var shown = System.Text.RegularExpressions.Regex.Matches(report, @">([0-9.]+) \([0-9.]+ to ");
        Assert.Contains("Hazard ratio", report, StringComparison.Ordinal);
        Check.Close(OrderStatistics.Quantile([.. ratios.Order()], 0.5), Column.ParseNumber(shown[1].Groups[1].Value), 0.01);
    }

    /// <summary>An exponential distribution's starts at zero, and ends at ln 20.</summary>
    [Fact]
    public void TheHighestDensityIntervalIsTheShortest()
    {
        var summary = new ParameterSummary("x", Matrix.Build(4, 1000, (chain, t) => -Math.Log((4 * t + chain + 0.5) / 4000)));
        Check.Close([0, Math.Log(20)], [summary.HdiLower, summary.HdiUpper], 0.002);
    }

    /// <summary>Given a draw, the next value is ρ times the last, plus noise; and a distant one is a draw of the prior.</summary>
    [Fact]
    public void AnAutoregressionIsForecast()
    {
        double[] walk = Sample.Normals(80, 1);
        for (int t = 1; t < walk.Length; t++)
        {
            walk[t] -= 0.7 * walk[t - 1];
        }

        var table = new Table().With("t", walk.Select((_, t) => 1900.0 + 2 * t)).With("y", walk).With("se", walk.Select(_ => 0.01));
        var fit = Regression.Fit(Formula.Parse("y ~ 0 + ar1(t)", Family.Gaussian) with { StandardErrors = "se" }, table, null, Sids.Quick);

        var ahead = fit.Predict(new Table().With("t", [2062.0, 2060, 3000]));

        double[] rho = fit["ar1.rho"].AllDraws;
        Check.Close(Vectors.Dot(walk.AsSpan(1), walk.AsSpan(0, 79)) / Vectors.Dot(walk, walk), rho.Average(), 0.04);
        Check.Close([walk[^1] * rho.Average(value => value * value), walk[^1] * rho.Average(), 0], ahead.Numbers("mean"), 0.12);
        Check.Close(fit["ar1.sd"].Mean, ahead.Numbers("sd")[2], 0.08);
        Check.Refused(() => fit.Predict(new Table().With("t", [2061.0])), "whole number of steps of 2");
    }

    [Theory]
    [InlineData("gp(t, pair, by=half)", "gp:half")]
    [InlineData("picar(v, w, rank=3, vertices=50, by=half)", "picar:half")]
    [InlineData("bym2(id, by=factor(t))", "bym2:t")]
    [InlineData("s(v, knots=4, by=half)", "s:half")]
    [InlineData("ar1(t, by=half)", "ar1:half")]
    public void ATermByAFactorHasAnEffectForEachLevel(string term, string name)
    {
        var rows = TermDesigns.Rows;
        var data = rows.With("y", rows.Numbers("x"));

        var fit =
            Regression.Fit(Formula.Parse($"y ~ {term}", Family.Gaussian), data, TermDesigns.Map, Short with { Folder = scratch["run"] });

        var levels = fit.Effects[name].Text(name.Split(':')[1]).CountBy(level => level!).ToList();
        Assert.Equal(data.Text(name.Split(':')[1]).Distinct(), levels.Select(level => level.Key));
        Assert.Single(levels.DistinctBy(level => level.Value));

        // This map has no outlines to draw.
        string report = File.ReadAllText(scratch["run/report.html"]);
        Assert.Equal(name != "bym2:t", report.Contains($"{name} ({levels[^1].Key})", StringComparison.Ordinal));

        // One new place and time must leave the other rows' predictions as they were.
        var predicted = Regression.Open(scratch["run"]).Predict(name == "bym2:t" ? data : data.With("t", 0, "2020"));
        Check.Close(fit.Fitted.Numbers("mean").Skip(1), predicted.Numbers("mean").Skip(1), 1e-9);
    }

    [Fact]
    public void ASharedProcessIsKrigedWithItsOwnersHyperparameters()
    {
        var rows = TermDesigns.Rows;
        var data = rows.With("a", rows.Numbers("x"))
            .With("b", rows.Numbers("x").Zip(rows.Numbers("offset"), (x, noise) => -30 * x + noise));
        RegressionModel[] responses = [Formula.Parse("a ~ gp(v, w)", Family.Gaussian), Formula.Parse("b ~ shared(gp)", Family.Gaussian)];

        var fit = JointRegression.Fit(new(responses), data, null, Short);
        var far = fit.Predict(new Table().With("v", [90.0]).With("w", [90.0]));

        Check.Close(-30, fit["b.gp.scale"].Median, 0.1);
        Check.Close(30, far.Numbers("b.spatial_sd")[0] / far.Numbers("a.spatial_sd")[0], 0.25);
    }

    [Fact]
    public void AForecastOfASharedTermIsTheSameDrawInBothParts()
    {
        double[] level = Sample.Normals(30, 1);
        var rows = Enumerable.Range(0, 300).ToList();
        var data = new Table()
            .With("t", rows.Select(row => row % 30.0))
            .With("y", Sample.Normals(300, 2)
                .Select((z, row) => 2 * level[row % 30] + z < 0 ? 0 : Math.Exp(level[row % 30] + 0.2 * Math.Sin(row))));

        double[] means = [.. new[] { "ar1", "iid" }.Select(MeanAtANewTime)];

        Check.Close(1, means[0] / means[1], 0.2);

        double MeanAtANewTime(string term)
        {
            var model = Formula.Parse($"y ~ {term}(t)", Family.HurdleLognormal) with { Zero = Formula.ParseZero($"~ shared({term})") };
            return JointRegression.Fit(new([model]), data, null, Sids.Quick).Predict(new Table().With("t", [500.0])).Numbers("mean")[0];
        }
    }

    [Fact]
    public void AGroupThatTheLenderDroppedCannotBeShared()
    {
        var rows = TermDesigns.Rows;
        var data = rows.With("a", rows.Numbers("v")).With("b", rows.Numbers("w"))
            .With("x", rows.Numbers("x").Select((x, row) => row % 8 == 0 ? double.NaN : x));
        string[] formulas = ["a ~ x + iid(id)", "b ~ shared(iid)"];
        var model = new JointModel([.. formulas.Select(formula => Formula.Parse(formula, Family.Gaussian) with { DropMissing = true })]);
        Check.Refused(() => JointRegression.Fit(model, data), "a.iid was not fitted at");
    }

    [Theory]
    [InlineData("a ~ icar(id)", "b ~ shared(other)", "names no term", "a.icar")]
    [InlineData("a ~ icar(id) + shared(iid)", "b ~ iid(id) + shared(icar)", "both lends", "one formula")]
    [InlineData("a ~ icar(id)", "b ~ shared(icar, by=x)", "takes only scale=", "the term that it names")]
    [InlineData("a ~ spacetime(id, t, type=3, order=2)", "b ~ 1", "only types 2, 4 and sum", "order is 1 or 2")]
    [InlineData("a ~ (1 + factor(id) | pair)", "b ~ 1", "8 effects", "Use fewer")]
    public void ATermThatCannotBeBuiltIsRefused(string first, string second, string why, string remedy)
    {
        var data = TermDesigns.Rows.With("a", TermDesigns.Rows.Numbers("trials")).With("b", TermDesigns.Rows.Numbers("month"));
        var model = new JointModel([Formula.Parse(first, Family.Poisson), Formula.Parse(second, Family.Poisson)]);
        Check.Refused(() => JointRegression.Fit(model, data, TermDesigns.Map), why, remedy);
    }

    [Theory]
    [InlineData("(1 + x + log(w) | g)")]
    [InlineData("(0 + x + w | g)")]
    [InlineData("correlated(1 + x | g, lkj=1, name=own)")]
    [InlineData("correlated(0 + log(x) | g)")]
    [InlineData("rw1(t, by=factor(g))")]
    [InlineData("shared(u, scale=normal(mean=1, sd=0.5))")]
    [InlineData("spacetime(id, t, type=4, order=2)")]
    public void ATermPrintsAsItIsWritten(string term) => Assert.Equal($"y ~ {term}", $"{Formula.Parse($"y ~ {term}", Family.Gaussian)}");
}
