using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Tests;

public sealed class TermTests
{
    private const string Tau = "precision=gamma(shape=20, rate=1)";

    private static readonly Graph Map = new([.. Enumerable.Range(0, 6).Select(i => $"{i}")], [(0, 1), (1, 2), (3, 4)]);

    /// <summary>Six areas at each of twelve times.</summary>
    private static readonly Table Panel = new Table()
        .With("id", Enumerable.Range(0, 72).Select(row => $"{row % 6}"))
        .With("t", Enumerable.Range(0, 72).Select(row => 1.0 + row / 6))
        .With("x", Sample.Normals(72, 1))
        .With("y", Sample.Normals(72, 2).Select((noise, row) => noise / 3 + Math.Sin(row / 18.0) + row % 6 / 4.0));

    /// <summary>The figures are mgcv 1.8's, by REML, printed by Fixtures/splines.R.</summary>
    [Theory]
    [InlineData("gaussian", new[] { -0.0683, 0.8643, 0.2933, -0.7809, 1.0517 }, new[] { 0.0946, 0.0680, 0.0777, 0.0850, 0.1754 })]
    [InlineData("poisson", new[] { 1.3621, 2.3779, 1.7625, 0.4473, 2.5469 }, new[] { 0.1257, 0.0633, 0.0916, 0.1601, 0.1490 })]
    public void ASplineAgreesWithMgcv(string family, double[] fitted, double[] errors)
    {
        double[] x = [.. Enumerable.Range(1, 200).Select(i => Math.Pow(i / 200.0, 1.5))];
        var y = x.Select((value, i) => Math.Sin(8 * value) + 0.5 * Math.Sin((i + 1.0) * (i + 1)));
        var data = new Table().With("x", x).With("y", family == "poisson" ? y.Select(value => Math.Floor(Math.Exp(1.5 + value))) : y);
        var ours = Regression
            .Fit(Formula.Parse("y ~ s(x)", Family.Parse(family)), data, options: Sids.Quick with { Draws = 2000 })
            .Fitted.SelectRows([0, 49, 99, 149, 199]);

        // The two differ in their prior on smoothness, and mgcv reports a mode.
        foreach (var (i, mean) in ours.Numbers("linear_mean").Index())
        {
            Check.WithinErrors(fitted[i], mean, errors[i], $"point {i}", errors: 0.25);
            Assert.InRange(ours.Numbers("linear_sd")[i] / errors[i], 0.9, 1.1);
        }
    }

    /// <summary>With Gaussian data the field integrates out in closed form, leaving two dimensions for quadrature.</summary>
    [Theory]
    [InlineData(InferenceMethod.Mcmc)]
    [InlineData(InferenceMethod.Laplace)]
    public void AGaussianMapAgreesWithQuadrature(InferenceMethod method)
    {
        var model = Formula.Parse("y ~ icar(id, precision=gamma(shape=2, rate=1))", Family.Gaussian) with
        {
            CoefficientPrior = Prior.Normal(1),
            DispersionPrior = Prior.Gamma(shape: 2, rate: 1),
        };
        var rows = Panel.SelectRows([.. Enumerable.Range(0, 12)]);
        var fit = Regression.Fit(model, rows, Map, Sids.Quick with { Method = method, Draws = 5000 });

        var areas = (Map.Laplacian().ToMathNet() + Matrix<double>.Build.DenseOfDiagonalArray([0, 0, 0, 0, 0, 1])).PseudoInverse();
        var y = Vector<double>.Build.DenseOfEnumerable(rows.Numbers("y"));
        var cells = (
            from a in Enumerable.Range(-25, 50)
            from b in Enumerable.Range(-25, 50)
            select (Tau: Math.Exp(a / 5.0), Phi: Math.Exp(b / 5.0))
        )
            .Select(cell =>
            {
                var covariance = Matrix<double>
                    .Build.Dense(12, 12, (i, j) => 1 + areas[i % 6, j % 6] / cell.Tau + (i == j ? 1 / cell.Phi : 0))
                    .Cholesky();
                var solved = covariance.Solve(y);
                double mass =
                    Math.Exp(-(covariance.DeterminantLn + solved * y) / 2 - cell.Tau - cell.Phi) * Math.Pow(cell.Tau * cell.Phi, 2);
                return (Mass: mass, Values: new[] { solved.Sum(), cell.Tau, 1 / Math.Sqrt(cell.Phi) });
            })
            .ToList();
        foreach (var (k, parameter) in fit.Parameters.Index())
        {
            double expected = cells.Sum(cell => cell.Mass * cell.Values[k]) / cells.Sum(cell => cell.Mass);
            Check.WithinErrors(expected, parameter.Mean, fit.IsApproximate ? parameter.Sd / 40 : parameter.Mcse, parameter.Name);
        }
    }

