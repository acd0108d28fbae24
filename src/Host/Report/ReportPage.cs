namespace Tessera.Host;

/// <summary><c>report.html</c>: one page with no script, which asks nothing of the network.</summary>
internal static class ReportPage
{
    public const string FileName = "report.html";

    public static void Write(TextWriter writer, RegressionFit fit)
    {
        using var style = new StreamReader(typeof(ReportPage).Assembly.GetManifestResourceStream("report.css")!);
        writer.WriteLine(Html.Of($"""
            <!doctype html>
            <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <title>{fit.Model.Response.Label}: Tessera report</title><style>
            """));
        writer.Write(style.ReadToEnd());
        writer.WriteLine(Html.Of($"""
            </style></head><body><main>
            <h1>{fit.Model.Response.Label}</h1>
            <p class="formula">{fit.Model.ToString()}</p>
            {Verdict(fit)}
            {Estimates(fit)}
            {MapSection.Of(fit)}
            {EffectSection.Of(fit)}
            {CheckSection.Of(fit)}
            {(fit.IsApproximate ? Html.Empty : Traces(fit))}
            {ModelInFull(fit)}
            </main></body></html>
            """));
    }

    private static Html Verdict(RegressionFit fit)
    {
        if (fit.IsApproximate)
        {
            return $"""
                <section id="verdict" class="{(fit.Converged ? "doubtful" : "bad")}">
                <h2>{(fit.Converged ? "These results are approximate." : "The approximation has not converged. Do not rely on this page.")}</h2>{Html.List(fit.Warnings)}</section>
                """;
        }

        string headline = !fit.Converged ? "The chains have not converged. Do not rely on this page."
            : fit.Warnings.Count > 0 ? "The chains converged, but read the warnings."
            : "The chains converged.";
        return $"""
            <section id="verdict" class="{(!fit.Converged ? "bad" : fit.Warnings.Count > 0 ? "doubtful" : "good")}"><h2>{headline}</h2>
            <p>{Wording.Count(fit.Chains, "chain")} of {Wording.Count(fit.Draws, "draw")}. The highest R-hat is {fit.Parameters.Max(one => one.RHat):F3}
            (at most {Convergence.HighestRHat:F2} is good), and the least effective sample size is
            {fit.Parameters.Min(one => Math.Min(one.EssBulk, one.EssTail)):N0} (at least {Convergence.LeastEss} is good).</p>
            {Html.List(fit.Warnings)}</section>
            """;
    }

    private static Html Estimates(RegressionFit fit)
    {
        string? ratio = fit.Model.Family.Link switch { "log" => "Ratio", "logit" when fit.Model.Family.IsDiscrete => "Odds ratio", _ => null };
        var rows = fit.Parameters.Select(string[] (one, j) =>
        [
            one.Name,
            Wording.Estimate(one.Mean, one.Sd),
            Wording.Estimate(one.Sd, one.Sd),
            Wording.Bound(one.Median, one.Sd),
            $"{Wording.Bound(one.Lower, one.Sd)} to {Wording.Bound(one.Upper, one.Sd)}",
            .. ratio is null ? [] : new[] { j < fit.Compiled.CoefficientNames.Count && (j > 0 || !fit.Model.Intercept) ? Ratio(one) : "" },
            Wording.Rounded(one.Mcse, 2),
            Wording.Estimate(one.EssBulk, 100),
            Wording.Estimate(one.RHat, 0.1),
        ]);
        bool isRestricted = fit.Model.Covariates.Count > 0 && fit.Model.Terms.Any(term => term.IsRestricted);
        return $"""
            <section id="estimates"><h2>Estimates</h2>
            {Html.Table("numbers", ["Parameter", "Mean", "SD", "Median", "95% interval", .. ratio is null ? [] : new[] { $"{ratio} for one unit" }, "Monte Carlo error", "Effective draws", "R-hat"], rows)}
            <p class="aside">Coefficients are on the {fit.Model.Family.Link} scale. {(isRestricted ? RestrictionCaveat : "")}</p></section>
            """;

        static string Ratio(ParameterSummary one)
        {
            double median = Math.Exp(one.Median), spread = 3 * median * one.Sd;
            return $"{Wording.Estimate(median, spread)} ({Wording.Estimate(Math.Exp(one.Lower), spread)} to {Wording.Estimate(Math.Exp(one.Upper), spread)})";
        }
    }

    private static string RestrictionCaveat =>
        "The spatial term is restricted: the covariates get the credit for all that they share with the map. Their intervals can then be too narrow "
        + "(Hanks et al. 2015; Khan and Calder 2022). Fit an unrestricted term, such as moran(…, restricted=false), to see how much that matters.";

    private static Html Traces(RegressionFit fit)
    {
        const int MostCoefficients = 16, MostChains = 4, MostPoints = 200;
        int coefficients = fit.Compiled.CoefficientNames.Count, step = Tile.Count(fit.Draws, MostPoints);
        double[] shown = [.. Enumerable.Range(0, Tile.Count(fit.Draws, step)).Select(i => (double)i * step)];
        var charts = fit.Parameters.Where((_, j) => j < MostCoefficients || j >= coefficients).Select(parameter =>
            Enumerable.Range(0, Math.Min(fit.Chains, MostChains)).Aggregate(new Chart(parameter.Name, "draw"), (chart, chain) =>
            {
                var draws = parameter.Draws(chain);
                return chart.Line($"chain{chain}", shown, shown.Select(t => draws[(int)t]));
            }).Render());
        return $"""
            <section id="traces"><h2>Traces</h2><p>Each colour is a chain. They should overlap, with no drift.</p><div class="figures">{charts}</div></section>
            """;
    }

    private static Html ModelInFull(RegressionFit fit)
    {
        var (model, criteria, graph) = (fit.Model, fit.Criteria, fit.State.Graph);
        string[][] facts =
        [
            ["Formula", $"{model}"],
            ["Family", $"{model.Family}, {model.Family.Link} link{(model.Trials is null ? "" : $", trials in {model.Trials}")}"],
            .. fit.Compiled.Priors.Select((prior, i) => new[] { i == 0 ? "Priors" : "", prior }),
            ["Data", $"{Wording.Count(fit.Compiled.Rows.RowCount, "row")}" + (graph is null ? "" : $"; a graph of {Wording.Count(graph.NodeCount, "node")}, "
                + $"{Wording.Count(graph.EdgeCount, "edge")} and {Wording.Count(graph.ComponentCount, "component")}")],
            .. fit.State.Files.Select(file => new[] { "", $"{Path.GetFileName(file.Path)}, SHA-256 {file.Sha256[..16]}…" }),
            ["Sampler", $"{fit.State.Method}; {fit.State.Warmup} warm-up iterations; seed {fit.State.Options.Seed}; {fit.Device}"],
            ["LOO", $"elpd {Tenths(criteria.ElpdLoo)} (se {Tenths(criteria.ElpdLooSe)}), {Tenths(criteria.LooParameters)} effective parameters"],
            ["WAIC, DIC", $"{Tenths(criteria.Waic)}, {Tenths(criteria.Dic)}"],
        ];
        return $"""
            <section id="model"><h2>Model and priors</h2>{Html.Table("facts", [], facts)}{Html.List(fit.Notices)}
            <p class="aside">Written by Tessera {RunManifest.ProductVersion}.</p></section>
            """;

        static string Tenths(double value) => Wording.Estimate(value, 10);
    }
}
