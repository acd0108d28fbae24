namespace Tessera.Perf;

/// <summary>Musgrove's and Liang's models of several outcomes.</summary>
internal static class JointBenchmarks
{
    private static readonly string[] Mcars = ["mcar(id, model=multifold)", "mcar(id, model=separable)", "mcar(id, model=heterogeneous)"];
    private static readonly FitOptions OnCpu = new() { Device = DeviceKind.Cpu };

    public static void Speed()
    {
        var iowa = JointSimulation.Run(
            JointScenario.Published["joint-hurdle"] with
            {
                Coefficients =
                [
                    [2, -1],
                    [-1.55, 1],
                ],
            },
            seed: 1,
            default
        );
        Time(
            $"hurdle, {100 * iowa.Data.Numbers("y").Average(y => y == 0 ? 1 : 0):F0}% zeros",
            iowa,
            $"{iowa.Model.Term}",
            45,
            ["--draws", "500"]
        );
        var missouri = JointSimulation.Run("joint-mcar");
        Array.ForEach(Mcars, term => Time(term, missouri, term, 20, ["--trials", "trials", "--draws", term == Mcars[0] ? "400" : "1000"]));
    }

    public static void RealData()
    {
        var (sids, glasgow) = (
            TableFile.Read(Bench.Data("areal/ncsids/ncsids.csv")),
            TableFile.Read(Bench.Data("areal/glasgow/glasgow.csv"))
        );
        int[] years = [.. Enumerable.Range(2007, 5)];
        var wide = years.Aggregate(
            Year(2007).SelectColumns(["id"]),
            (table, year) => table.With($"y{year}", Year(year).Numbers("observed")).With($"e{year}", Year(year).Numbers("expected"))
        );
        foreach (string term in Mcars.Prepend("moran(id)"))
        {
            Report("ncsids", Periods(term), sids);
            Report(
                "glasgow",
                new([.. years.Select(year => Formula.Parse($"y{year} ~ offset(log(e{year}))", Family.Poisson))])
                {
                    Term = Formula.ParseJoint(term),
                },
                wide
            );
        }

        Table Year(int year) =>
            glasgow.SelectRows(
                [
                    .. glasgow
                        .Numbers("year")
                        .Index()
                        .Where(row => row.Item == year)
                        .Select(row => row.Index)
                        .OrderBy(row => glasgow.Find("id").Text[row], StringComparer.Ordinal),
                ]
            );

        static void Report(string name, JointModel model, Table data)
        {
            var fit = JointRegression.Fit(model, data, GraphFile.Read(Bench.Data($"areal/{name}/{name}.gal")), OnCpu);
            double seconds = Enum.GetValues<FitStage>().Sum(stage => fit.Elapsed(stage).TotalSeconds);
            Target.AtMost(
                $"{name}, {model.Term}: R-hat (least ESS {fit.Parameters.Min(one => one.EssBulk):F0}, {seconds:F0} s, DIC {fit.Criteria.Dic:F0})",
                fit.Parameters.Max(one => one.RHat),
                1.02
            );
        }
    }

    public static void BesideStan()
    {
        string table = Bench.Data("areal/ncsids/ncsids.csv"), graph = Bench.Data("areal/ncsids/ncsids.gal");
        double[] stan = Bench.R("joint.R", table, graph, Bench.Scratch("joint.rds"));
        string[] terms = ["moran(id, rank=20, scale=1)", "mcar(id, scale=0.5)"];
        foreach (
            var (j, own) in terms
                .SelectMany(term =>
                    JointRegression.Fit(Periods(term), TableFile.Read(table), GraphFile.Read(graph), OnCpu with { Draws = 5000 }).Parameters
                )
                .Index()
        )
        {
            Target.AtMost(
                $"{own.Name}: joint errors between {own.Mean:F4} and Stan's {stan[j]:F4}",
                Math.Abs(own.Mean - stan[j]) / double.Hypot(own.Mcse, stan[stan.Length / 2 + j]),
                4
            );
        }
    }

