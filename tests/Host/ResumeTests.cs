namespace Tessera.Tests;

public sealed class ResumeTests : IDisposable
{
    private const string Joint = "nonwhite74 + moran(id, rank=6)", Hamiltonian = "moran(id, rank=30, precision=gamma(shape=1, rate=50))";
    private const string Sparse = "s(nonwhite74, knots=5) + bym2(id)";

    private static readonly string[] Results = ["draws-1.csv", "draws-4.csv", "summary.csv", "fitted.csv", "report.html"];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(Joint, FitStage.Warmup, 0)]
    [InlineData(Joint, FitStage.Sampling, 600)]
    [InlineData(Hamiltonian, FitStage.Warmup, 70)]
    [InlineData(Hamiltonian, FitStage.Sampling, 100)]
    [InlineData(Hamiltonian, FitStage.Summary, 0)]
    [InlineData(Sparse, FitStage.Warmup, 0)]
    [InlineData(Sparse, FitStage.Warmup, 70)]
    [InlineData(Sparse, FitStage.Sampling, 100)]
    public void AStoppedRunResumesToTheSameBytes(string effects, FitStage stage, int done)
    {
        var options = Sids.Quick with { Mcse = effects == Joint ? 15 : null };
        Sids.Fit(effects, options: options with { Folder = scratch["whole"] });
        Stop(effects, options, stage, done);
        Assert.Equal(["checkpoint.tessera"], Directory.GetFileSystemEntries(scratch["run"]).Select(Path.GetFileName));

        FittedModel.Resume(scratch["run"], threads: 2);
        AssertSameResults();
    }

    [SkippableTheory]
    [InlineData("KILL", 137)]
    [InlineData("TERM", 1)]
    public void AKilledProcessResumesToTheSameBytes(string signal, int exitCode)
    {
        string kill = Places.Program("kill"), checkpoint = scratch["run/checkpoint.tessera"];
        string[] command = [.. Run.Example, "--draws", "30000", "--threads", "1", "--quiet", "--checkpoint-every", "0"];
        using var process = ChildProcess.Start(
            ChildProcess.Dotnet,
            [typeof(Cli.Tool).Assembly.Location, .. command, "--out", scratch["run"]]
        );

        // Freezing the process while looking keeps it from finishing between the look and the signal.
        while (!process.HasExited && !HasDraws())
        {
            ChildProcess.Run("sh", "-c", $"kill -CONT {process.Id}; sleep 0.02; kill -STOP {process.Id}");
        }

        ChildProcess.Run(kill, $"-{signal}", $"{process.Id}");
        ChildProcess.Run(kill, "-CONT", $"{process.Id}");
        process.WaitForExit();
        Assert.Equal(exitCode, process.ExitCode);
        Assert.False(File.Exists(scratch["run/summary.csv"]));

        Run.Tessera("resume", scratch["run"]).Succeeded();
        Run.Tessera([.. command, "--out", scratch["whole"]]).Succeeded();
        AssertSameResults();

        bool HasDraws() => File.Exists(checkpoint) && new FileInfo(checkpoint).Length > 100_000;
    }

    [Fact]
    public void ChainsThatCannotBeContinuedExactlyKeepTheirDrawsAndStartAfresh()
    {
        var whole = Sids.Fit(Joint);
        Stop(Joint, Sids.Quick, FitStage.Sampling, 200);
        var state = StateFile.Read(scratch["run/checkpoint.tessera"], RunKinds.Read);
        state.Sampler[0]++;
        StateFile.Write(scratch["run/checkpoint.tessera"], state);

        var fit = (RegressionFit)FittedModel.Resume(scratch["run"]);
        var (draws, original) = (fit["Intercept"].Draws(0), whole["Intercept"].Draws(0));
        Assert.Equal(original.Take(200), draws.Take(200));
        Assert.Empty(draws.Skip(200).Intersect(original));
        Assert.Contains(fit.Notices, notice => notice.Contains("warmed up again", StringComparison.Ordinal));
    }

    [Fact]
    public void AnUnfinishedRunIsProtectedAndAChangedInputRefused()
    {
        File.Copy(Places.Example("ncsids.csv"), scratch["data.csv"]);
        Stop(Joint, Sids.Quick, FitStage.Sampling, 100, TableFile.Read(scratch["data.csv"]));
        Check.Refused(() => Sids.Fit(Joint, options: Sids.Quick with { Folder = scratch["run"] }), "FittedModel.Resume", "overwrite");
        Check.Refused(() => Regression.Open(scratch["run"]), "has not finished");

        File.AppendAllText(scratch["data.csv"], "\n");
        Check.Refused(() => FittedModel.Resume(scratch["run"]), "data.csv has changed");
        File.Delete(scratch["data.csv"]);
        Assert.Equal(Sids.Fit(Joint).Means(), ((RegressionFit)FittedModel.Resume(scratch["run"])).Means());
    }

    [Fact]
    public void TwoRunsCannotShareAFolder()
    {
        var options = Sids.Quick with { Folder = scratch["run"], Overwrite = true };
        var intruder = new Watcher(step =>
        {
            if (step is { Stage: FitStage.Sampling, Done: 0 })
            {
                Check.Refused(() => Sids.Fit("1", options: options), "Another run is using");
            }
        });
        Regression.Fit(Sids.Model(Joint), Sids.Data, Sids.Graph, options, intruder);
        Assert.Contains(intruder.Seen, step => step is { Stage: FitStage.Sampling, Done: 0 });
    }

    [SkippableFact]
    public void AFullDiskLosesNeitherTheOldResultsNorTheNewRun()
    {
        Skip.IfNot(File.Exists("/dev/full"), "This system has no /dev/full.");
        string[] command = [.. Run.Example, "--overwrite", "--quiet", "--seed"];
        Run.Tessera([.. command, "1", "--out", scratch["run"]]).Succeeded();
        string old = File.ReadAllText(scratch["run/summary.csv"]);
        Directory.CreateDirectory(scratch["run/.staging"]);
        File.CreateSymbolicLink(scratch["run/.staging/draws-2.csv.partial"], "/dev/full");

        var failed = Run.Tessera([.. command, "2", "--out", scratch["run"]]);
        Assert.Equal(1, failed.ExitCode);
        Assert.Matches("^error: .*No space left.*tessera resume[^\n]*\n$", failed.Error);
        Assert.Equal(old, File.ReadAllText(scratch["run/summary.csv"]));
        Assert.Contains("the old results", Run.Tessera("report", scratch["run"]).Succeeded().Error, StringComparison.Ordinal);

        Run.Tessera("resume", scratch["run"]).Succeeded();
        Run.Tessera([.. command, "2", "--out", scratch["whole"]]).Succeeded();
        AssertSameResults();
    }

    [Fact]
    public void AnyDamageToASavedRunIsRefused()
    {
        Sids.Fit("1", options: Sids.Quick with { Draws = 20 }).Save(scratch["run"]);
        byte[] whole = File.ReadAllBytes(scratch["run/posterior.tessera"]);
        Property.Damaged(whole).Seeded(300, bytes =>
        {
            scratch.Write("run/posterior.tessera", bytes);
            Assert.Equal(bytes.SequenceEqual(whole), Property.UnlessRefused(() => Regression.Open(scratch["run"])) is not null);
        });
    }

    private void Stop(string effects, FitOptions options, FitStage stage, int done, Table? data = null)
    {
        using var stop = new CancellationTokenSource();
        var watcher = new Watcher(step => (step.Stage == stage && step.Done >= done ? stop : null)?.Cancel());
        var stopped = Assert.Throws<OperationCanceledException>(() =>
            Regression.Fit(
                Sids.Model(effects),
                data ?? Sids.Data,
                Sids.Graph,
                options with
                {
                    Folder = scratch["run"],
                },
                watcher,
                stop.Token
            )
        );
        Assert.Contains("FittedModel.Resume", stopped.Message, StringComparison.Ordinal);
    }

    private void AssertSameResults()
    {
        Assert.All(Results, file => Assert.Equal(File.ReadAllText(scratch[$"whole/{file}"]), File.ReadAllText(scratch[$"run/{file}"])));
        Assert.False(File.Exists(scratch["run/checkpoint.tessera"]));
    }
}
