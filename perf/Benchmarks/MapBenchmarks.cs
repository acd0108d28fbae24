namespace Tessera.Perf;

/// <summary>The sparse route. Rates are the least bulk ESS over CPU seconds on one thread, with everything counted.</summary>
internal static class MapBenchmarks
{
    public static void NewYork()
    {
        string folder = Bench.Data("areal/nyc");
        double[] stan = Bench.R("bym2.R", folder, Bench.Scratch("bym2-stan.rds"));
        Console.WriteLine($"Stan, BYM2: least ESS {stan[0]:F0}; sampling {stan[1]:F0} s; in all {stan[2]:F0} CPU s");
        double bym2 = Rate("bym2(id, sd=halfnormal(sd=1), mix=beta(a=0.5, b=0.5))", "normal(sd=1)");
        Target.AtLeast($"BYM2's ESS per second, {bym2:F0} over Stan's {stan[0] / stan[2]:F2}", bym2 / (stan[0] / stan[2]), 50);
        Target.AtLeast("Leroux's ESS per second", Rate("leroux(id, precision=gamma(shape=1, rate=0.01))", "normal(sd=10)"), 125);

        double Rate(string term, string prior) =>
            Enumerable
                .Range(1, 3)
                .Select(seed =>
                {
                    var fit = Bench.Fit(
                        $"events ~ offset(log(exposure)) + {term}",
                        "--family",
                        "poisson",
                        "--coef-prior",
                        prior,
                        "--threads",
                        "1",
                        "--seed",
                        $"{seed}",
                        "--data",
                        Path.Combine(folder, "nyc.csv"),
                        "--graph",
                        Path.Combine(folder, "nyc.gal")
                    );
                    Console.WriteLine($"{term.Split('(')[0]}: {fit}");
                    return fit.LeastEss / fit.Usage.CpuSeconds;
                })
                .Median();
    }

    /// <summary>Numbers only, the analysis done already, on one thread. One matrix costs Tessera as much as a lane of them.</summary>
    public static void Refactorisation()
    {
        var graph = Graph.Lattice(300, 300);
        SparseMatrix laplacian = graph.Laplacian(), identity = SparseMatrix.Identity(graph.NodeCount);
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var cholesky = new SparseCholesky(memory, laplacian);
        var assembly = cholesky.Assembly(laplacian, identity).Upload(memory);
        DeviceMatrix weights = memory.Upload(Matrix.FromRows([1], [0.01])),
            factor = memory.Matrix(cholesky.Slots, 1),
            pivots = memory.Matrix(cholesky.Size, 1);
        double ours = Enumerable
            .Range(0, 9)
            .Select(_ =>
                Bench.Seconds(() =>
                {
                    device.Run(new SparseProduct(assembly, weights, factor));
                    cholesky.Factor(factor, pivots);
                })
            )
            .Median();

        double[] cholmod = Bench.R("cholmod.R");
        Target.AtMost("difference between the log determinants", Math.Abs(device.Read(pivots).Values.Sum() - cholmod[2]), 1e-6);
        Target.AtMost(
            $"time, {ours:F3} s over the better of CHOLMOD's {cholmod[0]:F3} s (supernodal) and {cholmod[1]:F3} s",
            ours / Math.Min(cholmod[0], cholmod[1]),
            2
        );
    }

    /// <summary>At 300 draws, as many fields are kept as at the default 1,000, so memory is the same.</summary>
    public static void BlockGroupsByMcmc() => BlockGroups("--draws", "300", "--warmup", "100");

    public static void BlockGroupsByLaplace() => BlockGroups("--method", "laplace");

    /// <summary>A triangulated grid has a real map's six neighbours to an area. The effect is waves plus noise.</summary>
    private static void BlockGroups(params string[] options)
    {
        const int Rows = 440, Columns = 500;
        var (random, grid) = (new Random(1), Graph.Lattice(Rows, Columns));
        var diagonals = Enumerable.Range(0, (Rows - 1) * Columns).Where(node => node % Columns > 0)
            .Select(node => random.Next(2) == 0 ? (node, node + Columns - 1) : (node - 1, node + Columns));
        GraphFile.Write(new(grid.Ids, [.. grid.Edges, .. diagonals]), Bench.Scratch("blocks.gal"), overwrite: true);

        double[] x = Tests.Sample.Normals(grid.NodeCount, 2),
            noise = Tests.Sample.Normals(grid.NodeCount, 3),
            expected = [.. x.Select(_ => 5 + 15 * random.NextDouble())];
        var waves = Enumerable
            .Range(1, 40)
            .Select(k =>
                (Across: (random.NextDouble() - 0.5) * k / 40, Down: (random.NextDouble() - 0.5) * k / 40, Phase: 7 * random.NextDouble())
            )
            .ToList();
        var counts = x.Select(
            (value, node) =>
                CountDraws.Poisson(
                    random,
                    expected[node]
                        * Math.Exp(
                            0.2 * value
                                + 0.2 * noise[node]
                                + 0.06
                                    * waves.Sum(wave =>
                                        Math.Sin(wave.Across * (node % Columns) + wave.Down * (node / Columns) + wave.Phase)
                                    )
                        )
                )
        );
        TableFile.Write(
            new Table().With("id", grid.Ids).With("y", counts).With("expected", expected).With("x", x),
            Bench.Scratch("blocks.csv"),
            overwrite: true
        );

        var fit = Bench.Fit(
            [
                "y ~ offset(log(expected)) + x + bym2(id)",
                "--family",
                "poisson",
                "--data",
                Bench.Scratch("blocks.csv"),
                "--graph",
                Bench.Scratch("blocks.gal"),
                .. options,
            ]
        );
        Console.WriteLine($"{string.Join(' ', options)}: {fit}\n{File.ReadAllText(Bench.Scratch("run/summary.csv"))}");
        Target.AtMost("peak memory of the whole command, GB", fit.Usage.PeakGigabytes, 4);
    }
}
