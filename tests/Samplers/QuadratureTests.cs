namespace Tessera.Tests;

/// <summary>Posteriors small enough to integrate on a grid, among them the skewed ones that a surrogate gets wrong.</summary>
public sealed class QuadratureTests
{
    private static readonly double[] X = [-1.2, -0.7, -0.3, 0, 0.4, 0.9, 1.1, 1.6];

    [Theory]
    [InlineData("poisson", new double[] { 0, 1, 0, 2, 1, 4, 3, 9 })]
    [InlineData("poisson", new double[] { 0, 0, 0, 0, 1, 0, 0, 0 })]
    [InlineData("poisson", new double[] { 0, 0, 0, 0, 0, 0, 0, 0 })]
    [InlineData("bernoulli", new double[] { 0, 1, 0, 0, 1, 0, 1, 1 })]
    [InlineData("bernoulli", new double[] { 0, 0, 0, 0, 1, 1, 1, 1 })]
    [InlineData("binomial", new double[] { 1, 0, 2, 3, 2, 5, 4, 5 })]
    public void InterceptAndSlope(string name, double[] y)
    {
        var family = Family.Parse(name);
        var (plain, trials) = (PlainFamily.Of(family), family.HasTrials ? 5.0 : 1);
        var model = Formula.Parse("y ~ x + offset(x / 4)", family) with { Trials = family.HasTrials ? "n" : null };
        var fit = Fit(model, new Table().With("y", y).With("x", X).With("n", X.Select(_ => trials)));

        // The default prior is on the intercept at the mean of x, and on the slope for one sd of it.
        double mean = X.Average(), sd = Math.Sqrt(X.Average(x => (x - mean) * (x - mean)));
        AssertMatches(fit, Grid(-50, 50, 800), Grid(-55, 55, 800), (a, b) => [a, b], (a, b) =>
            -(Math.Pow(a + b * mean, 2) + Math.Pow(b * sd, 2)) / 200 + Sample.Sum(
                y.Length, i => plain.LogLikelihood(y[i], a + (b + 0.25) * X[i], trials, 1)));
    }

    [Theory]
    [InlineData("halfnormal(sd=2)")]
    [InlineData("exponential(rate=3)")]
    [InlineData("gamma(shape=2, scale=4)")]
    public void GaussianMeanAndSdUnderAnInformativePrior(string prior)
    {
        var model = Formula.Parse("x ~ 1", Family.Gaussian) with
        {
            CoefficientPrior = Prior.Normal(0.4, mean: 2),
            DispersionPrior = Formula.ParsePrior(prior),
        };
        AssertMatches(
            Fit(model, new Table().With("x", X)),
            Grid(-3, 5, 400),
            Grid(0.01, 15, 1500),
            (mean, sd) => [mean, sd],
            (mean, sd) =>
                -Math.Pow((mean - 2) / 0.4, 2) / 2
                + X.Sum(x => MathNet.Numerics.Distributions.Normal.PDFLn(mean, sd, x))
                + prior[0] switch
                {
                    'h' => -sd * sd / 8,
                    'e' => -3 * sd,
                    _ => -5 * Math.Log(sd) - 0.25 / (sd * sd),
                }
        );
    }

    /// <summary>The default prior gives ln τ two modes here: a spatial effect, and a long plateau of none.</summary>
    [Fact]
    public void MoranPrecisionWithTwoModes()
    {
        const int Nodes = 6;
        double[] y = [0, 1, 3, 4, 8, 9];
        var graph = Graph.FromEdges(
            Enumerable.Range(1, Nodes).Select(i => $"{i}"),
            Enumerable.Range(1, Nodes - 1).Select(i => ($"{i}", $"{i + 1}"))
        );
        var table = new Table().With("y", y).With("id", graph.Ids).With("e", y.Select(_ => 4.0));
        var fit = Fit(Formula.Parse("y ~ 0 + offset(log(e)) + moran(id, rank=1, restricted=false)", Family.Poisson), table, graph);

        // The pattern is the path's second eigenvector, which is already orthogonal to the intercept.
        double[] pattern =
        [
            .. Enumerable.Range(1, Nodes).Select(i => Math.Sqrt(2.0 / (Nodes + 1)) * Math.Sin(2 * Math.PI * i / (Nodes + 1))),
        ];
        double penalty = Sample.Sum(Nodes - 1, i => Math.Pow(pattern[i + 1] - pattern[i], 2));
        var expected = Integrate(
            Grid(-14, 12, 600),
            Grid(-12, 12, 600),
            (theta, z) => [theta, theta > 3 ? 1 : 0],
            (theta, z) =>
                theta / 2
                - Math.Exp(theta) / 2000
                - z * z / 2
                + Sample.Sum(
                    Nodes,
                    i =>
                        PlainFamily
                            .Of(Family.Poisson)
                            .LogLikelihood(y[i], Math.Log(4) + pattern[i] * z / Math.Sqrt(penalty * Math.Exp(theta)), 1, 1)
                )
        );
        Assert.InRange(expected[1].Mean, 0.1, 0.9);
        AssertMean(expected[0].Mean, fit, fit["moran.precision"], Math.Log);
        AssertMean(expected[1].Mean, fit, fit["moran.precision"], tau => Math.Log(tau) > 3 ? 1 : 0);
    }

