using Tessera.Host.Runs;
using Tessera.Samplers.Planning;

namespace Tessera.Host.Report;

/// <summary>
/// <c>report.html</c>: one page with no script, which asks nothing of the network. These are the parts that every model's has.
/// </summary>
internal static class ReportPage
{
    private const int MostFiles = 12;

    public static void Write(TextWriter writer, string title, string subtitle, Html sections)
    {
        using var style = new StreamReader(typeof(ReportPage).Assembly.GetManifestResourceStream("report.css")!);
        writer.WriteLine(Html.Of($"""
            <!doctype html>
            <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
            <title>{title}: Tessera report</title><style>
            """));
        writer.Write(style.ReadToEnd());
        writer.WriteLine(Html.Of($"""
            </style></head><body><main>
            <h1>{title}</h1>
            <p class="formula">{subtitle}</p>
            {sections}
            </main></body></html>
            """));
    }

    /// <summary>The verdict on a run of chains, with the evidence for it.</summary>
    public static Html Verdict(FittedModel fit, Html evidence)
    {
        var (style, headline) = !fit.Converged ? ("bad", "The chains have not converged. Do not rely on this page.")
            : fit.Warnings.Count > 0 ? ("doubtful", "The chains converged, but read the warnings.")
            : ("good", "The chains converged.");
        return Verdict(
            fit,
            style,
            headline,
            $"<p>{Wording.Count(fit.Chains, "chain")} of {Wording.Count(fit.Draws, "draw")}. {evidence}</p>"
        );
    }

    public static Html Verdict(FittedModel fit, string style, string headline) => Verdict(fit, style, headline, Html.Empty);

    public static Html Mixing(IReadOnlyList<ParameterSummary> parameters) => $"""
        The highest R-hat is {parameters.Max(one => one.RHat):F3} (at most {Convergence.HighestRHat:F2} is good), and the least effective
        sample size is {Math.Floor(parameters.Min(one => Math.Min(one.EssBulk, one.EssTail))):N0} (at least {Convergence.LeastEss} is good).
        """;

    public static Html Traces(FittedModel fit, IEnumerable<ParameterSummary> parameters)
    {
        const int MostChains = 4, MostPoints = 200;
        int step = Tile.Count(fit.Draws, MostPoints);
        double[] shown = [.. Enumerable.Range(0, Tile.Count(fit.Draws, step)).Select(i => (double)i * step)];
        var charts = parameters.Select(parameter => parameter.AsSd ?? parameter).Select(parameter =>
            Enumerable.Range(0, Math.Min(fit.Chains, MostChains)).Aggregate(new Chart(parameter.Name, "draw"), (chart, chain) =>
            {
                var draws = parameter.Draws(chain);
                return chart.Line($"chain{chain}", shown, shown.Select(t => draws[(int)t]));
            }).Render());
        return $"""
            <section id="traces"><h2>Traces</h2><p>Each colour is a chain. They should overlap, with no drift.</p><div class="figures">{charts}</div></section>
            """;
    }

    /// <summary>The facts that say what a run was made from, and how.</summary>
    public static IEnumerable<string[]> Provenance(FittedModel fit) =>
        [
            .. fit
                .State.Files.Select(
                    (file, i) =>
                        new[]
                        {
                            "",
                            i < MostFiles
                                ? $"{Path.GetFileName(file.Path)}, SHA-256 {file.Sha256[..16]}…"
                                : "More files are listed in run.json.",
                        }
                )
                .Take(MostFiles + 1),
            [
                "Sampler",
                $"{fit.State.Method}; {(fit.Draws == 0 ? "" : $"{fit.State.Warmup} warm-up iterations; seed {fit.State.Options.Seed}; ")}{fit.Device}",
            ],
            .. RouteFacts(fit),
        ];

    public static Html ModelSection(FittedModel fit, IEnumerable<string[]> facts) => $"""
        <section id="model"><h2>Model and priors</h2>{Html.Table("facts", [], facts)}{Html.List(fit.Notices)}
        <p class="aside">Written by Tessera {RunManifest.ProductVersion}.</p></section>
        """;

    private static string[][] RouteFacts(FittedModel fit)
    {
        if (fit.State.Plan is not { } plan)
        {
            return [];
        }

        string divergences = fit.Divergences is { } count ? $"; {Wording.Count(count, "divergent transition")}" : "";
        return [["Route", $"{Planner.NameOf(plan.Route)}, since {plan.Reason}{divergences}"]];
    }

    private static Html Verdict(FittedModel fit, string style, string headline, Html detail) =>
        $"""<section id="verdict" class="{style}"><h2>{headline}</h2>{detail}{Html.List(fit.Warnings)}</section>""";
}
