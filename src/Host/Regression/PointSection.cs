namespace Tessera.Host;

/// <summary>The report's maps of a model at points.</summary>
internal static class PointSection
{
    private const int GridSide = 60;

    public static Html Of(ResponseFit fit)
    {
        var terms = fit.Compiled.Terms.Where(term => term.Points is not null).ToList();
        if (terms.Count == 0)
        {
            return Html.Empty;
        }

        var (sites, quantity) = (terms[0].Points!.Sites, MapSection.Quantity(fit.Model));
        double[] fitted = [.. fit.Rows.Select(row => row.Rate.Mean)];
        List<Html> figures =
        [
            .. Predictions(fit, sites, quantity),
            PointMap.Render(
                $"Fitted {quantity} at the data's points",
                "With each row's own covariates.",
                sites.Projection,
                fit.Compiled.Rows,
                fitted,
                ColourScale.Quantiles(fitted),
                null
            ),
            .. terms.SelectMany(term => EffectMaps(term, fit.Effects[term.Name], fit.Model.Family.Link)),
            .. terms.Select(term => term.Points!.RankSearch).OfType<Matrix>().Distinct().Select(SearchCurve),
        ];
        return $"""<section id="points"><h2>Maps</h2><p>{sites.Projection.Across} runs across, and {sites.Projection.Up} up.</p><div class="figures">{figures}</div></section>""";
    }

    private static Html[] Predictions(ResponseFit fit, Sites sites, string quantity)
    {
        var grid = PredictionGrid.Of(fit.Compiled, GridSide);
        try
        {
            var predicted = Prediction.Of(fit, grid, Interruption.Token, isRough: true);
            return
            [
                OnGrid($"Predicted {quantity}", $"The posterior mean. {string.Concat(grid.Notices)}", predicted.Numbers("rate")),
                OnGrid(
                    "Uncertainty of the prediction",
                    "The width of its 95% interval.",
                    [.. predicted.Numbers("rate_q97.5").Zip(predicted.Numbers("rate_q2.5"), (upper, lower) => upper - lower)]
                ),
            ];
        }
        catch (TesseraInputException problem)
        {
            // As when a coordinate is also a factor.
            return [$"""<p class="aside">The model cannot predict on a grid. {problem.Message}</p>"""];
        }

        Html OnGrid(string title, string note, IReadOnlyList<double> values) =>
            PointMap.Render(title, note, sites.Projection, grid, values, ColourScale.Quantiles(values), sites.Step(GridSide));
    }

    private static Html[] EffectMaps(CompiledTerm term, Table effect, string link)
    {
        var (layout, means, sds) = (term.Points!, effect.Numbers("mean"), effect.Numbers("sd"));
        return
        [
            PointMap.Render(
                $"Spatial effect: {term.Name}",
                $"Its posterior mean, on the {link} scale.",
                layout.Sites.Projection,
                term.Levels,
                means,
                ColourScale.AboutZero(means),
                layout.CellHeight
            ),
            PointMap.Render(
                $"Uncertainty of {term.Name}",
                "Its posterior sd.",
                layout.Sites.Projection,
                term.Levels,
                sds,
                ColourScale.Quantiles(sds),
                layout.CellHeight
            ),
        ];
    }

    private static Html SearchCurve(Matrix search) =>
        new Chart("Choice of rank: mean deviance of held-out rows", "rank").Line("main", search.Column(0), search.Column(1)).Render();
}
