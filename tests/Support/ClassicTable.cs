namespace Tessera.Tests;

/// <summary>A small classic data set, with a command for the model that glmmTMB, lme4, metafor or survreg fitted to it.</summary>
/// <param name="Name">That of the peer's estimates, which begins with the table's.</param>
/// <param name="Formula">The model.</param>
/// <param name="Options">The rest of the command.</param>
internal sealed record ClassicTable(string Name, string Formula, params string[] Options)
{
    public static ClassicTable[] All { get; } =
    [
        new("salamanders", "count ~ mined + (1 | site)", "--family", "zero-inflated-negative-binomial", "--zero", "~ mined"),
        new("salamanders-hurdle", "count ~ mined + (1 | site)", "--family", "hurdle-negative-binomial", "--zero", "~ mined"),
        new("sleepstudy", "reaction ~ days + (days | subject)", "--family", "gaussian"),
        new("cbpp", "cbind(incidence, size - incidence) ~ factor(period)", "--family", "beta-binomial"),
        new("bcg", "yi ~ (1 | trial)", "--family", "gaussian", "--se", "sei"),
        new("bcg-latitude", "yi ~ ablat + (1 | trial)", "--family", "gaussian", "--se", "sqrt(vi)"),
        new("meuse", "cadmium ~ sqrt(dist)", "--family", "lognormal", "--censored", "I(-censored)"),
        new("meuse-zinc", "cadmium ~ log(zinc)", "--family", "lognormal", "--censored", "I(-censored)"),
        new("leuksurv", "time ~ age + sex + wbc + tpi", "--family", "weibull", "--censored", "I(1 - event)"),
    ];

    public IEnumerable<string> Arguments(string folder) =>
        [Formula, "--data", Path.Combine(folder, $"{Name.Split('-')[0]}.csv"), .. Options];

    /// <summary>How far each coefficient's median in a run is from the peer's estimate, in the peer's standard errors.</summary>
    public IEnumerable<(string Name, double Errors)> Gaps(string folder, string run)
    {
        var peer = TableFile.Read(Path.Combine(folder, $"{Name}-reference.csv"));
        var summary = TableFile.Read(Path.Combine(run, "summary.csv"));
        var medians = summary.Text("parameter").OfType<string>().Zip(summary.Numbers("q50")).ToDictionary();
        foreach (var (row, label) in peer.Text("parameter").OfType<string>().Index())
        {
            // The peer models the log odds of a zero, and not of presence.
            string name = label.Replace("(Intercept)", "Intercept").Replace("zi:", "presence.");
            double sign = label.StartsWith("zi:", StringComparison.Ordinal) ? -1 : 1;
            if (medians.TryGetValue(name, out double median))
            {
                yield return (name, (median - sign * peer.Numbers("estimate")[row]) / peer.Numbers("se")[row]);
            }
        }
    }
}
