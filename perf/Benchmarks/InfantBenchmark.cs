namespace Tessera.Perf;

/// <summary>Hughes and Haran's example on one thread. Stan and Tessera take turns, and medians are compared.</summary>
internal static class InfantBenchmark
{
    public static readonly string[] Covariates = ["low_weight_rate", "black", "hispanic", "gini", "affluence", "stability"];

    public static void Run()
    {
        string folder = Bench.Data("areal/infant");
        string[] command =
        [
            $"deaths ~ offset(log(births)) + {string.Join(" + ", Covariates)} + moran(id, rank=50)", "--family", "poisson",
            "--data", Path.Combine(folder, "infant.csv"), "--graph", Path.Combine(folder, "infant.gal"), "--threads", "1",
            "--coef-prior", "normal(sd=10)",
        ];
        List<(double StanRate, double StanCpu, double Rate, double Cpu)> runs = [];
        for (int seed = 1; seed <= 5; seed++)
        {
            double[] stan = Bench.R("infant.R", folder, Bench.Scratch("infant-stan.rds"), $"{seed}");
            var (usual, longer) = (
                Bench.Fit([.. command, "--seed", $"{seed}"]),
                Bench.Fit([.. command, "--seed", $"{seed}", "--draws", "10000"])
            );
            Console.WriteLine($"Stan            least ESS {stan[0]:F0}; sampling {stan[1]:F2} s; in all {stan[2]:F2} CPU s");
            Console.WriteLine($"default         {usual}\n--draws 10000   {longer}");
            runs.Add((stan[0] / stan[1], stan[2], longer.LeastEss / longer.Sampling, usual.Usage.CpuSeconds));
        }

        double stanRate = runs.Select(run => run.StanRate).Median(), rate = runs.Select(run => run.Rate).Median();
        double stanCpu = runs.Select(run => run.StanCpu).Median(), cpu = runs.Select(run => run.Cpu).Median();
        Target.AtLeast($"ESS per second of sampling, {rate:F0} over Stan's {stanRate:F0}", rate / stanRate, 100);
        Target.AtMost($"CPU time of the default command, {cpu:F2} s over Stan's {stanCpu:F2} s", cpu / stanCpu, 0.1);
    }
}
