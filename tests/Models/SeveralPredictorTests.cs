namespace Tessera.Tests;

/// <summary>Terms in a part for zeros, and in each formula of several responses.</summary>
public sealed class SeveralPredictorTests : IDisposable
{
    private const string Late = "sids79 ~ offset(log(births79))";

    /// <summary>Counties at made-up points, on a grid of 6 × 5.</summary>
    private static readonly Table Data = Sids.Data
        .With("u", Sids.Data.Lines.Select(line => line % 6.0))
        .With("v", Sids.Data.Lines.Select(line => line / 6 % 5.0))
        .With("any", Sids.Data.Numbers("sids74").Select(count => Math.Min(1, count)));

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void EachOfSeveralResponsesIsItsOwnRegression()
    {
        var early = Sids.Model("nonwhite74 + bym2(id)");
        var late = Formula.Parse($"{Late} + s(nonwhite79, knots=5)", Family.NegativeBinomial);

        var together = JointRegression.Fit(new([early, late]), Data, Sids.Graph, Sids.Quick);

        foreach (var model in new[] { early, late })
        {
            var alone = Regression.Fit(model, Data, Sids.Graph, Sids.Quick with { Seed = 2 });
            string prefix = $"{model.Response}.";
            AssertSamePosterior(alone, together, prefix);
            Check.Close(alone.Fitted.Numbers("mean"), together.Fitted.Numbers($"{prefix}mean"), 0.06);
            Check.Close(alone.Criteria.ElpdLoo, together.Fitted.Numbers($"{prefix}elpd_loo").Sum(), 0.01);
        }

        Assert.Equal(["sids74.bym2", "sids79.s"], together.Effects.Keys);
    }

    /// <summary>A hurdle's likelihood is a product, so its zero part is a logistic regression, down to the kriging of new rows.</summary>
    [Fact]
    public void AHurdlesZeroPartTakesTermsAndPredictsWithThem()
    {
        const string Terms = "log(births74) + gp(u, v, lonlat=false)";
        var count =
            Sids.Model("icar(id) + gp(v, u, lonlat=false)") with { Family = Family.HurdlePoisson, Zero = Formula.ParseZero($"~ {Terms}") };
        var rows = Data.With("u", Data.Numbers("u").Select(u => u + 0.5));

        JointRegression.Fit(new([count]), Data, Sids.Graph, Sids.Quick with { Folder = scratch["run"] });

        var hurdle = (JointFit)FittedModel.Open(scratch["run"]);
        var presence = Regression.Fit(Formula.Parse($"any ~ {Terms}", Family.Bernoulli), Data, null, Sids.Quick);
        AssertSamePosterior(presence, hurdle, "presence.");
        Check.Close(presence.Predict(rows).Numbers("mean").Select(mean => 1 - mean), hurdle.Predict(rows).Numbers("prob_0"), 0.06);
        Assert.Equal(["icar", "gp", "presence.gp"], hurdle.Effects.Keys);
        Assert.Contains("Spatial effect: presence.gp", File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal);
        Assert.Contains("births74", hurdle.Grid(5).ColumnNames);
    }

    [Theory]
    [InlineData("hurdle-poisson", null)]
    [InlineData("zero-inflated-poisson", null)]
    [InlineData("poisson", "mcar(id, scale=1)")]
    [InlineData("poisson", "moran(id, rank=8, restricted=false)")]
    public void LaplacesApproximationIsNearTheExactPosterior(string family, string? term)
    {
        var simulated = Data.With("y", Data.Numbers("sids79").Select((count, row) => row % 3 == 0 ? 0 : count));
        var first = Formula.Parse("y ~ offset(log(births79)) + nonwhite79", Family.Parse(family));
        var model = term is null
            ? new JointModel([first with { Terms = [new IcarTerm("id")], Zero = new() }])
            : new([Sids.Model("nonwhite74"), Formula.Parse(Late, Family.Poisson)]) { Term = Formula.ParseJoint(term) };

        var approximate =
            JointRegression.Fit(model, simulated, Sids.Graph, Sids.Quick with { Method = InferenceMethod.Laplace, Warmup = null });

        var exact = JointRegression.Fit(model, simulated, Sids.Graph, Sids.Quick);
        Assert.True(approximate.IsApproximate && approximate.Converged);
        Assert.All(exact.Parameters, own =>
        {
            // A precision's upper limit is far out in a long tail, where only its sd's is stable.
            var other = approximate[own.Name].AsSd ?? approximate[own.Name];
            var reference = own.AsSd ?? own;
            double width = reference.Upper - reference.Lower;
            Assert.InRange((other.Median - reference.Median) / width, -0.1, 0.1);
            Assert.InRange((other.Upper - other.Lower) / width, 0.7, 1.4);
        });
    }

    [Fact]
    public void AJointTermWithNoFewHyperparametersHasNoApproximation() => Check.Refused(
        () => JointRegression.Fit(
            JointTests.Periods("mcar(id, model=heterogeneous)"), Data, Sids.Graph, new() { Method = InferenceMethod.Laplace }),
        "no approximate method",
        "mcar(id, model=heterogeneous)");

    [Fact]
    public void AnEffectWithAFreeLevelIsAlsoGivenCentred()
    {
        var fit = Sids.Fit("leroux(id)", options: Sids.Quick with { Folder = scratch["run"] });

        var fields = fit.State.Draws.Stacked();
        double[][] centred =
            [.. Enumerable.Range(0, fields.Rows).Select(draw => Centre(fields.Row(draw).Slice(1, Sids.Graph.NodeCount).ToArray()))];
        var written = TableFile.Read(scratch["run/effects/leroux_centred.csv"]);
        var moments = Sids.Graph.Ids.Select((_, node) => ChainDiagnostics.Moments([.. centred.Select(draw => draw[node])])).ToList();
        Check.Close(moments.Select(one => one.Mean), written.Numbers("mean"), 1e-9);
        Check.Close(moments.Select(one => Math.Sqrt(one.Variance)), written.Numbers("sd"), 1e-3);
        Assert.True(File.Exists(scratch["run/effects/leroux.csv"]));
        var joint = JointRegression.Fit(JointTests.Periods("mcar(id)"), Data, Sids.Graph, Sids.Quick with { Draws = 20, Warmup = 20 });
        Assert.Equal(["mcar.sids74", "mcar.sids74.centred", "mcar.sids79", "mcar.sids79.centred"], joint.Effects.Keys);

        static double[] Centre(double[] values) => Array.ConvertAll(values, value => value - values.Average());
    }

    private static void AssertSamePosterior(RegressionFit alone, JointFit together, string prefix) => Assert.All(
        alone.Parameters, own => Check.WithinErrors(0, CalibrationOfRoutes.Gap(own, together[prefix + own.Name]), 1, own.Name));
}