    /// <summary>Musgrove's Tables 4.1 and 4.3, with his priors. The arrays are the biases that he found.</summary>
    public static void Study()
    {
        Repeat(
            "Table 4.1",
            JointScenario.Published["joint-moran"],
            200,
            [0, 0.001, 0.001, -0.001, 0, -0.003, -0.054, -0.099, 0.025, 0.006, 0.004, 0.008]
        );
        Repeat("Table 4.3, ρ = 0.6", JointScenario.Published["joint-hurdle"], 50, [0.005, 0, 0.002, -0.005, 0.238, 0.060, 0.004]);
        Repeat(
            "Table 4.3, ρ = 0.8",
            JointScenario.Published["joint-hurdle"] with
            {
                Correlation = 0.8,
            },
            50,
            [0.007, 0, 0, -0.004, 0.197, 0.165, -0.007]
        );
    }

    private static JointModel Periods(string term) =>
        new(
            [
                Formula.Parse("sids74 ~ offset(log(births74))", Family.Poisson),
                Formula.Parse("sids79 ~ offset(log(births79))", Family.Poisson),
            ]
        )
        {
            Term = Formula.ParseJoint(term),
        };

    private static void Time(string name, JointSimulation simulation, string term, double mostSeconds, string[] options)
    {
        var responses = simulation.Model.Responses;
        simulation.Save(Bench.Scratch("joint"), overwrite: true);
        var fit = Bench.Fit(
            [
                .. responses.Select(response => $"{response}"),
                "--joint",
                term,
                "--family",
                string.Join(',', responses.Select(response => response.Family)),
                "--data",
                Bench.Scratch("joint/data.csv"),
                "--graph",
                Bench.Scratch("joint/graph.gal"),
                .. options,
            ]
        );
        Console.WriteLine($"{name}: {fit}");
        Target.AtLeast("  least ESS", fit.LeastEss, 400);
        Target.AtMost("  seconds", fit.Usage.WallSeconds, mostSeconds);
    }

    /// <summary>Eight chains cost a CPU no more than four. The estimate is the posterior median.</summary>
    private static void Repeat(string name, JointScenario design, int dataSets, double[] published)
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        var ((rows, graph), truth) = (design.Map(), design.Truth());
        var setting = new CompileSetting(device, graph, new(), default);
        var plain = design.Compile(rows, setting);
        var model = new JointModel(
            [.. design.Model.Responses.Select(response => response with { CoefficientPrior = Prior.Normal(sd: 100) })]
        )
        {
            Term = new JointMoranTerm("id") { Rank = ((JointMoranTerm)design.Model.Term!).Rank, Scale = 1e5 },
        };
        ParameterSummary[][] fits =
        [
            .. Enumerable
                .Range(1, dataSets)
                .Select(seed =>
                {
                    var compiled = new CompiledJoint(model, design.Simulate(rows, graph, plain, (ulong)seed), setting);
                    var draws = ShortRun.Of(compiled, setting, new(Chains: 8, (ulong)seed, Warmup: 80), draws: 120).Draws;
                    return compiled
                        .ParameterNames.Select((parameter, j) => new ParameterSummary(parameter, draws.Parameter(j, draws.Count)))
                        .ToArray();
                }),
        ];
        Console.WriteLine($"{name}, over {dataSets} data sets:");
        foreach (var (j, parameter) in plain.ParameterNames.Index())
        {
            var (bias, variance) = ChainDiagnostics.Moments([.. fits.Select(fit => fit[j].Median - truth[j])]);
            double coverage = fits.Average(fit => fit[j].Lower <= truth[j] && truth[j] <= fit[j].Upper ? 1 : 0);
            Target.AtMost(
                $"  {parameter}: errors between our bias {bias:F3} and his {published[j]:F3}",
                Math.Abs(bias - published[j]) / Math.Sqrt(variance / dataSets + variance / 1000),
                3
            );
            Target.AtMost(
                $"    errors between {100 * coverage:F0}% coverage and 95%",
                Math.Abs(coverage - 0.95) / Math.Sqrt(0.95 * 0.05 / dataSets),
                3
            );
        }
    }
}
