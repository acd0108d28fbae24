namespace Tessera.Tests;

/// <summary>Runs that released versions wrote. The fixtures are never rewritten: a new format gets a new folder.</summary>
public sealed class FormatTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    public static TheoryData<string> Formats => [.. Enumerable.Range(1, RunManifest.FormatVersion).Select(version => $"format-{version}")];

    public static IEnumerable<object[]> Regressions =>
        from format in Formats.Cast<string>()
        from run in new[] { ("moran", "data.csv"), ("terms", "data.csv"), ("picar", "areas.csv"), ("gp", "areas.csv") }
        select new object[] { $"{format}/{run.Item1}", $"{format}/{run.Item2}" };

    [Theory]
    [MemberData(nameof(Regressions))]
    public void AFinishedRunOpensToItsOwnResults(string name, string data)
    {
        string folder = Places.Fixture(name);
        var fit = Regression.Open(folder);
        Table summary = TableFile.Read(Path.Combine(folder, "summary.csv")), fitted = TableFile.Read(Path.Combine(folder, "fitted.csv"));

        Assert.Equal(summary.Text("parameter"), fit.Parameters.Select(parameter => parameter.Name));
        Check.Close(summary.Numbers("mean"), fit.Means());
        Check.Close(fitted.Numbers("mean"), fit.Fitted.Numbers("mean"), 1e-9);
        Check.Close(fitted.Numbers("mean"), fit.Predict(TableFile.Read(Places.Fixture(data))).Numbers("mean"), 1e-9);
    }

    /// <summary>One has its months as times. The other is of the same table, from a release that took 202012 for a plain number.</summary>
    [Theory]
    [InlineData("format-3/times")]
    [InlineData("format-3/times-as-numbers")]
    public void ARunReadsTimesAsItDidWhenItWasFitted(string name) => AFinishedRunOpensToItsOwnResults(name, "format-3/months.csv");

    [Theory]
    [MemberData(nameof(Formats))]
    public void ACheckpointResumesAndKeepsItsDraws(string format)
    {
        string path = scratch.Write("run/checkpoint.tessera", File.ReadAllBytes(Places.Fixture($"{format}/stopped/checkpoint.tessera")));
        var saved = ((RegressionState)StateFile.Read(path, RunKinds.Read)).Draws;

        var fit = (RegressionFit)FittedModel.Resume(scratch["run"]);

        Assert.InRange(saved.Count, 1, fit.Draws - 1);
        Assert.Equal(saved.Parameter(0, saved.Count).Row(1).ToArray(), fit["Intercept"].Draws(1).Take(saved.Count));
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void AnFmriRunOpensAndItsCheckpointResumes(string format)
    {
        scratch.Write("run/checkpoint.tessera", File.ReadAllBytes(Places.Fixture($"{format}/fmri-stopped/checkpoint.tessera")));

        var (opened, resumed) = ((FmriFit)FittedModel.Open(Places.Fixture($"{format}/fmri")), (FmriFit)FittedModel.Resume(scratch["run"]));

        Check.Close(
            ImageFile.Read(Places.Fixture($"{format}/fmri/a_probability.nii.gz")).Volume(), opened["a"].Probability!.Volume(), 1e-7);
        Assert.Equal(TableFile.Read(Places.Fixture($"{format}/fmri/summary.csv")).Numbers("active"), opened.Summary.Numbers("active"));
        Check.Close(opened["a"].Z.Volume(), resumed["a"].Z.Volume(), 1e-6);
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void ARunOnImagesOpensAndItsCheckpointResumes(string format)
    {
        foreach (
            string name in Enumerable
                .Range(0, 4)
                .Select(subject => $"subject-{subject}.nii.gz")
                .Concat(["subjects.csv", "images-stopped/checkpoint.tessera"])
        )
        {
            scratch.Write(name, File.ReadAllBytes(Places.Fixture($"{format}/{name}")));
        }

        var (opened, resumed) = (
            (ImageFit)FittedModel.Open(Places.Fixture($"{format}/images")),
            (ImageFit)FittedModel.Resume(scratch["images-stopped"])
        );

        Check.Close(ImageFile.Read(Places.Fixture($"{format}/images/older_sd.nii.gz")).Volume(), opened.Maps[2].Sd.Volume(), 1e-6);
        Assert.Equal(
            TableFile.Read(Places.Fixture($"{format}/images/summary.csv")).Numbers("mean"),
            opened.Parameters.Select(parameter => parameter.Mean)
        );
        Assert.Equal(opened.Parameters[^1].Draws(1).Take(5), resumed.Parameters[^1].Draws(1).Take(5));
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void AJointRunOpensAndItsCheckpointResumes(string format)
    {
        string path = scratch.Write(
            "run/checkpoint.tessera",
            File.ReadAllBytes(Places.Fixture($"{format}/joint-stopped/checkpoint.tessera"))
        );
        var saved = ((JointState)StateFile.Read(path, RunKinds.Read)).Draws;

        var (opened, resumed) = (
            (JointFit)FittedModel.Open(Places.Fixture($"{format}/joint")),
            (JointFit)FittedModel.Resume(scratch["run"])
        );

        Check.Close(
            TableFile.Read(Places.Fixture($"{format}/joint/summary.csv")).Numbers("mean"),
            opened.Parameters.Select(parameter => parameter.Mean)
        );
        Check.Close(TableFile.Read(Places.Fixture($"{format}/joint/fitted.csv")).Numbers("b.mean"), opened.Fitted.Numbers("b.mean"), 1e-9);
        Assert.InRange(saved.Count, 1, resumed.Draws - 1);
        Assert.Equal(saved.Parameter(0, saved.Count).Row(1).ToArray(), resumed.Parameters[0].Draws(1).Take(saved.Count));
    }

    /// <summary>It has written bounds, weights, a modelled dispersion, a shared term, a term by a factor and an estimated shape.</summary>
    [Fact]
    public void ARunOfCompoundLikelihoodsOpensToItsOwnResults()
    {
        string folder = Places.Fixture("format-4/compound");
        var fit = (JointFit)FittedModel.Open(folder);
        var fitted = TableFile.Read(Path.Combine(folder, "fitted.csv"));

        Check.Close(TableFile.Read(Path.Combine(folder, "summary.csv")).Numbers("mean"), fit.Parameters.Select(one => one.Mean));
        Assert.All(
            ["count.mean", "count.elpd_loo", "amount.mean", "amount.elpd_loo"],
            column => Check.Close(fitted.Numbers(column), fit.Fitted.Numbers(column), 1e-9));
    }

    /// <summary>Before format 3, the formulas of a joint model had no terms of their own.</summary>
    [Fact]
    public void AJointRunWithTermsOfItsOwnOpensToItsOwnResults()
    {
        string folder = Places.Fixture("format-3/joint-terms");

        var fit = (JointFit)FittedModel.Open(folder);

        Assert.Equal((Route.Kronecker, 0), (fit.Route, fit.Divergences));
        Assert.Contains(fit.Parameters, parameter => parameter.Name == "b.iid.precision");
        Check.Close(TableFile.Read(Path.Combine(folder, "summary.csv")).Numbers("mean"), fit.Parameters.Select(one => one.Mean));
        Check.Close(TableFile.Read(Path.Combine(folder, "fitted.csv")).Numbers("b.mean"), fit.Fitted.Numbers("b.mean"), 1e-9);
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void ACopulaRunOpensToItsOwnResults(string format)
    {
        var fit = (CopulaFit)FittedModel.Open(Places.Fixture($"{format}/copula"));

        Assert.Equal(
            TableFile.Read(Places.Fixture($"{format}/copula/summary.csv")).Numbers("q2.5"),
            fit.Parameters.Select(parameter => parameter.Lower)
        );
        Check.Close(TableFile.Read(Places.Fixture($"{format}/copula/fitted.csv")).Numbers("q97.5"), fit.Fitted.Numbers("q97.5"));
    }

    /// <summary>Format 1 had the default prior on the covariates as they stand. Its draws must not be mixed with another's.</summary>
    [Theory]
    [InlineData("format-1", false)]
    [InlineData("format-2", true)]
    public void ARunKeepsThePriorThatItWasMadeWith(string format, bool isScaled)
    {
        scratch.Write("run/checkpoint.tessera", File.ReadAllBytes(Places.Fixture($"{format}/stopped/checkpoint.tessera")));
        Regression.Open(Places.Fixture($"{format}/moran")).Save(scratch["copy"]);
        var resumed = (RegressionFit)FittedModel.Resume(scratch["run"]);

        RegressionFit[] fits = [resumed, Regression.Open(scratch["run"]), Regression.Open(scratch["copy"])];
        Assert.All(fits, fit => Assert.Equal(isScaled, fit.Compiled.CoefficientPrior.IsScaled));
        Assert.Equal(isScaled, File.ReadAllText(scratch["copy/run.json"]).Contains("divided by their spreads", StringComparison.Ordinal));
        Assert.True(Regression.Fit(resumed.Model, resumed.State.Data, resumed.State.Graph, Sids.Quick).Compiled.CoefficientPrior.IsScaled);
    }
}
