namespace Tessera.Tests;

/// <summary>Data as they really come: each is fitted rightly, or refused with its place, cause and remedy.</summary>
public sealed class RegressionInputTests
{
    private const string Effects = "nonwhite74 + moran(id, rank=6)";

    private static readonly Lazy<double[]> Clean = new(() => Sids.Fit(Effects).Means());

    [Theory]
    [InlineData("thousands", true)]
    [InlineData("logs", false)]
    public void AnExposureGivenAsAnOffsetGetsAWarning(string offset, bool warns)
    {
        var births = Sids.Data.Numbers("births74");
        var data = Sids.Data.With("thousands", births.Select(count => count / 1000)).With("logs", births.Select(count => Math.Log(count)));

        var fit = Regression.Fit(Formula.Parse($"sids74 ~ offset({offset})", Family.Poisson), data, null, Sids.Quick);

        Assert.Equal(warns, fit.Warnings.Any(warning => warning.Contains($"offset(log({offset}))", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(1, true)]
    public void AnEffectWhoseLevelTradesWithTheInterceptGetsAWarning(double slope, bool warns)
    {
        var graph = Graph.Lattice(8, 8);
        var counts = Enumerable.Range(0, 64).Select(i => Math.Round(200 * Math.Exp(slope * (i / 8) / 3.0 + 0.1 * Math.Sin(i * i))));
        var data = new Table().With("id", graph.Ids).With("z", counts);

        var fit = Regression.Fit(Formula.Parse("z ~ leroux(id)", Family.Poisson), data, graph, Sids.Quick);

        Assert.Equal(warns, fit.Warnings.Any(warning => warning.Contains("level of leroux", StringComparison.Ordinal)));
    }

    [Fact]
    public void RowsAreJoinedByIdNotByPosition()
    {
        var reversed = Sids.Data.SelectRows([.. Enumerable.Range(0, 100).Reverse()]);
        var fit = Sids.Fit(Effects, reversed);
        Assert.Equal(Clean.Value, fit.Means());
        Assert.Equal(reversed.Text("id"), fit.Fitted.Text("id"));
    }

    [Theory]
    [InlineData("0{0}")]
    [InlineData("{0}.0")]
    public void IdsSpeltDifferentlyAreMatchedWithANotice(string format)
    {
        var fit = Sids.Fit(Effects, Sids.Data.With("id", Sids.Data.Text("id").Select(id => string.Format(null, format, id))));
        Assert.Equal(Clean.Value, fit.Means());
        Assert.Contains(fit.Notices, notice => notice.Contains("one to one", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("id", "037009", "line 4", "both look like '37009'")]
    [InlineData("id", "37999", "line 4", "'37999' in column 'id' is not in the graph (the nearest is")]
    [InlineData("nonwhite74", null, "line 4", "RegressionModel.DropMissing")]
    [InlineData("nonwhite74", "<5", "line 4", "'<5' in column 'nonwhite74' is not a number")]
    [InlineData("sids74", "2.5", "line 4", "offset(log(exposure))")]
    [InlineData("sids74", "-99", "line 4", "negative")]
    [InlineData("births74", "0", "line 4", "exposure of zero")]
    [InlineData("births74", "-1", "line 4", "not finite, where births74 = -1")]
    public void ABadCellIsRefusedByItsLine(string column, string? cell, string place, string cause) =>
        Check.Refused(() => Sids.Fit(Effects, Sids.Data.With(column, 2, cell)), "ncsids.csv", place, cause);

    [Theory]
    [InlineData("nonwite74", "Did you mean 'nonwhite74'?")]
    [InlineData("nonwhite74 + nonwhite79 + I(nonwhite74 - 2 * nonwhite79)", "collinear with 'nonwhite74', 'nonwhite79'")]
    [InlineData("I(0 * nonwhite74 + 3)", "constant")]
    [InlineData("log(sids79)", "infinite, where sids79 = 0")]
    [InlineData("name + nonwhite74", "101 coefficients but only 100 rows")]
    [InlineData("offset(births74)", "write offset(log(exposure))")]
    [InlineData("sids74", "both the response and a covariate")]
    public void ABadCovariateIsRefusedByName(string effects, string cause) => Check.Refused(() => Sids.Fit(effects), cause);

    [Fact]
    public void FamiliesRefuseWhatTheyCannotHaveMade()
    {
        Check.Refused(() => Fit("sids74 ~ 1", Family.Bernoulli, null), "is not 0 or 1", "RegressionModel.Trials");
        Check.Refused(() => Fit("sids74 ~ 1", Family.Binomial, null), "needs the number of trials");
        Check.Refused(() => Fit("sids74 ~ 1", Family.Binomial, "sids79"), "lines 2, ", "more than its 0 trials");
        Check.Refused(() => Fit("nonwhite74 ~ 1", Family.Binomial, "births74"), "not a proportion");
        Check.Refused(() => Fit("sids74 ~ 1", Family.Poisson, "births74"), "has no trials");
        Check.Refused(() => Fit("sids74 ~ moran(id)", Family.Poisson, null), "Graph");
        Check.Refused(() => Family.Parse("poison"), "Did you mean 'poisson'?");

        static void Fit(string formula, Family family, string? trials) =>
            Regression.Fit(Formula.Parse(formula, family) with { Trials = trials }, Sids.Data, options: Sids.Quick);
    }

    [Fact]
    public void DroppedRowsAreCountedAndKeepTheirPlace()
    {
        var data = Sids.Data.With("nonwhite74", 2, null).With("id", 5, "nowhere");
        var fit = Regression.Fit(Sids.Model(Effects) with { DropMissing = true }, data, Sids.Graph, Sids.Quick);
        Assert.Contains(fit.Notices, notice => notice.Contains("Dropped 2 rows", StringComparison.Ordinal));
        Assert.Equal([2, 5], fit.Fitted.RowsWhere(row => double.IsNaN(fit.Fitted.Numbers("mean")[row])));
        Assert.Equal(Sids.Fit(Effects, data.SelectRows(data.RowsWhere(row => row is not (2 or 5)))).Means(), fit.Means());
    }

    [Fact]
    public void AMissingResponseIsPredictedAndAZeroExposureAddsNothing()
    {
        var missing = Sids.Fit(Effects, Sids.Data.With("sids74", 1, null));
        var unexposed = Sids.Fit(Effects, Sids.Data.With("births74", 1, "0"));
        Assert.Equal(missing.Means(), unexposed.Means());
        Assert.Equal(missing.Criteria.Waic, unexposed.Criteria.Waic);
        Check.Close(487 * missing.Fitted.Numbers("rate")[1], missing.Fitted.Numbers("mean")[1]);
        Assert.Equal(0, unexposed.Fitted.Numbers("mean")[1]);
    }

    [Fact]
    public void AHugeCovariateIsFittedStablyAndATinyOneUnderAGivenPriorIsFlagged()
    {
        var (plain, huge) = (Sids.Fit("nonwhite74"), UnderGivenPrior("I(nonwhite74 * 1e9)"));
        Check.WithinErrors(plain.Parameters[1].Mean, 1e9 * huge.Parameters[1].Mean, 2 * plain.Parameters[1].Mcse, "slope");
        Assert.Empty(huge.Warnings);
        Assert.Empty(Sids.Fit("I(nonwhite74 * 1e-6)").Warnings);
        Assert.Contains(
            "decides much of the estimate of I(nonwhite74*1e-06)",
            Assert.Single(UnderGivenPrior("I(nonwhite74 * 1e-6)").Warnings),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void ASlopeThatAGivenPriorOnTheInterceptDragsIsFlagged()
    {
        string warning = Assert.Single(UnderGivenPrior("I(nonwhite74 + 100)").Warnings);
        Assert.Matches(@"estimate of Intercept, I\(nonwhite74 \+ 100\)\. Centre", warning);
        Assert.Empty(UnderGivenPrior("I(nonwhite74 + 1)").Warnings);
        Assert.Empty(Sids.Fit("I(nonwhite74 + 100)").Warnings);
    }

    [Fact]
    public void ARowThatIsThereTwiceIsFlagged() =>
        Assert.Contains(
            "line 9: the same area and values",
            Assert.Single(Sids.Fit(Effects, Sids.Data.SelectRows([.. Enumerable.Range(0, 100), 7])).Warnings),
            StringComparison.Ordinal
        );

    [Fact]
    public void NumbersAmongManyWordsForMissingAreNoFactor() =>
        Check.Refused(
            () => Sids.Fit("q", Sids.Data.With("q", Sids.Data.Text("nonwhite74").Select((cell, row) => row % 3 == 0 ? cell : "unknown"))),
            "'unknown' in column 'q' is not a number"
        );

    [Fact]
    public void AllZeroCountsWarnThatThePriorDecides() =>
        Assert.Contains(
            Sids.Fit(Effects, Sids.Data.With("sids74", new double[100])).Warnings,
            warning => warning.Contains("decides", StringComparison.Ordinal)
        );

    [Fact]
    public void GaussianDefaultsFollowTheUnitsOfTheResponse()
    {
        RegressionFit small = Fit("nonwhite79"), large = Fit("I(nonwhite79 * 1e9)");
        foreach (var (a, b, power) in small.Parameters.Zip(large.Parameters, [1, 1, -2, 1]))
        {
            Check.WithinErrors(a.Mean, b.Mean / Math.Pow(1e9, power), Math.Sqrt(2) * a.Mcse, a.Name);
        }

        static RegressionFit Fit(string response) =>
            Regression.Fit(
                Formula.Parse($"{response} ~ log(births79) + moran(id, rank=6)", Family.Gaussian),
                Sids.Data,
                Sids.Graph,
                Sids.Quick
            );
    }

    /// <summary>The names, and so the coding, are those of R's model.matrix.</summary>
    [Theory]
    [InlineData("g * x", "Intercept gb gc x gb:x gc:x")]
    [InlineData("0 + g + h", "ga gb gc hv")]
    [InlineData("x:g + g", "Intercept gb gc x:ga x:gb x:gc")]
    [InlineData("factor(n) + x - 1", "factor(n)2 factor(n)10 x")]
    public void FactorsAreCodedAsInR(string effects, string names)
    {
        var table = new Table()
            .With("g", ["b", "a", "c", "a"])
            .With("h", ["u", "v", "u", "u"])
            .With("x", [1.0, 2, 3, 4])
            .With("n", [10.0, 2, 2, 10]);
        var design = new FixedEffects(Formula.Parse($"y ~ {effects}", Family.Gaussian), table);
        Assert.Equal(names, string.Join(' ', design.Names));
        if (design.Names.ToList().IndexOf("x:ga") is > 0 and var column)
        {
            Assert.Equal([0, 2, 0, 4], design.Evaluate(table)[column]);
        }
    }

    [Fact]
    public void AJobTooLargeForMemoryIsRefusedBeforeItSamples() =>
        Check.Refused(() => Sids.Fit("name", options: Sids.Quick with { Chains = 1024, Draws = 1_000_000 }), "GB of memory", "fewer");

    private static RegressionFit UnderGivenPrior(string effects) =>
        Regression.Fit(Sids.Model(effects) with { CoefficientPrior = Prior.Normal(sd: 10) }, Sids.Data, Sids.Graph, Sids.Quick);
}
