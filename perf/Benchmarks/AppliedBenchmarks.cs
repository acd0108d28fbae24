using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>The families and effects of applied work: beside maximum likelihood on small classic tables, and beside Stan on maps.</summary>
internal static class AppliedBenchmarks
{
    public static void ClassicTables()
    {
        foreach (var table in ClassicTable.All)
        {
            var fit = Bench.Fit([.. table.Arguments(Bench.Data("mixed"))]);
            Console.WriteLine($"{table.Name}: {fit}");
            var (name, gap) = table.Gaps(Bench.Data("mixed"), Bench.Scratch("run")).MaxBy(one => Math.Abs(one.Errors));
            Target.AtMost($"  the peer's standard errors between its estimate and the median, at worst ({name})", Math.Abs(gap), 0.5);
            Target.AtMost("  R-hat", fit.HighestRHat, 1.01);
            Target.AtLeast("  least ESS", fit.LeastEss, 400);
            Target.AtMost("  seconds", fit.Usage.WallSeconds, 5);
        }
    }

    public static void BesideStan()
    {
        const string Counts = "events ~ offset(log(exposure))", Sd = "sd=halfnormal(sd=1)";
        string tracts = Bench.Data("areal/nyc/nyc.csv");
        string tractGraph = Bench.Data("areal/nyc/nyc.gal");
        string zeroed = WithExtraZeros(tracts);
        Compare(
            "inflated",
            zeroed,
            tractGraph,
            [$"{Counts} + icar(id, {Sd})", "--zero", "~ 1", "--family", "zero-inflated-negative-binomial", "--data", zeroed]);
        Compare("suppressed", tracts, tractGraph, [$"{Counts} + bym2(id, {Sd})", "--family", "poisson", "--data", Suppressed(tracts)]);

        string years = TwoYears(Bench.Data("areal/glasgow/glasgow.csv"));
        string early = $"early ~ offset(log(early_expected)) + bym2(id, {Sd}, name=common)";
        string late = $"late ~ offset(log(late_expected)) + shared(common) + iid(id, {Sd})";
        Compare("shared", years, Bench.Data("areal/glasgow/glasgow.gal"), [early, late, "--family", "poisson", "--data", years]);
    }

    /// <summary>Rates are the least bulk ESS over CPU seconds on one thread, with everything counted.</summary>
    private static void Compare(string model, string table, string graph, string[] arguments)
    {
        double[] stan = Bench.R("applied.R", model, table, graph, Bench.Scratch($"{model}-stan.rds"));
        var run = Bench.Fit([.. arguments, "--graph", graph, "--coef-prior", "normal(sd=2)", "--threads", "1"]);
        Console.WriteLine($"{model}: {run}. Stan: least ESS {stan[^2]:F0}, in {stan[^1]:F0} CPU s");

        var fit = FittedModel.Open(Bench.Scratch("run"));
        var parameters = (fit as JointFit)?.Parameters ?? ((RegressionFit)fit).Parameters;
        foreach (var (j, own) in parameters.Select(parameter => parameter.AsSd ?? parameter).Index())
        {
            double errors = Math.Abs(own.Mean - stan[j]) / double.Hypot(own.Mcse, stan[parameters.Count + j]);
            Target.AtMost($"  {own.Name}: joint errors between {own.Mean:F4} and Stan's {stan[j]:F4}", errors, 4);
        }

        double rate = run.LeastEss / run.Usage.CpuSeconds;
        double stanRate = stan[^2] / stan[^1];
        Target.AtLeast($"  ESS per second, {rate:F0} over Stan's {stanRate:F2}", rate / stanRate, 20);
    }

    /// <summary>The real counts have no extra zeros to find, so a fifth of the tracts, at random, are given none.</summary>
    private static string WithExtraZeros(string file)
    {
        var table = TableFile.Read(file);
        var random = new Random(1);
        double[] counts = [.. table.Numbers("events").Select(count => random.NextDouble() < 0.2 ? 0 : count)];
        return Saved(table.With("events", counts), "zeroed.csv");
    }

    private static string Suppressed(string file)
    {
        var table = TableFile.Read(file);
        var cells = table.Numbers("events").Select(count => count is >= 1 and <= 4 ? "<5" : $"{count}");
        return Saved(table.With("events", cells), "suppressed.csv");
    }

    private static string TwoYears(string file)
    {
        var table = TableFile.Read(file);
        var early = Year(2007);
        var late = Year(2011);
        var wide = early.SelectColumns(["id"])
            .With("early", early.Numbers("observed"))
            .With("early_expected", early.Numbers("expected"))
            .With("late", late.Numbers("observed"))
            .With("late_expected", late.Numbers("expected"));
        return Saved(wide, "two-years.csv");

        Table Year(int year)
        {
            int[] rows = table.RowsWhere(row => table.Find("year").Numbers[row] == year);
            return table.SelectRows([.. rows.OrderBy(row => table.Find("id").Text[row], StringComparer.Ordinal)]);
        }
    }

    private static string Saved(Table table, string name)
    {
        File.Delete(Bench.Scratch(name));
        TableFile.Write(table, Bench.Scratch(name));
        return Bench.Scratch(name);
    }
}
