namespace Tessera.Perf;

internal static class BasisBenchmark
{
    /// <summary>One thread each. Tessera's first call, which includes compiling its kernels, is shown apart.</summary>
    public static void BesideRSpectra()
    {
        string folder = Bench.Data("areal/infant");
        var (data, graph) = (TableFile.Read(Path.Combine(folder, "infant.csv")), GraphFile.Read(Path.Combine(folder, "infant.gal")));
        var nodes = SparseMatrix.Incidence(graph.NodeCount, graph.Nodes.Match(data, "id", Console.WriteLine));
        double[][] x =
        [
            [.. graph.Ids.Select(_ => 1.0)],
            .. InfantBenchmark.Covariates.Select(name => nodes.ApplyTransposed([.. data.Numbers(name)])),
        ];
        using var device = CpuDevice.Open(threads: 1);
        double[] ours = [.. Enumerable.Range(0, 5).Select(_ => Bench.Seconds(() => MoranBasis.Compute(device, graph, x, 100, 0, default)))];
        double theirs = Bench.R("basis.R", folder).Median();
        Target.AtMost($"time, {ours.Median():F3} s over RSpectra's {theirs:F3} s", ours.Median() / theirs, 1);
        Target.AtMost($"the same for the first call, {ours[0]:F3} s", ours[0] / theirs, 1);
    }

    public static void LargeLattice()
    {
        const int Side = 500;
        double[][] xy = LatticeScenario.Coordinates(Side);
        var random = new Random(1);
        var counts = xy[0].Zip(xy[1], (x, y) => CountDraws.Poisson(random, Math.Exp(x + y + 0.3 * Math.Sin(9 * x) * Math.Cos(7 * y))));
        var table = new Table().With("id", Graph.Lattice(Side, Side).Ids).With("x", xy[0]).With("y", xy[1]).With("z", counts);
        TableFile.Write(table, Bench.Scratch("lattice.csv"), overwrite: true);

        var fit = Bench.Fit(
            "z ~ x + y + moran(id, rank=100)",
            "--family",
            "poisson",
            "--data",
            Bench.Scratch("lattice.csv"),
            "--graph",
            $"lattice:{Side}x{Side}"
        );
        Console.WriteLine(fit);
        Target.AtMost("peak memory of the whole command, GB", fit.Usage.PeakGigabytes, 2);
    }
}
