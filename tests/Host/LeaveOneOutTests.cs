namespace Tessera.Tests;

/// <summary>LOO where each row has an effect of its own, against fits that really leave the row out.</summary>
public sealed class LeaveOneOutTests
{
    private const int Side = 7, Areas = Side * Side;

    private static readonly Graph Map = Graph.Lattice(Side, Side);
    private static readonly FitOptions Options = Sids.Quick with { Draws = 1000 };

    [Theory]
    [InlineData("poisson", "bym2(id)", 4)]
    [InlineData("poisson", "bym2(id)", 0.5)]
    [InlineData("binomial", "icar(id)", 0)]
    [InlineData("gaussian", "leroux(id)", 0)]
    [InlineData("gamma", "bym2(id)", 0)]
    [InlineData("beta", "bym2(id)", 0)]
    [InlineData("negative-binomial", "bym2(id)", 4)]
    public void EachRowsLooIsThatOfARefit(string name, string term, double level)
    {
        var family = Family.Parse(name);
        var data = Data(family, level);
        var model = Formula.Parse($"y ~ x + {term}", family) with { Trials = family.HasTrials ? "trials" : null };

        var fit = Regression.Fit(model, data, Map, Options);

        Assert.InRange(fit.Criteria.UnreliableRows, 0, 3);
        AssertAgrees(fit.Response, row => Regression.Fit(model, Without(data, row), Map, Options).Response);
    }

    [Theory]
    [InlineData("mcar(id)")]
    [InlineData("mcar(id, model=multifold)")]
    public void EachRowsLooInAJointModelIsThatOfARefit(string term)
    {
        var data = Data(Family.Poisson, level: 4);
        data = data.With("other", data.Numbers("y").Zip(Sample.Normals(Areas, 9), (y, noise) => Math.Round(y * Math.Exp(noise / 2))));
        RegressionModel[] responses = [Formula.Parse("other ~ 1", Family.Poisson), Formula.Parse("y ~ x", Family.Poisson)];
        var model = new JointModel(responses) { Term = Formula.ParseJoint(term) };
        var options = Options with { Warmup = 190 };

        var fit = JointRegression.Fit(model, data, Map, options);

        Assert.InRange(fit.Criteria.UnreliableRows, 0, 5);
        AssertAgrees(fit.Responses[1], row => JointRegression.Fit(model, Without(data, row), Map, options).Responses[1]);
    }

    /// <summary>The effect can take the noise's place, so in some draws the likelihood is a spike.</summary>
    [Theory]
    [InlineData("gaussian")]
    [InlineData("student-t")]
    [InlineData("gamma")]
    public void LooDoesNotDependOnTheResponsesUnit(string name)
    {
        const double Unit = 10_000;
        var family = Family.Parse(name);
        var data = Data(family, level: 0);
        var model = Formula.Parse("y ~ x + bym2(id)", family);

        var plain = Regression.Fit(model, data, Map, Options).Criteria;
        var scaled = Regression.Fit(model, data.With("y", data.Numbers("y").Select(y => Unit * y)), Map, Options).Criteria;

        // A model that imitates the data's spread scores about −1 in a row. A missed spike costs tens.
        Assert.InRange(plain.ElpdLoo / Areas, -2, 1);
        Check.WithinErrors(plain.ElpdLoo, scaled.ElpdLoo + Areas * Math.Log(Unit), 0.02 * Areas, "elpd");
    }

