using MathNet.Numerics.Statistics;

namespace Tessera.Tests;

public sealed class ImageCommandTests : IDisposable
{
    private static readonly ImageGrid Grid = new(9, 8, 6, [2, 0, 0, -8, 0, 2, 0, -7, 0, 0, 2, -5]);

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void MorphometryRecoversItsFieldsAndWritesItsMaps()
    {
        Run.Tessera([.. Simulate("morphometry"), "--contrast", "patients = age + age_ms", "--out", scratch["run"]]).Succeeded();

        foreach (string field in new[] { "field", "field_age", "field_ms" })
        {
            Assert.InRange(Correlation.Pearson(Read($"data/truth_{field}"), Read($"run/{field}_mean")), 0.9, 1);
        }

        Check.Close(Read("run/field_age_mean").Zip(Read("run/field_age_ms_mean"), (a, b) => a + b), Read("run/patients_mean"), 1e-8);
        Assert.Equal(Grid.Affine, ImageFile.Read(scratch["run/noise_sd.nii.gz"]).Grid.Affine);
        Assert.Contains("field:age.at_", File.ReadAllText(scratch["run/draws-1.csv"]), StringComparison.Ordinal);
        Directory.Delete(scratch["data"], recursive: true);
        Run.Tessera("report", scratch["run"], "--out", scratch["again.html"]).Succeeded();
        Assert.Equal(File.ReadAllText(scratch["run/report.html"]), File.ReadAllText(scratch["again.html"]));
    }

    [Fact]
    public void LesionsArePredictedAndTinyClustersRemoved()
    {
        Run.Tessera([.. Simulate("lesions"), "--out", scratch["run"]]).Succeeded();
        ImageFile.Write(
            new(Grid, Enumerable.Range(0, Grid.VoxelCount).Select(voxel => voxel is 0 or 1 or 200 ? 3f : 0).ToArray()),
            scratch["new/flair.nii"]
        );
        string[] predict =
        [
            "predict",
            scratch["run"],
            "--data",
            scratch.Write("new/subjects.csv", "belief\nflair.nii\n"),
            "--out",
            scratch["predicted"],
        ];

        Run.Tessera(predict).Succeeded();

        double slope = TableFile.Read(scratch["run/summary.csv"]).Numbers("mean")[1];
        Check.WithinErrors(8, slope, TableFile.Read(scratch["run/summary.csv"]).Numbers("sd")[1], "slope");
        Check.Close(
            Read("run/field_mean")
                .Zip(ImageFile.Read(scratch["new/flair.nii"]).Volume(), (level, belief) => 1 / (1 + Math.Exp(-level - slope * belief))),
            Read("predicted/1_flair_expected"),
            1e-6
        );
        Assert.Equal([0, 1], Read("predicted/1_flair_segmentation").Index().Where(voxel => voxel.Item > 0).Select(voxel => voxel.Index));
        Run.Tessera(predict).WasRefused("exists already");
    }

    [Fact]
    public void APointProcessHasCurvesThatItsPredictionsUse()
    {
        Run.Tessera([.. Simulate("point-process"), "--out", scratch["run"]]).Succeeded();

        Run.Tessera("predict", scratch["run"], "--data", scratch["data/subjects.csv"], "--out", scratch["predicted"]).Succeeded();

        string[] names = ["near_same", "near_other", "dna"];
        var curves = names.Select(name => TableFile.Read(scratch[$"run/effects/s_{name}.csv"]))
            .Select(curve => MathNet.Numerics.Interpolate.Linear(curve.Columns[0].Numbers, curve.Numbers("mean"))).ToList();
        double[][] values = Array.ConvertAll(names, name => Read($"data/images/{name}-001"));
        Check.Close(
            Read("run/field_mean").Select((level, voxel) => level + Sample.Sum(3, k => curves[k].Interpolate(values[k][voxel]))),
            Read("predicted/1_near_same-001_expected").Select(mean => Math.Log(mean)),
            1e-5
        );
    }

    [Theory]
    [InlineData("morphometry", FitStage.Sampling, 7)]
    [InlineData("lesions", FitStage.Warmup, 5)]
    [InlineData("point-process", FitStage.Sampling, 30)]
    public void AStoppedRunResumesOnTwoThreadsToTheSameBytes(string scenario, FitStage stage, int done)
    {
        string[] command = Simulate(scenario);
        using var stop = new CancellationTokenSource();
        var watcher = new Watcher(step => (step.Stage == stage && step.Done >= done ? stop : null)?.Cancel());
        Run.Tessera([.. command, "--out", scratch["whole"]]).Succeeded();
        using var wording = new CommandLineWording();
        Assert.Throws<OperationCanceledException>(() => ImageRegression.Fit(
            Formula.Parse(command[1], Family.Parse(command[3])), TableFile.Read(command[5]), ImageFile.Read(command[7]), null, null,
            Sids.Quick with { Draws = 40, Warmup = 20, Folder = scratch["run"] }, watcher, stop.Token));

        Run.Tessera("resume", scratch["run"], "--threads", "2").Succeeded();

        Assert.All(
            RunManifest.ListedFiles(scratch["whole/run.json"]),
            file => Assert.Equal(File.ReadAllBytes(scratch[$"whole/{file}"]), File.ReadAllBytes(scratch[$"run/{file}"]))
        );
    }