    /// <summary>On the sparse route, with a deep valley between an effect and none. The noise's sd is held at 1.</summary>
    [Fact]
    public void GroupPrecisionWithTwoDistantModes()
    {
        double[] y = Sample.Normals(100, 5);
        Vectors.Scale(y, Math.Sqrt(1.75 * y.Length) / Vectors.Norm(y));
        var model = Formula.Parse(
            "y ~ 0 + iid(g, precision=gamma(shape=1, rate=5e-6)) + iid(g, name=other, precision=gamma(shape=1e4, rate=1e-2))",
            Family.Gaussian
        );
        var fit = Regression.Fit(
            model with
            {
                DispersionPrior = Prior.Gamma(1e6, 1e6),
            },
            new Table().With("y", y).With("g", y.Select((_, i) => $"g{i}")),
            options: Sids.Quick with
            {
                Draws = 2000,
            }
        );

        var expected = Integrate(Grid(-4, 16, 2000), [0], (theta, _) => [theta > 4 ? 1 : 0], (theta, _) =>
            theta - 5e-6 * Math.Exp(theta) - 50 * (Math.Log(1 + Math.Exp(-theta)) + 1.75 / (1 + Math.Exp(-theta))));

        Assert.InRange(expected[0].Mean, 0.1, 0.98);
        Assert.False(Regression.Fit(fit.Model, fit.State.Data, options: Sids.Quick with { Method = InferenceMethod.Laplace }).Converged);
        Assert.True(fit["iid.precision"].EssBulk > 400);
        AssertMean(expected[0].Mean, fit, fit["iid.precision"], tau => Math.Log(tau) > 4 ? 1 : 0);
    }

    /// <summary>With an effect for each row, the proposal follows a ridge, and for a gamma the expansion moves with the shape.</summary>
    [Theory]
    [InlineData("gaussian")]
    [InlineData("gamma")]
    public void AnEffectForEachRowBesideTheNoise(string name)
    {
        double[] y = [0.3, 0.5, 0.8, 1.1, 1.6, 2.4];
        var family = Family.Parse(name);
        var model = Formula.Parse("y ~ 0 + iid(g, precision=gamma(shape=2, rate=0.5))", family) with
        {
            DispersionPrior = Prior.Gamma(shape: 2, rate: 0.3),
        };
        var fit = Fit(model, new Table().With("y", y).With("g", y.Select((_, i) => $"g{i}")));

        var plain = PlainFamily.Of(family);
        double[] effects = Grid(-7, 7, 200);
        AssertMatches(
            fit,
            Grid(-4, 4, 40),
            Grid(-4, 4.5, 40),
            (a, b) => [Math.Exp(a), PlainFamily.ReportedDispersion(fit.Parameters[1].Name, Math.Exp(b))],
            (a, b) => 2 * a - 0.5 * Math.Exp(a) + 2 * b - 0.3 * Math.Exp(b) + y.Sum(value => Math.Log(Marginal(value, a, b))));

        double Marginal(double value, double logPrecision, double logDispersion) => effects.Sum(effect => Math.Exp(
            (logPrecision - Math.Exp(logPrecision) * effect * effect) / 2 + plain.LogLikelihood(
                value, effect, 1, Math.Exp(logDispersion))));
    }

    private static RegressionFit Fit(RegressionModel model, Table data, Graph? graph = null) =>
        Regression.Fit(model, data, graph, new() { Draws = 10_000, Device = DeviceKind.Cpu, Threads = 1 });

    private static double[] Grid(double low, double high, int cells) =>
        [.. Enumerable.Range(0, cells).Select(i => low + (i + 0.5) * (high - low) / cells)];

    private static void AssertMatches(
        RegressionFit fit,
        double[] first,
        double[] second,
        Func<double, double, double[]> quantities,
        Func<double, double, double> logDensity
    )
    {
        Assert.True(fit.Converged);
        foreach (var (parameter, (mean, variance)) in fit.Parameters.Zip(Integrate(first, second, quantities, logDensity)))
        {
            AssertMean(mean, fit, parameter, x => x);
            AssertMean(variance, fit, parameter, x => (x - mean) * (x - mean));
        }
    }

    private static void AssertMean(double expected, RegressionFit fit, ParameterSummary parameter, Func<double, double> function)
    {
        var draws = Matrix.FromRows(
            [.. Enumerable.Range(0, fit.Chains).Select(chain => parameter.Draws(chain).Select(function).ToArray())]
        );
        Check.WithinErrors(expected, draws.Values.Average(), ChainDiagnostics.MeanError(draws), parameter.Name);
    }

    private static (double Mean, double Variance)[] Integrate(
        double[] first, double[] second, Func<double, double, double[]> quantities, Func<double, double, double> logDensity)
    {
        var cells = first
            .SelectMany(a => second.Select(b => (Log: logDensity(a, b), Values: quantities(a, b))))
            .Where(cell => cell.Log > -200)
            .ToList();
        double total = cells.Sum(cell => Math.Exp(cell.Log));
        return [.. cells[0].Values.Select((_, k) =>
        {
            double mean = cells.Sum(cell => Math.Exp(cell.Log) * cell.Values[k]) / total;
            return (mean, cells.Sum(cell => Math.Exp(cell.Log) * Math.Pow(cell.Values[k] - mean, 2)) / total);
        })];
    }
}
