namespace Tessera.Perf;

/// <summary>Prints a figure beside its target. A miss makes the program exit with 1.</summary>
internal static class Target
{
    public static bool Missed { get; private set; }

    public static void AtLeast(string what, double value, double target) => Print(what, value, $"at least {target}", value >= target);

    public static void AtMost(string what, double value, double target) => Print(what, value, $"at most {target}", value <= target);

    public static double Median(this IEnumerable<double> values) => OrderStatistics.Quantile([.. values.Order()], 0.5);

    private static void Print(string what, double value, string target, bool isMet)
    {
        Missed |= !isMet;
        Console.WriteLine($"{(isMet ? "met   " : "MISSED")} {what}: {Wording.Rounded(value, 4)} (target: {target})");
    }
}

/// <summary>A benchmark lacks its data or its peer.</summary>
internal sealed class SkippedException(string reason) : Exception(reason);
