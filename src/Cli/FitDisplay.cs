namespace Tessera.Cli;

/// <summary>What a finished fit prints. Quiet keeps only the warnings.</summary>
internal static class FitDisplay
{
    public static void Show(Terminal terminal, RegressionFit fit, string? folder, bool quiet)
    {
        terminal.Notes(quiet ? [] : fit.Notices, []);
        if (!quiet)
        {
            var (output, criteria) = (terminal.Output, fit.Criteria);
            double seconds = Enum.GetValues<FitStage>().Sum(stage => fit.Elapsed(stage).TotalSeconds);
            output.WriteLine(fit.Model);
            output.WriteLine($"{fit.Model.Family} family, {fit.Model.Family.Link} link, {Wording.Count(fit.Fitted.Numbers("rate").Count(rate => !double.IsNaN(rate)), "row")}; {Wording.Count(fit.Chains, "chain")} of "
                + $"{Wording.Count(fit.Draws, "draw")} on {fit.Device} in {seconds:F1} s\n");
            TextTable.Write(output, ["", "mean", "sd", "2.5%", "50%", "97.5%", "mcse", "ess", "rhat"], fit.Parameters.Select(Row));
            output.WriteLine($"\nDIC {criteria.Dic:F1}, WAIC {criteria.Waic:F1}, LOO elpd {criteria.ElpdLoo:F1} (se {criteria.ElpdLooSe:F1})");
            output.WriteLine($"{(fit.IsApproximate ? "These results are approximate." : fit.Converged ? "The chains converged." : "The chains have NOT converged.")} "
                + (folder is null ? "Nothing was saved: add --out FOLDER to keep the results." : $"The results are in {folder}; start with {Path.Combine(folder, "report.html")}"));
        }

        terminal.Notes([], fit.Warnings);
    }

    private static string[] Row(ParameterSummary parameter) =>
    [
        parameter.Name,
        .. new[] { parameter.Mean, parameter.Sd }.Select(moment => Wording.Estimate(moment, parameter.Sd)),
        .. new[] { parameter.Lower, parameter.Median, parameter.Upper }.Select(quantile => Wording.Bound(quantile, parameter.Sd)),
        Wording.Rounded(parameter.Mcse, 2),
        $"{parameter.EssBulk:F0}",
        $"{parameter.RHat:F3}",
    ];
}
