using Tessera.Host.Report;
using Tessera.Models.Locations;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

/// <summary>The report's maps of a model at points.</summary>
internal static class PointSection
{
    private const int GridSide = 60;

    public static Html Of(IReadOnlyList<ResponseFit> responses)
    {
        var atPoints = responses.Where(fit => fit.Compiled.AllTerms.Any(term => term.Points is not null)).ToList();
        if (atPoints.Count == 0)
        {
            return Html.Empty;
        }

        var maps = atPoints.Select(
            fit => Html.Of($"{(responses.Count > 1 ? Html.Of($"<h3>{fit.Model.Response.Label}</h3>") : Html.Empty)}{Maps(fit)}"));
        return $"""<section id="points"><h2>Maps</h2>{maps}</section>""";
    }

    private static Html Maps(ResponseFit fit)
    {
        var terms = (
            from predictor in fit.Compiled.Predictors
            from term in predictor.Terms
            where term.Points is not null
            from panel in term.Split(fit.Effects[term.Name])
            select (panel.Term, panel.Effect, predictor.Model.Family.Link)).ToList();
        var sites = terms[0].Term.Points!.Sites;
        string quantity = MapSection.Quantity(fit.Model);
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
                null),
            .. terms.SelectMany(one => EffectMaps(one.Term, one.Effect, one.Link)),
            .. terms.Select(one => one.Term.Points!.RankSearch).OfType<Matrix>().Distinct().Select(SearchCurve),
        ];
        return $"""<p>{sites.Projection.Across} runs across, and {sites.Projection.Up} up.</p><div class="figures">{figures}</div>""";
    }

    private static Html[] Predictions(ResponseFit fit, Sites sites, string quantity)
    {
        var grid = PredictionGrid.Of([fit.Compiled], GridSide);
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