    [Fact]
    public void ConstraintsHoldInEveryDraw()
    {
        var fit = Fit("icar(id) + rw2(t) + spacetime(id, t)", Panel);
        var (design, draws) = (fit.Compiled.Design, fit.State.Draws);
        foreach (var field in draws.Fields.Take(50))
        {
            double[][] effects =
            [
                .. fit.Compiled.Terms.Select((term, k) => term.Effect.Incidence.Apply(field.Row(0)[design.Start(k + 1)..])),
            ];
            Assert.NotEqual(0, effects[2][0]);
            Check.Close([0, 0, 0], [effects[0][..3].Sum(), effects[0][3..5].Sum(), effects[1].Sum()], 1e-10);
            Check.Close(new double[12], effects[2].Chunk(6).Select(areas => areas[..3].Sum()), 1e-10);
            Check.Close(new double[6], Enumerable.Range(0, 6).Select(area => effects[2].Chunk(6).Sum(areas => areas[area])), 1e-10);
        }
    }

    /// <summary>Rows with no response are part of the field, so a fit that has them is the exact answer.</summary>
    [Theory]
    [InlineData("rw1(t")]
    [InlineData("rw2(t")]
    [InlineData("seasonal(t, period=3")]
    [InlineData("iid(t")]
    [InlineData("spacetime(id, t, type=1")]
    [InlineData("spacetime(id, t, type=3")]
    public void AForecastIsWhatAFitWithThoseTimesLeftBlankGives(string term)
    {
        var times = Panel.Numbers("t");
        int[] unseen = Panel.RowsWhere(row => times[row] is 1 or > 8);
        var blank = Fit($"{term}, {Tau})", Panel.With("y", Panel.Numbers("y").Select((y, row) => unseen.Contains(row) ? double.NaN : y)))
            .Fitted.SelectRows(unseen);
        var fit = Fit($"{term}, {Tau})", Panel.SelectRows([.. Panel.RowsWhere(_ => true).Except(unseen)]));
        var forecast = fit.Predict(Panel.SelectRows(unseen));
        double relativeError = Math.Sqrt(2 / fit.Parameters.Min(parameter => parameter.EssBulk));
        foreach (var (row, sd) in blank.Numbers("linear_sd").Index())
        {
            Check.WithinErrors(blank.Numbers("linear_mean")[row], forecast.Numbers("linear_mean")[row], sd * relativeError, "mean");
            Check.WithinErrors(sd, forecast.Numbers("linear_sd")[row], sd * relativeError, "sd");
        }
    }

    /// <summary>In a chain of three areas, the end's marginal variance is 5/9.</summary>
    [Theory]
    [InlineData(2, 1.0)]
    [InlineData(4, 5.0 / 9)]
    public void AWalkInEachAreaSpreadsAsItIsCarriedForward(int type, double areaVariance)
    {
        var fit = Fit($"spacetime(id, t, type={type}, {Tau})", Panel);
        var sds = fit.Predict(new Table().With("id", ["0", "0"]).With("t", [12.0, 112])).Numbers("linear_sd");
        double expected = sds[0] * sds[0] + 100 * areaVariance * fit["spacetime.precision"].AllDraws.Average(tau => 1 / tau);
        Check.WithinErrors(expected, sds[1] * sds[1], expected * Math.Sqrt(2 / fit["spacetime.precision"].EssBulk), "variance");
    }

    [Fact]
    public void ASplineGoesOnStraightAndSaysSo()
    {
        var predicted = Fit("s(x, knots=6)", Panel).Predict(new Table().With("x", [10.0, 20, 30]));
        Check.Close(predicted.Numbers("mean")[1], (predicted.Numbers("mean")[0] + predicted.Numbers("mean")[2]) / 2);
        Assert.Contains("outside the fitted range", Assert.Single(predicted.Notices), StringComparison.Ordinal);
    }

    [Fact]
    public void TermsAreNamedApartAndAVaryingSlopeGetsItsAverage()
    {
        var fit = Fit("s(x, knots=5) + s(t, knots=5) + te(x, t, knots=3) + iid(id, by=t)", Panel);
        Assert.Equal(
            ["Intercept", "t", "s_x.precision", "s_t.precision", "te.precision", "iid:t.precision", "gaussian.sd"],
            fit.Parameters.Select(parameter => parameter.Name)
        );

        // The covariate has t's trend and s(x) has x's, which leaves te() only their product.
        Assert.Equal([8, 7, 26, 7], fit.Compiled.Terms.Select(term => term.Effect.Size));
    }

