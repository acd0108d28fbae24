using MathNet.Numerics.Statistics;

namespace Tessera.Tests;

/// <summary>What a subject's fit does about contrasts, smooth noise and bad volumes, and the options that prepare it for a group.</summary>
public sealed class FirstLevelTests
{
    private static readonly FmriModel Classical = Scan.Model with { Prior = ActivationPrior.None, Shams = 0 };
    private static readonly FmriModel Bayesian = Scan.Model with { Shams = 0 };

    [Fact]
    public void AContrastsOwnDesignGivesTheSameClassicalFit()
    {
        Contrast[] contrasts = [Formula.ParseContrast("2 * faces - shapes"), Formula.ParseContrast("lower = -shapes")];

        var (apart, together) = ((Bayesian with { Contrasts = contrasts }).Fit(), (Classical with { Contrasts = contrasts }).Fit());

        Assert.All(together.Maps.Zip(apart.Maps), maps =>
        {
            Check.Close(maps.First.Effect.Volume(), maps.Second.Estimate!.Volume(), 1e-7);
            Check.Close(maps.First.Sd.Volume().Select(sd => sd * sd), maps.Second.Variance!.Volume(), 1e-7);
        });
    }

    /// <summary>Every voxel responds alike to both, strongly enough to show in 14 events and not in 2.</summary>
    [Fact]
    public void EqualEffectsWithUnequalCountsFavourNeither()
    {
        var events = new Table().With("onset", Enumerable.Range(0, 16).Select(i => 9.0 * i + i * i % 5))
            .With("duration", Enumerable.Repeat(0.0, 16))
            .With("trial_type", Enumerable.Range(0, 16).Select(i => i % 8 == 3 ? "rare" : "common"));
        var run = Responding(events, voxel => 7);

        var fit = (Bayesian with { Contrasts = [Formula.ParseContrast("gap = common - rare")] }).Fit(run);

        double[] effects = fit["gap"].Effect.Volume();
        Assert.InRange(fit["common"].Found.Length, 180, 360);
        Assert.InRange(fit["gap"].Found.Length, 0, 1);
        Check.WithinErrors(0.5, effects.Average(effect => effect > 0 ? 1.0 : 0), 0.5 / Math.Sqrt(effects.Length), "the share above zero");
    }

    /// <summary>Noise summed over two voxels along x has a correlation of ½ there, and none in any other pair.</summary>
    [Fact]
    public void SmoothnessIsMeasuredAndShamsCountTheFalseFinds()
    {
        double[] white = Sample.Normals(Scan.Volumes * 361, 7);
        var smooth = Scan.Run(change: (voxel, t, value) => value + 0.7 * (white[361 * t + voxel] + white[361 * t + voxel + 1]), noiseSd: 0);
        var model = Scan.Model with { Prior = ActivationPrior.None, Threshold = 0.9 };

        var (fit, rough) = (model.Fit(smooth), model.Fit());

        Assert.Equal((1.5, 20), (fit.State.Data.Smoothness!.Redundancy, fit.State.Shams.Count));
        Assert.Equal((1, 3), (rough.State.Data.Smoothness!.Redundancy, rough.State.Shams.Count));
        Check.WithinErrors(0.5 / 3, fit.State.Data.Smoothness.NeighbourCorrelation, 0.005, "the mean over the axes");

        // A tenth of the voxels pass that threshold by chance, and a little more since the autoregression is estimated.
        Assert.InRange(fit.Summary.Numbers("sham_mean")[0], 32, 50);
        Assert.InRange(fit.Summary.Numbers("expected_false")[0], fit.Summary.Numbers("sham_mean")[0], fit.Summary.Numbers("sham_most")[0]);
        Assert.Equal(0, fit.Clusters.Numbers("sham_share")[0]);
        Assert.Empty(fit.Warnings);
    }

    /// <summary>
    /// With a prior that favours activation and a low threshold, noise gives many finds. A real condition with nothing in it gets as many
    /// from full chains as the shams get from their short ones.
    /// </summary>
    [Fact]
    public void ShamsFindAsMuchAsARealConditionWithNoEffect()
    {
        var model = Scan.Model with { PriorProbability = 0.4, BasisShare = 0, Threshold = 0.6, Shams = 10 };

        var summary = model.Fit(Responding(Scan.Events, _ => 0)).Summary;

        double shams = summary.Numbers("sham_mean")[0];
        Assert.InRange(shams, 5, 100);
        Check.WithinErrors(shams, summary.Numbers("active").Average(), Math.Sqrt(shams), "the finds");
    }

