namespace Tessera.Perf;

/// <summary>Musgrove's covariance selection, and his copula regression.</summary>
internal static class CopulaBenchmarks
{
    private const string Cancer = "observed ~ offset(log(expected)) + ses";

    private static string SloveniaTable => Bench.Data("areal/slovenia/slovenia.csv");

    private static string SloveniaGraph => Bench.Data("areal/slovenia/slovenia.gal");

    public static void Speed()
    {
        Target.AtMost("40 × 40 at ρ = 0.7, seconds", Select(40).WallSeconds, 1.5);
        var large = Select(100);
        Target.AtMost("100 × 100, seconds", large.WallSeconds, 30);
        Target.AtMost("100 × 100, GB", large.PeakGigabytes, 1);
        foreach (string[] options in new[] { ["--estimator", "bootstrap"], ["--estimator", "published"], new[] { "--dependence", "car" } })
        {
            var usage = Bench.Run(["copula", Cancer, "--data", SloveniaTable, "--graph", SloveniaGraph, "--id", "id", .. options]);
            Console.Write(File.ReadAllText(Bench.Scratch("run/summary.csv")));
            Target.AtMost($"Slovenia, {options[1]}, seconds", usage.WallSeconds, 10);
        }

        static Usage Select(int side) => Bench.Tessera("covsel", "--graph", $"lattice:{side}x{side}", "--rho", "0.7");
    }

    /// <summary>Tables 3.1 and 3.2. The last numbers are the biases that he found in ρ.</summary>
    public static void Study()
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        var model = new CopulaModel(Formula.Parse(Cancer, Family.Poisson) with { Id = "id" });
        var lattice = CopulaScenario.All["copula-lattice"];
        var slovenia = new CompiledCopula(
            model,
            TableFile.Read(SloveniaTable),
            new(device, GraphFile.Read(SloveniaGraph), new(), default)
        ).Data;
        Repeat(device, "Table 3.1", slovenia, [0.2, -0.2, 1, 0.5], 600, 0.066);
        Repeat(device, "Slovenia at our own estimates", slovenia, [0.157, -0.136, 1.2, 0.16], 300, 0.066);
        Repeat(device, "Table 3.2", lattice.Blank(Graph.Lattice(lattice.Side, lattice.Side)), lattice.Truth, 200, 0.055);
    }

    /// <summary>The published estimator is slower, and gets half of the data sets.</summary>
    private static void Repeat(Device device, string name, AreaData design, double[] truth, int dataSets, double publishedBias)
    {
        using var memory = new Workspace(device);
        var (copula, counts) = (
            new CopulaGrid(memory, design.Adjacency, isCar: false, default),
            new GammaPoissonCounts(design.Means(truth), truth[2])
        );
        var all = Setting(0, dataSets)
            .Repeat(batch => counts.Draw(copula, copula.Nearest(truth[3]), seed: 0, batch).Transpose().Values.Chunk(design.Count))
            .ConvertAll(y => design with { Y = y });
        var ours = all.Select((data, k) =>
        {
            using var scratch = new Workspace(device);
            return new CalibratedEstimator(scratch, data, copula, Setting(k + 1, 128)).Fit().Estimates;
        }).ToList();
        Summarise("the default", ours, isJudged: true);
        Target.AtMost(
            "  ρ's bias, over half the published one",
            Math.Abs(ours.Average(fit => fit[3, 0]) - truth[3]) / (publishedBias / 2),
            1
        );
        Summarise("as published", [.. all.Take(dataSets / 2).SelectMany(Published)], isJudged: false);

        BootstrapSetting Setting(int seed, int replicates) => new(device, replicates, (ulong)seed, new(), _ => { }, default);

        Matrix[] Published(AreaData data, int k)
        {
            try
            {
                return [new TwoStageEstimator(data, copula, Setting(k + 1, 128)).Fit().Estimates];
            }
            catch (TesseraInputException)
            {
                return [];
            }
        }

        void Summarise(string estimator, List<Matrix> fits, bool isJudged)
        {
            Console.WriteLine($"{name}, {estimator}, {fits.Count} data sets:");
            foreach (var (j, parameter) in new[] { "β₀", "β₁", "ν", "ρ" }.Index())
            {
                var (mean, variance) = ChainDiagnostics.Moments([.. fits.Select(fit => fit[j, 0])]);
                double below = fits.Average(fit => fit[j, 3] < truth[j] ? 100 : 0),
                    above = fits.Average(fit => fit[j, 2] > truth[j] ? 100 : 0),
                    error = 100 * Math.Sqrt(0.95 * 0.05 / fits.Count);
                string line =
                    $"  {parameter} = {truth[j]}: mean {mean:F3}, median {Median(j, 0):F3}, sd {Math.Sqrt(variance):F3}, median se {Median(j, 1):F3}; "
                    + $"covers {100 - below - above:F1}% ({below:F1}% too low, {above:F1}% too high)";
                Action<string> say = isJudged
                    ? text => Target.AtMost($"{text}; errors outside 92–98%", Math.Max(0, Math.Abs(below + above - 5) - 3) / error, 2)
                    : Console.WriteLine;
                say(line);
            }

            double Median(int j, int column) => fits.Select(fit => fit[j, column]).Order().ElementAt(fits.Count / 2);
        }
    }
}
