namespace Tessera.Host.Runs;

/// <summary>The plain-words checks on a finished run.</summary>
internal static class Convergence
{
    // The thresholds of Vehtari et al. (2021), for four chains.
    public const double HighestRHat = 1.01, LeastEss = 400;

    /// <summary>
    /// A divergent trajectory is rejected, so the chains stay exact. But many of them mean that there is a region which the chains cannot
    /// enter, and which no other diagnostic sees. This is the most that a converged run may have, for each draw.
    /// </summary>
    private const double MostDivergentShare = 0.01;

    /// <summary>Why a run's chains cannot be called converged, or null if they can.</summary>
    public static string? Doubt(IReadOnlyList<ParameterSummary> parameters, RunState run)
    {
        if (!HasManyDivergences(run))
        {
            return Doubt(parameters, run.Target);
        }

        return $"The run has not converged: {Diverged(run)}, so the chains may have missed part of the posterior. " +
            $"Do not rely on these estimates; run again with {OptionNames.WithWarmup(Math.Max(1000, 3 * run.Warmup))}, " +
            "or give the terms' sds priors that say more.";
    }

    /// <summary>Mentions divergences that are too few to doubt the run for.</summary>
    public static void NoteDivergences(RunState run)
    {
        if (run.Divergences > 0 && !HasManyDivergences(run))
        {
            run.Notes.Notice($"{Diverged(run)}. So few can affect only the far tails.");
        }
    }

    /// <summary>The same, from the draws alone.</summary>
    public static string? Doubt(IReadOnlyList<ParameterSummary> parameters, int draws)
    {
        var worstRHat = parameters.MaxBy(parameter => double.IsNaN(parameter.RHat) ? double.MaxValue : parameter.RHat)!;
        var worstEss = parameters.MinBy(Ess)!;
        List<string> reasons = [];
        if (!(worstRHat.RHat <= HighestRHat))
        {
            reasons.Add(
                $"the chains disagree about {worstRHat.Name} (R-hat {Wording.Rounded(worstRHat.RHat, 4)}, "
                    + $"above {Wording.Exact(HighestRHat)})"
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

    private static bool HasManyDivergences(RunState run) => run.Divergences > MostDivergentShare * run.Options.Chains * run.Target;

    private static string Diverged(RunState run) =>
        $"{Wording.Count(run.Divergences ?? 0, "divergent transition")} came up "
            + $"in {Wording.Count((long)run.Options.Chains * run.Target, "draw")}";

    private static double Ess(ParameterSummary parameter) =>
        Math.Min(parameter.EssBulk, parameter.EssTail) is var least && double.IsNaN(least) ? 0 : least;
}