    [Fact]
    public void FindsThatAShamMatchesAreDoubted()
    {
        var nothing = Responding(Scan.Events, _ => 0);

        var fit = (Classical with { Shams = 20, Threshold = 0.9 }).Fit(nothing);

        Assert.Contains("may all be noise", Assert.Single(fit.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void OutlyingVolumesThatTheDesignHasNoRoomForAreFittedWithAWarning()
    {
        var notes = new Notes();
        FmriRun[] runs = [Scan.Run()];

        var design = FmriDesign.Of(runs, Classical, notes, [new([.. Enumerable.Range(0, 70)], [])]);

        Assert.Equal(FmriDesign.Of(runs, Classical, new()).Names, design.Names);
        Assert.Contains("no room", Assert.Single(notes.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("unsettled", "1, 2, 3")]
    [InlineData("blank", "80")]
    [InlineData("blank in the middle", "41, 42")]
    [InlineData("striped", "31")]
    [InlineData("moved", "51, 52, 53")]
    public void OutlyingVolumesAreModelledOut(string fault, string named)
    {
        var run = Scan.Run(change: (voxel, t, value) => (fault, t) switch
        {
            ("unsettled", < 3) => value * (1 + 0.6 * Math.Pow(0.15, t)),
            ("blank", 79) or ("blank in the middle", 40 or 41) => 0,
            ("striped", 30) or ("moved", >= 50 and < 53) => value + (voxel % 2 == 0 ? 30 : -30),
            _ => value,
        });

        var (fit, kept) = (Classical.Fit(run), (Classical with { KeepOutliers = true }).Fit(run));

        Assert.Contains(fit.Notices, notice => notice.Contains($": {named}.", StringComparison.Ordinal));
        Assert.InRange(Correlation.Pearson(Classical.Fit()["faces"].Z.Volume(), fit["faces"].Z.Volume()), 0.98, 1);
        Assert.Contains(kept.Warnings, warning => warning.Contains("fitted as they are", StringComparison.Ordinal));
        Assert.InRange(kept["faces"].Z.Volume().Max(), -10, fit["faces"].Z.Volume().Max() / 1.5);
    }

    [Fact]
    public void StrongActivationAndStepsAreNoOutliers()
    {
        var brief = new Table().With("onset", [20.0, 80, 130]).With("duration", [6.0, 6, 6]).With("trial_type", ["a", "a", "a"]);
        FmriRun[] runs = [Responding(brief, _ => 30), Scan.Run(change: (_, t, value) => value + (t < 40 ? 0 : 100))];

        Assert.All(runs, run =>
            Assert.DoesNotContain(Classical.Fit(run).Design.ColumnNames, name => name.StartsWith("volume", StringComparison.Ordinal)));
    }

    [Fact]
    public void ALastingStepAndALongBlankEndAreModelledOut()
    {
        var stepped = Classical.Fit(Scan.Run(change: (voxel, t, value) => value + (t < 33 ? 0 : voxel % 7 * 20)));
        var blank = Classical.Fit(Scan.Run(change: (_, t, value) => t < 62 ? value : 0));

        Assert.Equal("step_34", stepped.Design.ColumnNames[^1]);
        Assert.Equal(18, blank.Design.ColumnNames.Count(name => name.StartsWith("volume_", StringComparison.Ordinal)));
        Assert.All([stepped, blank], fit => Assert.InRange(fit["faces"].Found.Count(voxel => Scan.Faces(voxel) > 0), 46, 48));
        Check.Refused(() => Classical.Fit(Scan.Run(change: (_, t, value) => t == 8 ? double.NaN : value)), "volume 9");
    }

    [Fact]
    public void DroppedVolumesBearOnNothing()
    {
        var model = Classical with { DroppedVolumes = 4 };

        var spoilt = model.Fit(Scan.Run(change: (voxel, t, value) => t < 4 ? voxel % 2 == 0 ? double.NaN : 1e6 : value));

        Assert.Equal(model.Fit()["faces"].Z.Volume(), spoilt["faces"].Z.Volume());
    }

    [Fact]
    public void PercentChangePoolsRunsOfAnyBrightness()
    {
        var model = Classical with { Scale = SignalScale.Percent };

        var (alike, unlike) = (model.Fit(Scan.Run(1), Scan.Run(2)), model.Fit(Scan.Run(1), Scan.Run(2, (_, _, value) => 8 * value)));

        Check.Close(alike["faces"].Effect.Volume(), unlike["faces"].Effect.Volume(), 1e-9);
        Check.WithinErrors(100 * 4 / 500.8, unlike["faces"].Effect.Volume()[0], unlike["faces"].Sd.Volume()[0], "the change");
        Assert.Empty(unlike.Warnings);
        Check.Refused(() => model.Fit(Scan.Run(change: (_, _, value) => value - 500)), "mean removed");
    }

    [Fact]
    public void AModulatorHasItsOwnEffect()
    {
        double[] ratings = [.. Enumerable.Range(0, 14).Select(i => 3.0 + i * i % 5)];
        var events = new Table().With("onset", ratings.Select((_, i) => 10.0 * i + i % 3)).With("duration", ratings.Select(_ => 2.0))
            .With("trial_type", ratings.Select(_ => "taste"));
        var run = Responding(events.With("modulation", ratings), _ => 3) with { Events = events.With("rating", ratings) };

        var fit = (Classical with { Modulators = ["rating"] }).Fit(run);

        AssertAverage(3 * ratings.Average(), fit["taste"]);
        AssertAverage(3, fit["taste_x_rating"]);
        Check.Refused(() => (Classical with { Modulators = ["ratings"] }).Fit(run), "Did you mean");
    }

    [Fact]
    public void DerivativesTakeUpALateResponse()
    {
        var delayed = Scan.Events.With("onset", Scan.Events.Numbers("onset").Select(onset => onset + 1));
        var late = Responding(delayed, _ => 40) with { Events = Scan.Events };
        var model = Classical with { ArOrder = 0 };

        var (plain, fit) = (model.Fit(late), (model with { Derivatives = ResponseDerivatives.TimeAndDispersion }).Fit(late));

        Assert.InRange(fit["faces"].Sd.Volume().Median() / plain["faces"].Sd.Volume().Median(), 0.1, 0.6);
        Assert.Equal(["faces_derivative", "faces_dispersion"],
            fit.Design.ColumnNames.Where(name => name.StartsWith("faces_", StringComparison.Ordinal)));
        Check.Close(0, Correlation.Pearson(fit.Design.Numbers("faces"), fit.Design.Numbers("faces_derivative")));
    }

    /// <summary>With no spatial prior, a voxel's odds are its prior's times a Bayes factor.</summary>
    [Theory]
    [InlineData(ActivationPrior.Moran)]
    [InlineData(ActivationPrior.Ising)]
    public void AnImageGivesEachVoxelItsOwnPriorProbability(ActivationPrior prior)
    {
        var model = prior == ActivationPrior.Moran ? Bayesian with { BasisShare = 0 } : Bayesian with { Prior = prior, IsingStrength = 0 };

        var (even, uneven) = (model.Fit(), (model with { PriorProbabilities = Scan.Map(voxel => voxel == 119 ? 0.5 : 0.02) }).Fit());

        double Gain(int voxel) => Odds(uneven, voxel) / Odds(even, voxel);
        Assert.InRange(Gain(119), 49 / 1.2, 49 * 1.2);
        Assert.InRange(Gain(118), 1 / 1.2, 1.2);
        Check.Refused(() => (model with { PriorProbabilities = Scan.Map(_ => 50) }).Fit(), "divide by 100");

        static double Odds(FmriFit fit, int voxel) => 1 / (1 / fit["faces"].Probability!.Volume()[voxel] - 1);
    }

    private static void AssertAverage(double expected, ActivationMap map) =>
        Check.WithinErrors(expected, map.Effect.Volume().Average(), map.Sd.Volume().Average() / Math.Sqrt(360), map.Name);

    /// <summary>White noise, and the same response to every condition of some events.</summary>
    private static FmriRun Responding(Table events, Func<int, double> effect)
    {
        var task = TaskRegressors.Of(Scan.Run() with { Events = events }, new(), new()).Values;
        double[] noise = Sample.Normals(Scan.Volumes * 360, 5);
        var run = Scan.Run(change: (voxel, t, _) => 500 + noise[360 * t + voxel] + effect(voxel) * task.Sum(regressor => regressor[t]));
        return run with { Events = events };
    }
}
