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
            reasons.Add($"{worstEss.Name} has only {Math.Floor(Ess(worstEss))} effective draws, below {LeastEss}");
        }

        double longer = Math.Min(FitOptions.MostDraws, draws * Math.Clamp(Math.Ceiling(2 * LeastEss / Ess(worstEss)), 3, 50));
        return reasons.Count == 0 ? null
            : $"The run has not converged: {string.Join(", and ", reasons)}. Do not rely on these estimates; run again with --draws {longer}.";
    }

    /// <summary>Names the coefficients that owe much of their spread, or of their position, to the prior.</summary>
    public static string? PriorInfluence(IReadOnlyList<ParameterSummary> coefficients, Prior prior)
    {
        // The prior moves the means by the posterior covariance times its own slope there. So it can move a slope
        // through the intercept, when the covariate lies far from zero.
        double mean = prior["mean"], sd = prior["sd"];
        var slope = new double[coefficients.Count == 0 ? 0 : coefficients[0].AllDraws.Length];
        foreach (var coefficient in coefficients)
        {
            Vectors.AddScaled(slope, (coefficient.Mean - mean) / (sd * sd), Centred(coefficient));
        }

        List<string> names =
        [
            .. coefficients
                .Where(coefficient =>
                    coefficient.Sd > 0.3 * sd || Math.Abs(Vectors.Dot(slope, Centred(coefficient))) / slope.Length > 0.3 * coefficient.Sd
                )
                .Select(coefficient => coefficient.Name),
        ];
        return names.Count == 0
            ? null
            : $"The prior {prior} decides much of the estimate of {Wording.FirstFew(names)}. Centre a covariate that lies far from zero, as in "
                + "I(year - 2015), and rescale a tiny one. With no events, or a covariate that separates the outcomes, choose the prior with --coef-prior.";

        static double[] Centred(ParameterSummary coefficient) => Array.ConvertAll(coefficient.AllDraws, draw => draw - coefficient.Mean);
    }

    private static double Ess(ParameterSummary parameter) =>
        Math.Min(parameter.EssBulk, parameter.EssTail) is var least && double.IsNaN(least) ? 0 : least;
}
