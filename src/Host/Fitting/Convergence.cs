namespace Tessera.Host;

/// <summary>The plain-words checks on a finished run.</summary>
internal static class Convergence
{
    // The thresholds of Vehtari et al. (2021), for four chains.
    public const double HighestRHat = 1.01, LeastEss = 400;

    /// <summary>Why the run cannot be called converged, or null if it can.</summary>
    public static string? Doubt(IReadOnlyList<ParameterSummary> parameters, int draws)
    {
        var worstRHat = parameters.MaxBy(parameter => double.IsNaN(parameter.RHat) ? double.MaxValue : parameter.RHat)!;
        var worstEss = parameters.MinBy(Ess)!;
        List<string> reasons = [];
        if (!(worstRHat.RHat <= HighestRHat))
        {
            reasons.Add(
                $"the chains disagree about {worstRHat.Name} (R-hat {Wording.Rounded(worstRHat.RHat, 4)}, above {Wording.Exact(HighestRHat)})"
            );
        }

        if (Ess(worstEss) < LeastEss)
        {
            string where = worstEss.EssTail < worstEss.EssBulk ? " in its tails" : "";
            reasons.Add($"{worstEss.Name} has only {Math.Floor(Ess(worstEss))} effective draws{where}, below {LeastEss}");
        }

        double longer = Math.Min(FitOptions.MostDraws, draws * Math.Clamp(Math.Ceiling(2 * LeastEss / Ess(worstEss)), 3, 50));
        return reasons.Count == 0 ? null
            : $"The run has not converged: {string.Join(", and ", reasons)}. Do not rely on these estimates; "
                + $"run again with {OptionNames.WithDraws(longer)}.";
    }

    private static double Ess(ParameterSummary parameter) =>
        Math.Min(parameter.EssBulk, parameter.EssTail) is var least && double.IsNaN(least) ? 0 : least;
}
