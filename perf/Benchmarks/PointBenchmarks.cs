using MathNet.Numerics;
using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Lee and Haran's models of data at points.</summary>
internal static class PointBenchmarks
{
    public const string StandsFormula = "z ~ x1 + x2 + x3 + x4 + picar(x, y, rank=520)";

    public static void Hemlock()
    {
        var stands = TableFile.Read(Bench.Data("points/hemlock/hemlock.csv"));
        int[] order = Combinatorics.GeneratePermutation(stands.RowCount, new Random(1));
        var test = stands.SelectRows(order[..(order.Length / 5)]);
        TableFile.Write(test, Bench.Scratch("test.csv"), overwrite: true);
        TableFile.Write(stands.SelectRows(order[test.RowCount..]), Bench.Scratch("training.csv"), overwrite: true);

        var fit = Bench.Fit(
            "present ~ min_temp + max_temp + summer_precip + winter_precip + aet + deficit + picar(x, y)",
            "--family",
            "bernoulli",
            "--data",
            Bench.Scratch("training.csv")
        );
        var run = Regression.Open(Bench.Scratch("run"));
        double brier = Distance.MSE([.. run.Predict(test).Numbers("mean")], test.Numbers("present").ToArray());
        Console.WriteLine($"rank {run.Compiled.Terms[0].Effect.Size}; {fit}; Brier score {brier:F5}");
        Target.AtMost("seconds", fit.Usage.WallSeconds, 120);
        double[] mgcv = Bench.R("hemlock.R", Bench.Scratch("training.csv"), Bench.Scratch("test.csv"));
        Target.AtMost($"Brier score over mgcv's {mgcv[0]:F5} ({mgcv[2]:F0} s; {mgcv[1]:F5} with no spatial term)", brier / mgcv[0], 1.02);
    }

