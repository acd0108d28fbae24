using System.Diagnostics;
using System.IO.Compression;

namespace Tessera.Perf;

/// <summary>Checks of results and of behaviour that take too long for the tests.</summary>
internal static class TrustBenchmarks
{
    private static readonly FitOptions OnCpu = new() { Device = DeviceKind.Cpu };

    /// <summary>
    /// BYM2's LOO beside fits that really lack the rows: every Scottish district alone, and New York's tracts ten at a time.
    /// </summary>
    public static void LeaveOneOut()
    {
        Compare("scotland", "observed ~ offset(log(expected)) + aff + bym2(id)", refits: 56, rowsEach: 1);
        Compare("nyc", "events ~ offset(log(exposure)) + bym2(id)", refits: 20, rowsEach: 10);
    }

    /// <summary>The time from SIGTERM to the tool's end, at moments spread over every stage of some large fits.</summary>
    public static void Stopping()
    {
        string folder = Bench.Data("areal/spain-lung"), spain = Bench.Scratch("spain-lung.csv");
        using (var packed = new GZipStream(File.OpenRead(Path.Combine(folder, "spain-lung.csv.gz")), CompressionMode.Decompress))
        using (var plain = File.Create(spain))
        {
            packed.CopyTo(plain);
        }

        string[] inSpain = ["--data", spain, "--graph", Path.Combine(folder, "spain-lung.gal")];
        const string MainEffects = "observed ~ offset(log(expected)) + bym2(id) + rw1(year)";
        Stop("Spain, type 4", [$"{MainEffects} + spacetime(id, year, type=4)", .. inSpain], [1, 3, 6, 10, 15, 22, 30, 60]);
        Stop("Spain, main effects", [MainEffects, .. inSpain, "--draws", "50", "--warmup", "50"], [3, 6, 9, 12, 15]);
        Stop("A million rows", ["y ~ x + g", "--data", LongTable(), "--draws", "50"], [1, 3, 5, 7, 10, 14]);
    }

    private static void Compare(string map, string formula, int refits, int rowsEach)
    {
        var data = TableFile.Read(Bench.Data($"areal/{map}/{map}.csv"));
        var graph = GraphFile.Read(Bench.Data($"areal/{map}/{map}.gal"));
        var model = Formula.Parse(formula, Family.Poisson);
        var fit = Regression.Fit(model, data, graph, OnCpu);
        int[] order = [.. Enumerable.Range(0, data.RowCount)];
        new Random(1).Shuffle(order);
        List<(double Estimate, double Refit)> rows = [];
        foreach (int[] heldOut in order.Chunk(rowsEach).Take(refits))
        {
            var blanked = data.Numbers(model.Response.Label).Select((y, row) => heldOut.Contains(row) ? double.NaN : y);
            var without = Regression.Fit(model, data.With(model.Response.Label, blanked), graph, OnCpu with { Draws = 10_000 / rowsEach });
            rows.AddRange(
                heldOut.Select(row => (fit.Fitted.Numbers("elpd_loo")[row], HeldOutDensity(without, row, fit.Compiled.Responses.Y[row]))));
        }

        double error = InformationCriteria.StandardErrorOfSum(rows.Select(row => row.Estimate - row.Refit));
        Console.WriteLine(
            $"{map}, {rows.Count} rows: elpd {rows.Sum(row => row.Estimate):F1}, and {rows.Sum(row => row.Refit):F1} by refits "
                + $"(difference's error {error:F2}); {fit.Criteria.UnreliableRows} of all {data.RowCount} rows are unreliable");
        Target.AtMost($"{map}: LOO's mean error in a row", Math.Abs(rows.Average(row => row.Estimate - row.Refit)), 0.02);
    }

    /// <summary>
    /// The log of the mean of the count's probability over a refit's draws. For a count far in the tail a handful of draws would decide
    /// that, so it is then integrated over a normal with the draws' mean and sd.
    /// </summary>
    private static double HeldOutDensity(RegressionFit without, int row, double y)
    {
        const int FewestEffective = 20, Nodes = 100_000;
        var design = without.Compiled.Design.SelectRows([row]);
        var draws = without.State.Draws.Stacked();
        double offset = without.Compiled.Responses.Offset[row];
        double[] predictors = [.. Enumerable.Range(0, draws.Rows).Select(draw => offset + design.Apply(draws.Row(draw))[0])];
        double[] probabilities = Array.ConvertAll(predictors, Probability);
        double plain = Math.Log(probabilities.Average());
        if (Math.Pow(probabilities.Sum(), 2) / Vectors.Dot(probabilities, probabilities) >= FewestEffective)
        {
            return plain;
        }

        var (mean, variance) = ChainDiagnostics.Moments(predictors);
        var quantiles = Enumerable.Range(0, Nodes).Select(node => 20.0 * node / Nodes - 10);
        double integral =
            20 * quantiles.Average(z => Math.Exp(-z * z / 2 - Normal.LogRootTwoPi) * Probability(mean + z * Math.Sqrt(variance)));
        Console.WriteLine($"row {row} is in the refit's tail: {plain:F2} from its draws, and {Math.Log(integral):F2} from their normal");
        return Math.Log(integral);

        double Probability(double eta) => MathNet.Numerics.Distributions.Poisson.PMF(Math.Exp(eta), (int)y);
    }

    private static string LongTable()
    {
        var random = new Random(1);
        var rows = Enumerable.Range(0, 1_000_000).Select(_ => $"{random.Next(10)},{random.NextDouble():F5},g{random.Next(5)}");
        File.WriteAllLines(Bench.Scratch("long.csv"), rows.Prepend("y,x,g"));
        return Bench.Scratch("long.csv");
    }

    private static void Stop(string job, string[] arguments, int[] moments)
    {
        List<double> waits = [];
        foreach (int moment in moments)
        {
            using var process = Bench.Start(["fit", .. arguments, "--family", "poisson"]);
            if (process.WaitForExit(TimeSpan.FromSeconds(moment)))
            {
                break;
            }

            var clock = Stopwatch.StartNew();
            Bench.Execute("kill", "-TERM", $"{process.Id}");
            process.WaitForExit();
            waits.Add(clock.Elapsed.TotalSeconds);
            Console.WriteLine($"{job}, after {moment} s: {waits[^1]:F2} s; {process.StandardError.ReadToEnd().Split('.')[0]}");
        }

        Target.AtMost($"{job}: the longest wait, in seconds", waits.Max(), 2);
    }
}