    [Theory]
    [InlineData("y ~ field()", "gaussian", "missing.nii", "There is no file")]
    [InlineData("y ~ field()", "gaussian", "other.nii", "Resample")]
    [InlineData("y ~ field()", "gaussian", "", "line 3")]
    [InlineData("y ~ field()", "bernoulli", "b.nii", "a.nii, voxel (2, 0, 0): 2 is not 0 or 1")]
    [InlineData("age ~ field()", "gaussian", "b.nii", "the response is an image")]
    [InlineData("y ~ age", "gaussian", "b.nii", "at least one field()")]
    [InlineData("y ~ field() + rw1(age)", "gaussian", "b.nii", "only covariates, s() terms")]
    [InlineData("y ~ field() + field(name=again)", "gaussian", "b.nii", "cannot be told apart")]
    [InlineData("y ~ field(by=group)", "gaussian", "b.nii", "is not a number")]
    [InlineData("y ~ factor(x) + field()", "poisson", "b.nii", "both a factor and an image")]
    [InlineData("y ~ x + I(2 * x) + field()", "poisson", "b.nii", "collinear with x")]
    public void BadInputExitsTwoAndWritesNothing(string formula, string family, string second, string phrase)
    {
        Write("a.nii", Grid, voxel => voxel % 3);
        Write("b.nii", Grid, voxel => voxel % 5);
        Write("other.nii", new(9, 8, 6), _ => 1);
        Write("mask.nii", Grid, _ => 1);
        string table = scratch.Write("t.csv", $"y,x,age,group\na.nii,b.nii,1,u\n{second},a.nii,2,v\n");

        Run.Tessera("fit", formula, "--family", family, "--data", table, "--mask", scratch["mask.nii"], "--out", scratch["run"])
            .WasRefused(phrase);

        Assert.False(Directory.Exists(scratch["run"]) && Directory.EnumerateFileSystemEntries(scratch["run"]).Any());
    }

    [Fact]
    public void ConstantAndMissingVoxelsAreLeftOutAndCounted()
    {
        var images = Enumerable.Range(0, 6).Select(subject => new Image(Grid, Sample.Normals(Grid.VoxelCount, subject)
            .Select((value, voxel) => voxel == 5 ? 3 : voxel == 6 && subject == 2 ? float.NaN : (float)value).ToArray())).ToList();

        var fit = ImageRegression.Fit(
            Formula.Parse("y ~ field()", Family.Gaussian),
            new(),
            new(Grid, Enumerable.Repeat(1f, Grid.VoxelCount).ToArray()),
            new Dictionary<string, IReadOnlyList<Image>> { ["y"] = images },
            options: Sids.Quick with
            {
                Draws = 20,
            }
        );

        Assert.Equal([5, 6], fit.Maps[0].Sd.Volume().Index().Where(voxel => !(voxel.Item > 0)).Select(voxel => voxel.Index));
        Assert.Contains(fit.Notices, notice => notice.Contains("2 voxels of the mask", StringComparison.Ordinal));
        Run.Tessera("fit", "sids74 ~ field()", "--family", "poisson", "--data", Places.Example("ncsids.csv")).WasRefused("--mask");
    }

    private double[] Read(string name) => ImageFile.Read(scratch[$"{name}.nii.gz"]).Volume();

    private void Write(string name, ImageGrid grid, Func<int, float> value) =>
        ImageFile.Write(new(grid, Enumerable.Range(0, grid.VoxelCount).Select(value).ToArray()), scratch[name]);

    private string[] Simulate(string scenario)
    {
        Write("mask.nii", Grid, _ => 1);
        string[] printed = Run.Tessera("simulate", scenario, "--mask", scratch["mask.nii"], "--out", scratch["data"])
            .Succeeded()
            .Output.Split('"');
        return
        [
            "fit",
            printed[1],
            "--family",
            printed[2].Split(' ')[2],
            "--data",
            printed[3],
            "--mask",
            printed[5],
            "--draws",
            "40",
            "--warmup",
            "20",
            "--threads",
            "1",
        ];
    }
}
