namespace Tessera.Tests;

/// <summary>Runs that released versions wrote. The fixtures are never rewritten: a new format gets a new folder.</summary>
public sealed class FormatTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("format-1/moran", "format-1/data.csv")]
    [InlineData("format-1/terms", "format-1/data.csv")]
    [InlineData("format-1/picar", "format-1/areas.csv")]
    [InlineData("format-1/gp", "format-1/areas.csv")]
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

    [Fact]
    public void ACheckpointResumesAndKeepsItsDraws()
    {
        string path = scratch.Write("run/checkpoint.tessera", File.ReadAllBytes(Places.Fixture("format-1/stopped/checkpoint.tessera")));
        var saved = ((RegressionState)StateFile.Read(path)).Draws;

        var fit = (RegressionFit)FittedModel.Resume(scratch["run"]);

        Assert.InRange(saved.Count, 1, fit.Draws - 1);
        Assert.Equal(saved.Parameter(0, saved.Count).Row(1).ToArray(), fit["Intercept"].Draws(1).Take(saved.Count));
    }

    [Fact]
    public void AnFmriRunOpensAndItsCheckpointResumes()
    {
        scratch.Write("run/checkpoint.tessera", File.ReadAllBytes(Places.Fixture("format-1/fmri-stopped/checkpoint.tessera")));

        var (opened, resumed) = ((FmriFit)FittedModel.Open(Places.Fixture("format-1/fmri")), (FmriFit)FittedModel.Resume(scratch["run"]));

        Check.Close(ImageFile.Read(Places.Fixture("format-1/fmri/a_probability.nii.gz")).Volume(), opened["a"].Probability!.Volume(), 1e-7);
        Assert.Equal(TableFile.Read(Places.Fixture("format-1/fmri/summary.csv")).Numbers("active"), opened.Summary.Numbers("active"));
        Check.Close(opened["a"].Z.Volume(), resumed["a"].Z.Volume(), 1e-6);
    }

    [Fact]
    public void ARunOnImagesOpensAndItsCheckpointResumes()
    {
        foreach (
            string name in Enumerable
                .Range(0, 4)
                .Select(subject => $"subject-{subject}.nii.gz")
                .Concat(["subjects.csv", "images-stopped/checkpoint.tessera"])
        )
        {
            scratch.Write(name, File.ReadAllBytes(Places.Fixture($"format-1/{name}")));
        }

        var (opened, resumed) = (
            (ImageFit)FittedModel.Open(Places.Fixture("format-1/images")),
            (ImageFit)FittedModel.Resume(scratch["images-stopped"])
        );

        Check.Close(ImageFile.Read(Places.Fixture("format-1/images/older_sd.nii.gz")).Volume(), opened.Maps[2].Sd.Volume(), 1e-6);
        Assert.Equal(
            TableFile.Read(Places.Fixture("format-1/images/summary.csv")).Numbers("mean"),
            opened.Parameters.Select(parameter => parameter.Mean)
        );
        Assert.Equal(opened.Parameters[0].Draws(1).Take(5), resumed.Parameters[0].Draws(1).Take(5));
    }

    [Fact]
    public void AJointRunOpensAndItsCheckpointResumes()
    {
        string path = scratch.Write(
            "run/checkpoint.tessera",
            File.ReadAllBytes(Places.Fixture("format-1/joint-stopped/checkpoint.tessera"))
        );
        var saved = ((JointState)StateFile.Read(path)).Draws;

        var (opened, resumed) = (
            (JointFit)FittedModel.Open(Places.Fixture("format-1/joint")),
            (JointFit)FittedModel.Resume(scratch["run"])
        );

        Check.Close(
            TableFile.Read(Places.Fixture("format-1/joint/summary.csv")).Numbers("mean"),
            opened.Parameters.Select(parameter => parameter.Mean)
        );
        Check.Close(TableFile.Read(Places.Fixture("format-1/joint/fitted.csv")).Numbers("b.mean"), opened.Fitted.Numbers("b.mean"), 1e-9);
        Assert.InRange(saved.Count, 1, resumed.Draws - 1);
        Assert.Equal(saved.Parameter(0, saved.Count).Row(1).ToArray(), resumed.Parameters[0].Draws(1).Take(saved.Count));
    }

    [Fact]
    public void ACopulaRunOpensToItsOwnResults()
    {
        var fit = (CopulaFit)FittedModel.Open(Places.Fixture("format-1/copula"));

        Assert.Equal(
            TableFile.Read(Places.Fixture("format-1/copula/summary.csv")).Numbers("q2.5"),
            fit.Parameters.Select(parameter => parameter.Lower)
        );
        Check.Close(TableFile.Read(Places.Fixture("format-1/copula/fitted.csv")).Numbers("q97.5"), fit.Fitted.Numbers("q97.5"));
    }
}
