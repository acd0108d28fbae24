using System.Diagnostics;

namespace Tessera.Tests;

/// <summary>Ranks on this machine, which talk through shared memory and the loopback interface.</summary>
public sealed class ClusterTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [SkippableTheory]
    [InlineData("regression", "draws-18.csv")]
    [InlineData("fmri", "faces_probability.nii.gz")]
    [InlineData("bootstrap", "draws-1.csv")]
    public void OneThreadTwoThreadsAndTwoRanksWriteTheSameResults(string job, string file)
    {
        string[] command = Command(job);

        var alone = Run.Tessera([.. command, "--threads", "1", "--out", scratch["one"]]).Succeeded();
        Run.Tessera([.. command, "--threads", "2", "--out", scratch["two"]]).Succeeded();
        var shared = ChildProcess.Run(Places.Program("mpirun"), Ranks(2, [.. command, "--threads", "1", "--out", scratch["ranks"]]));

        Assert.True(shared.ExitCode == 0, shared.Error);
        Assert.Equal(alone.Output.Split('\n').Length, shared.Output.Split('\n').Length);
        Assert.DoesNotContain("ranks had work", shared.Error, StringComparison.Ordinal);
        Assert.All(
            ["summary.csv", file],
            name => Assert.All(["two", "ranks"], other => Assert.Equal(Bytes("one", name), Bytes(other, name)))
        );
    }

    [SkippableTheory]
    [InlineData("regression", "draws-18.csv", 3)]
    [InlineData("fmri", "faces_probability.nii.gz", 1)]
    public void ALostRankEndsTheJobAndResumingLosesNothing(string job, string file, int ranks)
    {
        string[] command = [.. Command(job, draws: 1000), "--threads", "1"];
        Run.Tessera([.. command, "--out", scratch["whole"]]).Succeeded();

        // The last rank starts through a shell, which notes its process.
        string[] tool = [.. command, "--out", scratch["run"], "--checkpoint-every", "0"];
        using var mpirun = ChildProcess.Start(
            Places.Program("mpirun"),
            [
                "--mca",
                "odls_base_sigkill_timeout",
                "3",
                .. Ranks(1, tool),
                ":",
                "-n",
                "1",
                "sh",
                "-c",
                "echo $$ > \"$0\"; exec \"$@\"",
                scratch["pid"],
                .. Tool(tool),
            ]
        );
        var error = mpirun.StandardError.ReadToEndAsync();
        WaitForCheckpoints(mpirun, 3);
        Process.GetProcessById(int.Parse(File.ReadAllText(scratch["pid"]))).Kill();
        mpirun.WaitForExit();

        Assert.NotEqual(0, mpirun.ExitCode);
        Assert.Matches("error: .*lost.*tessera resume", error.GetAwaiter().GetResult());
        Assert.False(File.Exists(scratch["run/run.json"]));
        var resumed = ChildProcess.Run(Places.Program("mpirun"), Ranks(ranks, ["resume", scratch["run"]]));
        Assert.True(resumed.ExitCode == 0, resumed.Error);
        Assert.All(["summary.csv", file], name => Assert.Equal(Bytes("whole", name), Bytes("run", name)));
    }

    [SkippableFact]
    public void AnErrorOnAnyRankIsReportedOnce()
    {
        scratch.Write("taken/summary.csv", "mine");
        string[] other = [.. Run.Example.Select(word => word.Replace("ncsids.csv", "absent.csv", StringComparison.Ordinal))];

        Fails(Ranks(2, [.. Run.Example, "--out", scratch["taken"]]), 2, "already holds results");
        Fails([.. Ranks(1, Run.Example), ":", "-n", "1", .. Tool(other)], 1, "Rank 1 left the job: ");
        Fails([.. Ranks(1, Run.Example), ":", "-n", "1", .. Tool([.. Run.Example, "--seed", "2"])], 2, "different input files or seeds");

        static void Fails(string[] arguments, int exitCode, string phrase)
        {
            var job = ChildProcess.Run(Places.Program("mpirun"), arguments);
            Assert.Equal(exitCode, job.ExitCode);
            Assert.Contains(
                phrase,
                Assert.Single(job.Error.Split('\n'), line => line.StartsWith("error:", StringComparison.Ordinal)),
                StringComparison.Ordinal
            );
        }
    }

    [Fact]
    public void GroupsOfChainsAreDistinctAndOfOnePosterior()
    {
        var model = Formula.Parse(Sids.Formula, Family.Poisson);

        var (few, many) = (
            Regression.Fit(model, Sids.Data, Sids.Graph, Sids.Quick),
            Regression.Fit(model, Sids.Data, Sids.Graph, Sids.Quick with { Chains = 19, Seed = 2 })
        );

        Assert.Equal(19, Enumerable.Range(0, 19).Select(chain => many["Intercept"].Draws(chain)[^1]).Distinct().Count());
        Assert.All(few.Parameters.Zip(many.Parameters), pair =>
            Check.WithinErrors(pair.First.Mean, pair.Second.Mean, double.Hypot(pair.First.Mcse, pair.Second.Mcse), pair.First.Name));
    }

    private static string[] Tool(string[] arguments) =>
        [ChildProcess.Dotnet, Path.Combine(AppContext.BaseDirectory, "tessera.dll"), .. arguments];

    internal static string[] Ranks(int count, string[] arguments) =>
        [
            .. Environment.IsPrivilegedProcess ? ["--allow-run-as-root"] : Array.Empty<string>(),
            "--oversubscribe",
            "--bind-to",
            "none",
            "--mca",
            "pml",
            "ob1",
            "--mca",
            "btl",
            "self,vader",
            "--mca",
            "oob_tcp_if_include",
            "lo",
            "-n",
            $"{count}",
            .. Tool(arguments),
        ];

    private string[] Command(string job, int draws = 100)
    {
        string[] map = ["--data", Places.Example("ncsids.csv"), "--graph", Places.Example("ncsids.gal")];
        if (job == "fmri")
        {
            Run.Tessera("simulate", "fmri-edges", "--out", scratch["scan"]).Succeeded();
        }

        return job switch
        {
            "regression" =>
            [
                "fit",
                "sids74 ~ offset(log(births74)) + bym2(id)",
                .. map,
                "--family",
                "poisson",
                "--chains",
                "18",
                "--draws",
                $"{draws}",
            ],
            "fmri" =>
            [
                "fmri",
                "--bold",
                scratch["scan/bold.nii.gz"],
                "--events",
                scratch["scan/events.tsv"],
                "--parcel-size",
                "100",
                "--draws",
                $"{draws}",
            ],
            _ => ["copula", "sids74 ~ offset(log(births74))", .. map, "--id", "id", "--draws", $"{draws}"],
        };
    }

    private byte[] Bytes(string folder, string name) => File.ReadAllBytes(scratch[$"{folder}/{name}"]);

    private void WaitForCheckpoints(Process job, int count)
    {
        HashSet<DateTime> times = [];
        while (times.Count <= count && !job.WaitForExit(2))
        {
            times.Add(File.GetLastWriteTimeUtc(scratch["run/checkpoint.tessera"]));
        }
    }
}
