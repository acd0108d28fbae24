namespace Tessera.Tests;

public sealed class FmriCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void TheSimulatedExampleIsFittedAndItsFolderOpensAgain()
    {
        Run.Tessera("simulate", "fmri-4", "--out", scratch["data"]).Succeeded();

        var run = Run.Tessera(
                "fmri",
                "--bold",
                scratch["data/bold.nii.gz"],
                "--events",
                scratch["data/events.tsv"],
                "--hrf",
                "gamma",
                "--out",
                scratch["run"]
            )
            .Succeeded();

        Assert.Contains("The chains converged.", run.Output, StringComparison.Ordinal);
        double[] truth = ImageFile.Read(scratch["data/truth_faces.nii.gz"]).Volume(),
            active = ImageFile.Read(scratch["run/faces_active.nii.gz"]).Volume();
        Assert.InRange(truth.Zip(active).Count(voxel => voxel.First > 0 != voxel.Second > 0), 0, 5);
        Assert.Equal(active.Sum(), TableFile.Read(scratch["run/summary.csv"]).Numbers("active")[0]);
        Directory.Delete(scratch["data"], recursive: true);
        Run.Tessera("report", scratch["run"], "--out", scratch["again.html"]).Succeeded();
        Assert.Equal(File.ReadAllText(scratch["run/report.html"]), File.ReadAllText(scratch["again.html"]));
        Run.Tessera("compare", scratch["run"], scratch["run"]).WasRefused("has no LOO");
    }

    [Theory]
    [InlineData("moran", FitStage.Warmup, 20)]
    [InlineData("moran", FitStage.Sampling, 60)]
    [InlineData("moran", FitStage.Sampling, 230)]
    [InlineData("ising", FitStage.Sampling, 50)]
    public void AStoppedRunResumesOnTwoThreadsToTheSameBytes(string prior, FitStage stage, int done)
    {
        var (model, options) = (
            Scan.Model with
            {
                Prior = Enum.Parse<ActivationPrior>(prior, ignoreCase: true),
                Contrasts = [Formula.ParseContrast("faces - shapes")],
            },
            Scan.Quick with
            {
                Mcse = 0.008,
            }
        );
        using var stop = new CancellationTokenSource();
        var watcher = new Watcher(step => (step.Stage == stage && step.Done >= done ? stop : null)?.Cancel());
        Fmri.Fit(model, [Scan.Run()], options: options with { Folder = scratch["whole"] });
        Assert.Throws<OperationCanceledException>(() =>
            Fmri.Fit(model, [Scan.Run()], null, null, options with { Folder = scratch["run"] }, watcher, stop.Token)
        );

        Run.Tessera("resume", scratch["run"], "--threads", "2").Succeeded();

        Assert.All(
            RunManifest.ListedFiles(scratch["whole/run.json"]),
            file => Assert.Equal(File.ReadAllBytes(scratch[$"whole/{file}"]), File.ReadAllBytes(scratch[$"run/{file}"]))
        );
        Assert.InRange(TableFile.Read(scratch["run/summary.csv"]).Numbers("mcse_q99").Max(), 0.002, 0.008);
    }

    [Fact]
    public void ARunThatMissesItsTargetSaysSo()
    {
        var run = Run.Tessera([.. Scan.Command(scratch), "--spatial-precision", "gamma(shape=50, rate=5e7)", "--quiet"]).Succeeded();

        Assert.StartsWith("warning: The run has not converged", run.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void ReplacingARunLeavesNoneOfItsMapsAndNamesStayText()
    {
        string[] command = [.. Scan.Command(scratch), "--out", scratch["run"]];
        Run.Tessera(command).Succeeded();
        scratch.Write("events.tsv", Scan.EventsText.Replace("faces", "=<script>/../x"));

        Run.Tessera(command).WasRefused("--overwrite");
        Run.Tessera([.. command, "--overwrite", "--prior", "none"]).Succeeded();

        Assert.Equal(
            ["__script_____x_z.nii.gz", "shapes_z.nii.gz"],
            Directory.GetFiles(scratch["run"], "*_z.nii.gz").Select(Path.GetFileName).Order(StringComparer.Ordinal)
        );
        Assert.Empty(Directory.GetFiles(scratch["run"], "*_probability.nii.gz"));
        Assert.DoesNotContain("<script>", File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal);
        Assert.Contains("\n'=<script>", File.ReadAllText(scratch["run/clusters.csv"]), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--ar|6", "from 0 to 5")]
    [InlineData("--high-pass|0.008", "not a frequency")]
    [InlineData("--tr|2000", "in seconds")]
    [InlineData("--fdr|0.05|--threshold|0.9", "Keep one")]
    [InlineData("--contrast|faces - shape", "Did you mean 'shapes'?")]
    [InlineData("--contrast|faces * shapes", "weighted sum")]
    [InlineData("--contrast|faces - shapes|--maks|m.nii", "Did you mean '--mask'?")]
    [InlineData("--events|second.tsv", "one for each run")]
    [InlineData("--spatial-precision|normal(sd=1)", "gamma()")]
    public void BadUsageExitsTwoAndWritesNothing(string arguments, string phrase)
    {
        Run.Tessera([.. Scan.Command(scratch), "--out", scratch["run"], .. arguments.Split('|')]).WasRefused(phrase);

        Assert.False(Directory.Exists(scratch["run"]));
    }
}
