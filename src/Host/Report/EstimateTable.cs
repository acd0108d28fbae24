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
        string? ratio = family?.Link switch
        {
            "log" => "Ratio",
            "logit" when family.IsDiscrete => "Odds ratio",
            _ => null,
        };
        string[] ratioHeading = ratio is null ? [] : [$"{ratio} for one unit"];
        var table = Html.Table(
            "numbers",
            ["Parameter", "Median", "95% interval", .. ratioHeading, "Mean", "SD", "Monte Carlo error", "Effective draws", "R-hat"],
            parameters.Select(parameter => Row(parameter.AsSd ?? parameter, RatioCell(parameter))));
        string? caveat = conditional.Count == 0
            ? null
            : $"Through a square or an interaction, the effect of {Wording.FirstFew(conditional)} depends on a covariate's value, "
                + "so no one row gives it. Predict at the values that interest you.";
        string note = $"{caveat} {EstimateText.Footnote(parameters)}".Trim();
        return note.Length == 0 ? table : Html.Of($"""{table}<p class="aside">{note}</p>""");

        string[] RatioCell(ParameterSummary parameter)
        {
            bool hasOne = parameter.IsSlope && !conditional.Contains(parameter.Name);
            return ratio is null ? [] : [hasOne ? Ratio(parameter) : ""];
        }
    }

    private static string[] Row(ParameterSummary parameter, string[] ratio)
    {
        var text = EstimateText.Of(parameter);
        return [parameter.Name, text.Median, $"{text.Lower} to {text.Upper}", .. ratio, text.Mean, text.Sd, text.Mcse, text.Ess, text.RHat];
    }

    private static string Ratio(ParameterSummary slope)
    {
        double median = Math.Exp(slope.Median);
        double spread = 3 * median * slope.Sd;
        return $"{Wording.Estimate(median, spread)} ({Wording.Estimate(Math.Exp(slope.Lower), spread)} "
            + $"to {Wording.Estimate(Math.Exp(slope.Upper), spread)})";
    }
}
