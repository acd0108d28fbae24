using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Schmidt's three applications on a mask of 559,297 voxels, as whole commands; and his simulation studies.</summary>
internal static class ImageBenchmarks
{
    public static void Morphometry() =>
        Target.AtMost(
            "peak memory, GB",
            Application("morphometry", chains: 4, warmup: 20, draws: 100, mostSeconds: 0.7).PeakGigabytes,
            1.5
        );

    /// <summary>One long chain says more of a slow parameter's ESS than four short ones.</summary>
    public static void Lesions() => Application("lesions", chains: 1, warmup: 150, draws: 350, mostSeconds: 1);

    public static void PointProcess() => Application("point-process", chains: 1, warmup: 150, draws: 350, mostSeconds: 1);

    /// <summary>
    /// §5.1 and §5.2 on 120 × 120 pixels. The dense set-up has 6 subjects and not 100, since the Cholesky route takes a row for
    /// each pixel of each.
    /// </summary>
    public static void Routes()
    {
        var options = new FitOptions { Device = DeviceKind.Cpu, Draws = 250, Warmup = 50 };
        foreach (int logKappa in new[] { 0, 2, 4, 8 })
        {
            string precision = CalibrationOfRoutes.Fixed(logKappa);
            Report(
                "dense",
                CalibrationOfRoutes.Dense(120, 6),
                Formula.Parse($"y ~ g + field(by=z, {precision})", Family.Gaussian) with
                {
                    DispersionPrior = Prior.Gamma(1e8, 2e7),
                }
            );
            Report("sparse", CalibrationOfRoutes.Sparse(120), Formula.Parse($"y ~ field({precision})", Family.Poisson));

            void Report(string name, CalibrationOfRoutes data, RegressionModel model)
            {
                var (what, errors) = data.Compare(model, options).MaxBy(gap => Math.Abs(gap.Errors));
                Target.AtMost($"{name}, ln κ = {logKappa}: joint errors between the routes, at worst ({what})", Math.Abs(errors), 4);
            }
        }

        foreach (string prior in new[] { "gamma(shape=5, rate=1)", "gamma(shape=10, rate=0.001)" })
        {
            var kappa = CalibrationOfRoutes
                .Sparse(120)
                .Krylov(Formula.Parse($"y ~ field(precision={prior})", Family.Poisson), new() { Device = DeviceKind.Cpu })
                .Parameters[1];
            Target.AtMost($"sparse, κ ~ {prior}: R-hat (ESS {kappa.EssBulk:F0})", kappa.RHat, 1.05);
        }
    }

    private static Usage Application(string scenario, int chains, int warmup, int draws, double mostSeconds)
    {
        var simulation = ImageSimulation.Run(scenario, mask: ImageFile.Read(KrylovBenchmarks.Brain));
        if (!File.Exists(Bench.Scratch($"{scenario}/subjects.csv")))
        {
            simulation.Save(Bench.Scratch(scenario), overwrite: true);
        }

        var fit = Bench.Fit(
            $"{simulation.Model}",
            "--family",
            $"{simulation.Model.Family}",
            "--data",
            Bench.Scratch($"{scenario}/subjects.csv"),
            "--mask",
            KrylovBenchmarks.Brain,
            "--chains",
            $"{chains}",
            "--warmup",
            $"{warmup}",
            "--draws",
            $"{draws}"
        );
        Console.WriteLine(
            $"{fit}; {3600 * fit.LeastEss / fit.Sampling:F0} ESS an hour\n{File.ReadAllText(Bench.Scratch("run/summary.csv"))}"
        );
        Target.AtMost("seconds for an iteration of one chain", fit.Sampling / chains / draws, mostSeconds);
        return fit.Usage;
    }
}