    /// <summary>The size of their mistletoe data, with four covariates, and a field of 300 random waves.</summary>
    public static Table SimulateStands()
    {
        const int Count = 22_888, Waves = 300;
        var random = new Random(1);
        double[] x = Uniforms(Count),
            y = Uniforms(Count),
            phases = Uniforms(Waves),
            across = Sample.Normals(Waves, 1),
            up = Sample.Normals(Waves, 2);
        double[][] covariates = [.. Enumerable.Range(3, 4).Select(seed => Sample.Normals(Count, seed))];
        var present = x.Select(
                (_, i) =>
                    -1.5
                    + covariates.Zip([0.6, -0.2, 1, -0.2], (values, slope) => slope * values[i]).Sum()
                    + Math.Sqrt(2.0 / Waves)
                        * phases.Select((phase, k) => Math.Cos(20 * (across[k] * x[i] + up[k] * y[i]) + Math.Tau * phase)).Sum()
            )
            .Select(eta => random.NextDouble() < SpecialFunctions.Logistic(eta) ? 1.0 : 0);
        return covariates
            .Index()
            .Aggregate(
                new Table().With("x", x).With("y", y).With("z", present),
                (made, values) => made.With($"x{values.Index + 1}", values.Item)
            );

        double[] Uniforms(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextDouble())];
    }

    public static void Stands()
    {
        var table = SimulateStands();
        TableFile.Write(table, Bench.Scratch("stands.csv"), overwrite: true);
        var model = Formula.Parse(StandsFormula, Family.Bernoulli);

        using (var device = CpuDevice.Open(Environment.ProcessorCount))
        {
            Target.AtMost(
                "mesh and basis, seconds",
                Bench.Seconds(() => _ = new CompiledRegression(model, table, new(device, null, new(), default))),
                30
            );
        }

        var fit = Bench.Fit($"{model}", "--family", "bernoulli", "--data", Bench.Scratch("stands.csv"));
        Console.WriteLine(fit);
        Target.AtLeast("least ESS", fit.LeastEss, 400);
        Target.AtMost("seconds", fit.Usage.WallSeconds, 120);
        Target.AtMost("peak memory, GB", fit.Usage.PeakGigabytes, 1.5);
    }

    public static void BesideStan()
    {
        var data = Simulation.Run("picar-binary").Data;
        var model = Formula.Parse("z ~ x1 + x2 + picar(x, y, rank=30, precision=gamma(shape=1, rate=1))", Family.Bernoulli);
        model = model with { CoefficientPrior = Prior.Normal(sd: 10) };
        var fit = Regression.Fit(model, data, options: new() { Device = DeviceKind.Cpu, Draws = 5000 });
        var (block, penalty) = (fit.Compiled.Design.Blocks[1], ((DiagonalPrecision)fit.Compiled.Terms[0].Priors[0].Precision).Penalty);
        var withBasis = Enumerable
            .Range(0, block.Size)
            .Aggregate(data, (table, j) => table.With($"pattern{j}", block.Incidence.Apply(block.Basis!.Column(j))));
        TableFile.Write(withBasis, Bench.Scratch("basis.csv"), overwrite: true);
        TableFile.Write(new Table().With("penalty", penalty), Bench.Scratch("penalty.csv"), overwrite: true);

        double[] stan = Bench.R("picar.R", Bench.Scratch("basis.csv"), Bench.Scratch("penalty.csv"), Bench.Scratch("picar.rds"));
        foreach (var (j, own) in fit.Parameters.Index())
        {
            Target.AtMost(
                $"{own.Name}: joint errors between {own.Mean:F4} and Stan's {stan[j]:F4}",
                Math.Abs(own.Mean - stan[j]) / double.Hypot(own.Mcse, stan[4 + j]),
                4
            );
        }
    }

    /// <summary>The coverage of 95% intervals. Where the slope varies, x1's truth is its average over the points.</summary>
    public static void Coverage()
    {
        const int DataSets = 50;
        foreach (string scenario in PointScenario.Published.Keys)
        {
            double[][] results =
            [
                .. Enumerable
                    .Range(1, DataSets)
                    .Select(
                        double[] (seed) =>
                        {
                            var simulation = Simulation.Run(scenario, (ulong)seed);
                            var fit = Regression.Fit(
                                simulation.Model,
                                simulation.Data,
                                options: new()
                                {
                                    Device = DeviceKind.Cpu,
                                    Draws = 250,
                                    Warmup = 100,
                                }
                            );
                            var (truth, predicted) = (simulation.HeldOut!, fit.Predict(simulation.HeldOut!));
                            return
                            [
                                Covers(fit["x1"], simulation.Data.Numbers("true_slope").Average()),
                                Covers(fit["x2"], 1),
                                Share(truth.Numbers("true_mean"), ""),
                                Share(truth.Numbers("z"), "predictive_"),
                                fit.Compiled.Terms[0].Effect.Size,
                            ];

                            double Share(IReadOnlyList<double> values, string prefix) =>
                                values
                                    .Zip(predicted.Numbers($"{prefix}q2.5"), predicted.Numbers($"{prefix}q97.5"))
                                    .Average(row => row.First >= row.Second && row.First <= row.Third ? 1 : 0);
                        }
                    ),
            ];
            Console.WriteLine($"{scenario}: median rank {results.Select(result => result[^1]).Order().ElementAt(DataSets / 2)}");
            foreach (var (k, what) in new[] { "x1's coefficients", "x2's", "true means at new points", "new responses" }.Index())
            {
                var (mean, variance) = ChainDiagnostics.Moments([.. results.Select(result => 100 * result[k])]);
                Target.AtLeast($"  % of {what} covered (se {Math.Sqrt(variance / DataSets):F1})", mean, 90);
            }
        }

        static double Covers(ParameterSummary parameter, double truth) => parameter.Lower <= truth && truth <= parameter.Upper ? 1 : 0;
    }

    /// <summary>
    /// Short chains are enough for a posterior mean. A few large counts make most of their squared error, so counts get more data
    /// sets.
    /// </summary>
    public static void BesideGaussianProcess()
    {
        foreach (string scenario in new[] { "picar-binary", "picar-count", "picar-ordinal" })
        {
            double[] totals = [0, 0];
            foreach (
                var simulation in Enumerable
                    .Range(1, scenario == "picar-count" ? 10 : 3)
                    .Select(seed => Simulation.Run(scenario, (ulong)seed))
            )
            {
                foreach (
                    var (k, model) in new[]
                    {
                        simulation.Model,
                        simulation.Model with
                        {
                            Terms = [new GaussianProcessTerm("x", "y")],
                        },
                    }.Index()
                )
                {
                    double error = 0,
                        seconds = Bench.Seconds(() =>
                            error = Distance.MSE(
                                [
                                    .. Regression
                                        .Fit(
                                            model,
                                            simulation.Data,
                                            options: new()
                                            {
                                                Device = DeviceKind.Cpu,
                                                Chains = 8,
                                                Draws = 25,
                                                Warmup = 10,
                                            }
                                        )
                                        .Predict(simulation.HeldOut!)
                                        .Numbers("mean"),
                                ],
                                simulation.HeldOut!.Numbers("z").ToArray()
                            )
                        );
                    Console.WriteLine($"{scenario}, {model.Terms[0].Kind}: {error:F4} in {seconds:F0} s");
                    totals[k] += error;
                }
            }

            Target.AtMost($"{scenario}: mean squared prediction error, over gp's", totals[0] / totals[1], 1.05);
        }
    }
}