    /// <summary>The noise's posterior then reaches down to zero. The answer is by dense algebra, at each draw of the two sds.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void ASmoothResponseWithNoNoiseHasItsExactLoo(ulong seed)
    {
        double[] y = [.. Enumerable.Range(0, Areas).Select(node => double.Hypot(node % Side - 2.3, node / Side - 3.6))];
        var model = Formula.Parse("y ~ icar(id)", Family.Gaussian);

        var fit = Regression.Fit(model, new Table().With("id", Map.Ids).With("y", y), Map, Options with { Seed = seed });

        var (structure, response) = (Map.Laplacian().ToMathNet().PseudoInverse(), MathNet.Numerics.LinearAlgebra.CreateVector.Dense(y));
        var inverseDensities = fit["icar.precision"].Draws(0).Zip(fit["gaussian.sd"].Draws(0), (precision, sd) =>
        {
            var covariance = structure.MapIndexed((i, j, entry) => entry / precision + (i == j ? sd * sd : 0));
            var inverse = (covariance + Math.Pow(fit.Compiled.CoefficientPrior.Sd, 2)).Inverse();
            return (inverse * response).MapIndexed((i, g) => Math.Exp(g * g / inverse[i, i] / 2) * Math.Sqrt(2 * Math.PI / inverse[i, i]));
        }).ToList();
        double exact = Sample.Sum(Areas, row => -Math.Log(inverseDensities.Average(draw => draw[row])));
        Check.WithinErrors(exact, fit.Criteria.ElpdLoo, 0.005 * Areas, "elpd");
    }

    [Fact]
    public void ARankingOnUnreliableRowsOrUnconvergedChainsIsNotTrusted()
    {
        var data = Data(Family.Poisson, level: 4);
        var plain = Formula.Parse("y ~ x", Family.Poisson);
        var smooth = Regression.Fit(Formula.Parse("y ~ x + bym2(id)", Family.Poisson), data, Map, Options);
        var overdispersed = Regression.Fit(plain with { Family = Family.NegativeBinomial }, data, Map, Options);
        var brief = Regression.Fit(plain, data, Map, Options with { Draws = 10 });

        // A count with a part for zeros has no integrated LOO.
        var hurdle =
            JointRegression.Fit(new([plain with { Family = Family.HurdlePoisson }]) { Term = new McarTerm("id") }, data, Map, Options);

        Assert.Equal("", Doubts(overdispersed));
        Assert.StartsWith("The ranking cannot be trusted: other has not converged", Doubts(brief), StringComparison.Ordinal);
        Assert.Contains("The ranking cannot be trusted: LOO is unreliable", Doubts(hurdle), StringComparison.Ordinal);

        string Doubts(FittedModel other) => string.Concat(Regression.Compare(("smooth", smooth), ("other", other)).Notices);
    }

    /// <summary>The rows with the least, the middle and the greatest response. The first and the last are the hardest.</summary>
    private static void AssertAgrees(ResponseFit fit, Func<int, ResponseFit> refit)
    {
        // What the Gaussian stand-ins for the other rows, and the weighting of a few hundred draws, may add to the error.
        const double Allowance = 0.05;
        var responses = fit.Compiled.Responses;
        int[] order = [.. Enumerable.Range(0, Areas).OrderBy(row => responses.Y[row])];
        foreach (int row in new[] { order[0], order[Areas / 2], order[^1] })
        {
            var without = refit(row);
            var design = without.Compiled.Design.SelectRows([row]);
            var densities = Matrix.Build(without.Draws.Chains, without.Draws.Fields.Count, (chain, t) =>
            {
                var draw = without.Draws.Fields[t].Row(chain);
                double logDensity = PlainFamily.Of(fit.Model.Family)
                    .LogLikelihood(responses.Y[row], design.Apply(draw)[0], responses.Trials[row], Math.Exp(draw[^1]));
                return Math.Exp(logDensity);
            });
            double mean = densities.Values.Average();
            double error = double.Hypot(ChainDiagnostics.MeanError(densities) / mean, Allowance);
            Check.WithinErrors(Math.Log(mean), fit.Rows[row].Score.LeaveOneOut, error, $"row {row}");
        }
    }

    private static Table Without(Table data, int row) => data.With("y", data.Numbers("y").Select((y, i) => i == row ? double.NaN : y));

    private static Table Data(Family family, double level)
    {
        var (random, plain) = (new Random(1), PlainFamily.Of(family));
        double[] x = Sample.Normals(Areas, 2), own = Sample.Normals(Areas, 3);
        var predictors = x.Select((value, node) => level + 0.3 * value + Math.Sin(node % Side / 2.0) + 0.6 * own[node]);
        return new Table().With("id", Map.Ids).With("x", x).With("trials", x.Select(_ => 80.0))
            .With("y", predictors.Select(eta => plain.Draw(random, plain.InverseLink(eta), 80, 50)));
    }
}
