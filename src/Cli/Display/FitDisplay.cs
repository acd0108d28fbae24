namespace Tessera.Cli.Display;

/// <summary>What a finished fit prints. Quiet keeps only the warnings.</summary>
internal static class FitDisplay
{
    private static readonly string[] Headings = ["", "median", "2.5%", "97.5%", "mean", "sd", "mcse", "ess", "rhat"];

    public static void Show(Terminal terminal, FittedModel fit, string? folder, bool quiet)
    {
        terminal.Notes(quiet ? [] : fit.Notices, []);
        if (!quiet)
        {
            string verdict = fit switch
            {
                RegressionFit regression => Show(terminal.Output, regression),
                JointFit joint => Show(terminal.Output, joint),
                CopulaFit copula => Show(terminal.Output, copula),
                FmriFit fmri => Show(terminal.Output, fmri),
                ImageFit images => Show(terminal.Output, images),
                _ => Verdict(fit),
            };
            terminal.Output.WriteLine(
                $"{verdict} "
                    + (
                        folder is null
                            ? "Nothing was saved: add --out FOLDER to keep the results."
                            : $"The results are in {folder}; start with {Path.Combine(folder, "report.html")}"
                    )
            );
        }

        terminal.Notes([], fit.Warnings);
    }

    private static string Show(TextWriter output, RegressionFit fit)
    {
        output.WriteLine(fit.Model.Dispersion is { } dispersion ? $"{fit.Model}, dispersion {dispersion}" : $"{fit.Model}");
        output.WriteLine(
            $"{fit.Model.Family} family, {fit.Model.Family.Link} link, "
                + $"{Wording.Count(fit.Fitted.Numbers("rate").Count(rate => !double.IsNaN(rate)), "row")}; {Effort(fit)}\n"
        );
        WriteEstimates(output, fit.Parameters);
        output.WriteLine(Criteria(fit.Criteria));
        return fit.IsApproximate ? "These results are approximate." : Verdict(fit);
    }

    private static string Show(TextWriter output, JointFit fit)
    {
        output.WriteLine(
            $"{fit.Model}\n{string.Join(", ", fit.Model.Responses.Select(response => response.Family))}; "
                + $"{Wording.Count(fit.Fitted.RowCount, "row")}; {Effort(fit)}\n"
        );
        WriteEstimates(output, fit.Parameters);
        output.WriteLine(Criteria(fit.Criteria));
        return fit.IsApproximate ? "These results are approximate." : Verdict(fit);
    }

    private static string Show(TextWriter output, CopulaFit fit)
    {
        output.WriteLine($"{fit.Model}\n{Wording.Count(fit.Fitted.RowCount, "row")}; {Effort(fit)}\n");
        TextTable.Write(
            output,
            ["", "estimate", "se", "2.5%", "97.5%"],
            fit.Parameters.Select(
                string[] (one) =>

                    [
                        one.Name,
                        .. new[] { one.Value, one.StandardError, one.Lower, one.Upper }.Select(value =>
                            Wording.Estimate(value, one.StandardError)
                        ),
                    ]
            )
        );
        output.WriteLine();
        return "These are confidence intervals.";
    }

    private static string Criteria(InformationCriteria criteria) =>
        $"\nDIC {criteria.Dic:F1} ({criteria.MeanDeviance:F1} + {criteria.DicParameters:F1}), WAIC {criteria.Waic:F1}, "
            + $"LOO elpd {criteria.ElpdLoo:F1} (se {criteria.ElpdLooSe:F1})";

    private static string Show(TextWriter output, FmriFit fit)
    {
        string[] columns =
        [
            "positive",
            "negative",
            "clusters",
            "threshold",
            "expected_false",
            .. fit.Draws == 0 ? Array.Empty<string>() : ["mcse_q99", "rhat_q99.9"],
        ];
        output.WriteLine(
            $"{Wording.Count(fit.VoxelCount, "voxel")}, {Wording.Count(fit.Design.RowCount, "volume")}, "
                + $"{Wording.Count(fit.Design.ColumnNames.Count, "regressor")}; {Effort(fit)}\n"
        );
        TextTable.Write(
            output,
            ["", .. columns],
            fit.Maps.Select(string[] (map, row) => [map.Name, .. columns.Select(name => $"{fit.Summary.Numbers(name)[row]:0.####}")])
        );
        output.WriteLine();
        return fit.Draws == 0 ? "This is the classical fit." : Verdict(fit);
    }

    private static string Show(TextWriter output, ImageFit fit)
    {
        output.WriteLine(
            $"{fit.Model}\n{fit.Model.Family} family, {fit.Model.Family.Link} link, {Wording.Count(fit.VoxelCount, "voxel")}; "
                + $"{Effort(fit)}\n"
        );
        WriteEstimates(output, fit.Parameters);
        output.WriteLine();
        foreach (var map in fit.Maps.Where(map => map.CorrectedP is not null))
        {
            int found = map.CorrectedP!.Volume().Count(p => p <= 0.05);
            output.WriteLine($"{map.Name}: {Wording.Count(found, "voxel")} with a family-wise corrected p of at most 0.05.");
        }

        return Verdict(fit);
    }

    private static string Effort(FittedModel fit) =>
        (
            fit.Draws == 0 ? ""
            : fit is CopulaFit ? $"{Wording.Count(fit.Draws, "replicate")} "
            : $"{Wording.Count(fit.Chains, "chain")} of {Wording.Count(fit.Draws, "draw")} "
        ) + $"on {fit.Device} in {Enum.GetValues<FitStage>().Sum(stage => fit.Elapsed(stage).TotalSeconds):F1} s";

    private static string Verdict(FittedModel fit) => fit.Converged ? "The chains converged." : "The chains have NOT converged.";

    private static void WriteEstimates(TextWriter output, IReadOnlyList<ParameterSummary> parameters)
    {
        TextTable.Write(output, Headings, parameters.Select(parameter => Row(parameter.AsSd ?? parameter)));
        if (EstimateText.Footnote(parameters) is { } note)
        {
            output.WriteLine(note);
        }
    }

    private static string[] Row(ParameterSummary parameter)
    {
        var text = EstimateText.Of(parameter);
        return [parameter.Name, text.Median, text.Lower, text.Upper, text.Mean, text.Sd, text.Mcse, text.Ess, text.RHat];
    }
}
