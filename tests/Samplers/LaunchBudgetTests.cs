namespace Tessera.Tests;

/// <summary>What a draw asks of a GPU. Each launch costs it some microseconds, and each wait leaves it idle.</summary>
public sealed class LaunchBudgetTests
{
    private const int Side = 12, Draws = 50;

    /// <summary>Sixteen chains take hardly more launches than four, which is what makes them nearly free.</summary>
    [Theory]
    [InlineData("moran(id, rank=10)", 0.1, 60)]
    [InlineData("bym2(id)", 0.1, 900)]
    [InlineData("joint mcar(id)", 1.2, 900)]
    [InlineData("joint mcar(id, model=multifold)", 1.2, 1200)]
    [InlineData("gaussian images", 1.1, 600)]
    [InlineData("poisson images", 1.1, 1800)]
    [InlineData("fmri", 0.3, 9)]
    public void ADrawKeepsToItsBudget(string job, double mostWaits, double mostLaunches)
    {
        var (few, many) = (PerDraw(job, chains: 4), PerDraw(job, chains: 16));

        Assert.InRange(Math.Max(few.Waits, many.Waits), 0.01, mostWaits);
        Assert.InRange(few.Launches, 0.1, mostLaunches);
        Assert.InRange(many.Launches, 0.1, 1.5 * mostLaunches);
    }

    /// <summary>From the first report of sampling to the last.</summary>
    private static (double Waits, double Launches) PerDraw(string job, int chains)
    {
        var device = TestDevices.CpuCutForThreads();
        List<(int Done, long Waits, long Launches)> seen = [];
        var watcher = new Watcher(progress =>
        {
            if (progress.Stage == FitStage.Sampling)
            {
                seen.Add((progress.Done, device.Waits, device.Launches));
            }
        });
        int draws = job.StartsWith("moran", StringComparison.Ordinal) ? 3 * Draws : Draws;
        Fit(job, new() { Chains = chains, Draws = draws, Warmup = 19, OwnDevice = () => device }, watcher);
        double between = seen[^1].Done - seen[0].Done;
        return ((seen[^1].Waits - seen[0].Waits) / between, (seen[^1].Launches - seen[0].Launches) / between);
    }

    private static FittedModel Fit(string job, FitOptions options, Watcher watcher)
    {
        if (job == "fmri")
        {
            return Fmri.Fit(new(), [Scan.Run()], options: options with { Mcse = 0.5 }, progress: watcher);
        }

        if (job.Split(' ') is [var family, "images"])
        {
            var images = family == "gaussian" ? CalibrationOfRoutes.Dense(Side, 6) : CalibrationOfRoutes.Sparse(Side);
            return images.Krylov(Formula.Parse("y ~ field()", Family.Parse(family)), options, watcher);
        }

        var graph = Graph.Lattice(Side, Side);
        var data = new Table().With("id", graph.Ids).With("a", Counts(seed: 1)).With("b", Counts(seed: 2));
        if (!job.StartsWith("joint ", StringComparison.Ordinal))
        {
            return Regression.Fit(Formula.Parse($"a ~ {job}", Family.Poisson), data, graph, options, watcher);
        }

        RegressionModel[] responses = [Formula.Parse("a ~ 1", Family.Poisson), Formula.Parse("b ~ 1", Family.Poisson)];
        return JointRegression.Fit(new(responses) { Term = Formula.ParseJoint(job["joint ".Length..]) }, data, graph, options, watcher);
    }

    private static IEnumerable<double> Counts(int seed) =>
        Sample.Normals(Side * Side, seed).Select((noise, i) => Math.Round(Math.Exp(2 + Math.Sin(5.0 * i / Side / Side) + noise / 3)));
}
