namespace Tessera.Perf;

/// <summary>
/// Another build of the tool, whose path is in <c>TESSERA_BASELINE</c>. If that is set, every whole command of a benchmark is run by both
/// builds in turn, and the benchmark ends with how they compare.
/// </summary>
internal static class Baseline
{
    private const double MostLoss = 1.1;

    private static readonly List<(Outcome Theirs, Outcome Ours)> Pairs = [];

    public static string? Tool => Environment.GetEnvironmentVariable("TESSERA_BASELINE") is { Length: > 0 } path ? path : null;

    public static void Add(Outcome theirs, Outcome ours)
    {
        Pairs.Add((theirs, ours));
        Console.WriteLine($"  baseline: {theirs}\n  this:     {ours}");
    }

    /// <summary>One run's ESS varies by a tenth or more, so the ratios are geometric means over the benchmark's commands.</summary>
    public static void Report()
    {
        if (Pairs.Count > 0)
        {
            Target.AtMost("seconds of sampling for an effective draw, over the baseline's", Ratio(one => one.Sampling / one.Ess), MostLoss);
            Target.AtMost(
                "seconds in all for an effective draw, over the baseline's", Ratio(one => one.Usage.WallSeconds / one.Ess), MostLoss);
            Target.AtMost("peak memory, over the baseline's", Ratio(one => one.Usage.PeakGigabytes), MostLoss);
            Pairs.Clear();
        }
    }

    private static double Ratio(Func<Outcome, double> figure) =>
        Math.Exp(Pairs.Average(pair => Math.Log(figure(pair.Ours) / figure(pair.Theirs))));
}

/// <summary>What one command cost.</summary>
/// <param name="Usage">In all.</param>
/// <param name="Sampling">The seconds after warm-up.</param>
/// <param name="Ess">The least bulk ESS; 1 for a run that has none, so that only its time counts.</param>
internal sealed record Outcome(Usage Usage, double Sampling, double Ess)
{
    public static Outcome Of(Usage usage, string folder)
    {
        using var manifest = System.Text.Json.JsonDocument.Parse(File.ReadAllText(Path.Combine(folder, "run.json")));
        var summary = TableFile.Read(Path.Combine(folder, "summary.csv"));
        double ess = summary.ColumnNames.Contains("ess_bulk") ? summary.Numbers("ess_bulk").Min() : 1;
        return new(usage, manifest.RootElement.GetProperty("seconds").GetProperty("sampling").GetDouble(), ess);
    }

    public override string ToString() => $"least ESS {Ess:F0}; sampling {Sampling:F3} s; in all {Usage}";
}
