using Tessera.Models.Priors;

namespace Tessera.Host.Report;

/// <summary>A report's table of parameters. It leads with medians, and shows each term's precision or variance as an sd.</summary>
internal static class EstimateTable
{
    /// <param name="family">Whose link decides whether coefficients are also shown as ratios; null for none.</param>
    /// <param name="parameters">The rows.</param>
    /// <param name="conditional">The names of those that are no effect by themselves: see <see cref="CovariateKind.Conditional"/>.</param>
    public static Html Of(Family? family, IReadOnlyList<ParameterSummary> parameters, List<string> conditional)
    {
        var ratios = RatiosOf(family, parameters);
        string[] headings =
        [
            "Parameter", "Median", "95% interval", .. ratios.Select(ratio => $"{ratio.Name} for one unit"), "Shortest 95% interval",
            "Mean", "SD", "Monte Carlo error", "Effective draws", "R-hat",
        ];
        var table =
            Html.Table("numbers", headings, parameters.Select(parameter => Row(parameter.AsSd ?? parameter, RatioCells(parameter))));
        string? caveat = conditional.Count == 0
            ? null
            : $"Through a square or an interaction, the effect of {Wording.FirstFew(conditional)} depends on a covariate's value, "
                + "so no one row gives it. Predict at the values that interest you.";
        string note = $"{caveat} {EstimateText.Footnote(parameters)}".Trim();
        return note.Length == 0 ? table : Html.Of($"""{table}<p class="aside">{note}</p>""");

        string[] RatioCells(ParameterSummary parameter)
        {
            bool hasOne = parameter.IsSlope && !conditional.Contains(parameter.Name);
            return [.. ratios.Select(ratio => hasOne ? Ratio(ratio.Logarithm(parameter)) : "")];
        }
    }

    /// <summary>The ratios that a coefficient stands for, each with the posterior of its logarithm.</summary>
    private static List<(string Name, Func<ParameterSummary, ParameterSummary> Logarithm)> RatiosOf(
        Family? family, IReadOnlyList<ParameterSummary> parameters)
    {
        if (family == Family.Weibull)
        {
            // Hazards are in proportion only while the shape is one number.
            var shape = parameters.FirstOrDefault(parameter => parameter.Role == ParameterRole.OfFamily);
            return shape is null ? [("Time ratio", slope => slope)] : [("Time ratio", slope => slope), ("Hazard ratio", LogHazardRatio)];

            ParameterSummary LogHazardRatio(ParameterSummary slope) => slope.Combined(shape, (beta, power) => -beta * power);
        }

        string? name = family?.Link switch
        {
            "log" => "Ratio",
            "logit" when family.IsDiscrete => "Odds ratio",
            "cloglog" => "Hazard ratio",
            _ => null,
        };
        return name is null ? [] : [(name, slope => slope)];
    }

    private static string[] Row(ParameterSummary parameter, string[] ratios)
    {
        var text = EstimateText.Of(parameter);
        string central = $"{text.Lower} to {text.Upper}";
        string shortest = $"{text.HdiLower} to {text.HdiUpper}";
        return [parameter.Name, text.Median, central, .. ratios, shortest, text.Mean, text.Sd, text.Mcse, text.Ess, text.RHat];
    }

    private static string Ratio(ParameterSummary slope)
    {
        double median = Math.Exp(slope.Median);
        double spread = 3 * median * slope.Sd;
        return $"{Wording.Estimate(median, spread)} ({Wording.Estimate(Math.Exp(slope.Lower), spread)} "
            + $"to {Wording.Estimate(Math.Exp(slope.Upper), spread)})";
    }
}