    [Theory]
    [InlineData(-40)]
    [InlineData(-18.3)]
    [InlineData(-3.21)]
    [InlineData(7)]
    [InlineData(25)]
    public void TheInterpolatedDeterminantIsWithinItsStatedTolerance(double t)
    {
        using var device = CpuDevice.Open(threads: 1);
        var graph = Graph.Lattice(40, 50);
        var context = new TermContext("term", new(), [], new([]), new(1, 1), 1, new(device, graph, new(), default));
        double exact = Sample.Sum(
            2000,
            k =>
                Math.Log(
                    Math.Exp(t) + 4 * Math.Pow(Math.Sin(Math.PI * (k / 50) / 80), 2) + 4 * Math.Pow(Math.Sin(Math.PI * (k % 50) / 100), 2)
                )
        );
        var determinant = new ShiftedDeterminant(context, graph.Laplacian(), [.. graph.Ids.Select(_ => 1.0)], nullity: 1);
        Assert.Equal(exact, determinant.At(t).Value, 1e-6);
    }

    [Fact]
    public void TheNegativeBinomialTendsToThePoissonAndTheProbitHoldsInItsTails()
    {
        Check.Close(
            Family.Poisson.Likelihood.LogDensity(2, 9, 1, 0),
            Family.NegativeBinomial.Likelihood.LogDensity(2, 9, 1, logDispersion: 60)
        );
        Check.Close(
            PlainFamily.Of(Family.NegativeBinomial).LogLikelihood(9, 2, 1, 2500) - Family.Poisson.LogConstant(9, 1),
            Family.NegativeBinomial.Likelihood.LogDensity(2, 9, 1, Math.Log(2500))
        );
        Check.Close(
            -5e5 - Math.Log(1e3 * Math.Sqrt(2 * Math.PI)) - 1e-6,
            Family.BernoulliProbit.Likelihood.LogDensity(-1e3, 1, 1, 0),
            1e-15
        );
    }

    [Theory]
    [InlineData("rw2(x)", 1e-7, "too close together")]
    [InlineData("seasonal(x, period=3)", 0.3, "is not on seasonal's grid")]
    [InlineData("seasonal(t, period=12)", 0, "shorter than that span")]
    [InlineData("te(t, t)", 0, "lie on a line")]
    [InlineData("s(t, knots=1)", 0, "from 2 to 500")]
    [InlineData("bym2(id, mix=gamma(shape=1, rate=1))", 0, "Use beta() or pc()")]
    [InlineData("spacetime(id, t, time_sd=halfnormal(sd=1))", 0, "Only type=sum")]
    [InlineData("icar(id) + icar(id)", 0, "name=")]
    public void ImpossibleTermsAreRefused(string term, double nudge, string phrase) =>
        Check.Refused(() => Fit(term, Panel.With("x", Panel.Numbers("t").Select((t, row) => t + (row == 30 ? nudge : 0)))), phrase);

    [Fact]
    public void AnApproximationIsLabelledAndEveryShapeIsDrawn()
    {
        using var scratch = new Scratch();
        var graph = GraphFileTests.Read(
            "map",
            PolygonTests.GeoJson([.. Enumerable.Range(0, 6).Select(i => $"[{i},0],[{i + 1},0],[{i + 1},4],[{i},4]")]),
            new() { IdField = "id" }
        );
        var model = Formula.Parse("y ~ te(x, t, knots=3) + rw1(t) + iid(id) + spacetime(id, t)", Family.StudentT(7));
        var fit = Regression.Fit(model, Panel, graph, Sids.Quick with { Method = InferenceMethod.EmpiricalBayes, Folder = scratch["run"] });
        Assert.StartsWith("These results are approximate: empirical Bayes", fit.Warnings[0], StringComparison.Ordinal);
        Assert.Equal(0, fit["rw1.precision"].Sd);
        Assert.Equal(fit.Criteria.Waic, Regression.Open(scratch["run"]).Criteria.Waic);

        string report = File.ReadAllText(scratch["run/report.html"]);
        Assert.All(
            [
                "<h2>These results are approximate.",
                "class=\"surface\"",
                "<figcaption>rw1",
                "ranked by effect",
                "Fitted mean, by t",
                "Space-time effect",
            ],
            part => Assert.Contains(part, report, StringComparison.Ordinal)
        );
        Assert.Contains("\"approximate\": true", File.ReadAllText(scratch["run/run.json"]), StringComparison.Ordinal);
    }

    private static RegressionFit Fit(string effects, Table data) =>
        Regression.Fit(
            Formula.Parse($"y ~ {effects}", Family.Gaussian) with
            {
                CoefficientPrior = Prior.Normal(100),
            },
            data,
            Map,
            Sids.Quick with
            {
                Draws = 2000,
            }
        );
}
