using Tessera.Host.Report;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

/// <summary>The report's maps.</summary>
internal static class MapSection
{
    private const int MostTimes = 12;

    /// <param name="responses">They share their areas.</param>
    public static Html Of(IReadOnlyList<ResponseFit> responses)
    {
        if (responses[0].Map is not { } cells)
        {
            return !responses.SelectMany(fit => fit.Model.AllTerms).Any(term => term.NodeColumn is not null)
                ? Html.Empty
                : Html.Of(
                    $"""
                    <section id="maps"><h2>Maps</h2><p>This run has no polygons to draw. Give a shapefile, GeoJSON file or GeoPackage as the graph or as the data.</p></section>
                    """
                );
        }

        var painter = new Choropleth(cells.Map.Outlines, cells.Map.Labels);
        var maps = responses.Select(fit =>
            Html.Of($"{(responses.Count > 1 ? Html.Of($"<h3>{fit.Model.Response.Label}</h3>") : Html.Empty)}{Maps(fit, cells, painter)}")
        );
        return $"""<section id="maps"><h2>Maps</h2>{painter.Definitions}{maps}</section>""";
    }

    /// <summary>What to call <c>fitted.csv</c>'s rate.</summary>
    public static string Quantity(RegressionModel model) => model.Family.Link switch
    {
        "log" when model.Offsets.Count > 0 => "rate",
        "logit" or "probit" or "cloglog" when model.Family.IsDiscrete && model.Family != Family.Ordinal => "probability",
        _ => "mean",
    };

    /// <summary>A table with times has its large maps for the last of them, and small ones for a dozen.</summary>
    private static Html Maps(ResponseFit fit, MapCells cells, Choropleth painter)
    {
        string quantity = Quantity(fit.Model);
        string? latest = cells.Times.LastOrDefault();
        string when = latest is null ? "" : $", for {cells.Time!.Name} {latest}";
        string pooled = cells.IsPooled ? $" An area's rows are pooled{Weighting(fit.Model)}." : "";
        string exceeds = $"Probability that the {quantity} exceeds {Wording.Rounded(fit.ExceedanceThreshold)}";
        double[] rates = cells.At(latest, fit.ByCell.Numbers("rate"));
        List<Html> maps =
        [
            painter.Render(
                $"Fitted {quantity}{when}",
                $"The posterior mean, {(quantity == "rate" ? "for each unit of exposure" : "without any offset")}.{pooled}",
                rates,
                ColourScale.Quantiles(rates)),
            painter.Render(
                exceeds + when,
                $"Red areas are very likely above {(fit.Model.ExceedanceThreshold is null ? $"the overall {quantity}" : "the threshold")}, and blue ones below it.{pooled}",
                cells.At(latest, fit.ByCell.Numbers("exceedance")),
                ColourScale.Probability),
            .. SpatialEffects(fit, painter),
        ];
        List<Html> overTime = [];
        if (latest is not null)
        {
            overTime.Add(ByTime($"Fitted {quantity}", "rate", ColourScale.Quantiles));
            overTime.Add(ByTime(exceeds, "exceedance", _ => ColourScale.Probability));
        }

        return $"""<div class="figures">{maps}</div>{overTime}{SpaceTimeEffects(fit, cells.Map, painter)}""";

        Html ByTime(string title, string column, Func<double[], ColourScale> scaleOf)
        {
            var (times, values) = (cells.Times, fit.ByCell.Numbers(column));
            var panels = Shown(times.Count).Select(k => (times[k], Values: cells.At(times[k], values))).ToList();
            return Panels(painter, $"{title}, by {cells.Time!.Name}", panels, scaleOf([.. panels.SelectMany(panel => panel.Values)]));
        }
    }

    private static string Weighting(RegressionModel model)
    {
        if (model.TrialCount is not null)
        {
            return ", in proportion to their trials";
        }

        return Quantity(model) == "rate" ? ", in proportion to their exposure" : "";
    }

    private static IEnumerable<Html> SpatialEffects(ResponseFit fit, Choropleth painter)
    {
        foreach (var part in fit.Compiled.Predictors)
        {
            var onMap = part.Terms.Where(term => term.Shape == EffectShape.Map);
            foreach (var (term, table) in onMap.SelectMany(
                term => term.Split(fit.Effects[term.HasFreeLevel ? term.CentredName : term.Name])))
            {
                var effect = table.Numbers("mean");
                string centred = term.HasFreeLevel ? ", less its mean over the areas" : "";
                string caption = $"What the covariates leave unexplained{centred}, on the {part.Model.Family.Link} scale.";
                yield return painter.Render($"Spatial effect: {term.Name}", caption, effect, ColourScale.AboutZero(effect));
            }
        }
    }

    private static IEnumerable<Html> SpaceTimeEffects(ResponseFit fit, FitMap map, Choropleth painter)
    {
        int areas = map.Labels.Count;
        var overTime = fit.Compiled.AllTerms.Where(term => term.Shape == EffectShape.MapsOverTime);
        foreach (var (term, table) in overTime.SelectMany(term => term.Split(fit.Effects[term.Name])))
        {
            var times = term.Levels.Columns[1].Text;
            double[] effect = [.. table.Numbers("mean")];
            var panels = Shown(effect.Length / areas).Select(k => (times[k * areas]!, effect[(k * areas)..((k + 1) * areas)]));
            yield return Panels(painter, $"Space-time effect: {term.Name}", [.. panels], ColourScale.AboutZero(effect));
        }
    }

    /// <summary>Evenly spaced positions among some times, with the first and the last.</summary>
    private static IEnumerable<int> Shown(int times)
    {
        int shown = Math.Min(times, MostTimes);
        return Enumerable.Range(0, shown).Select(i => i * (times - 1) / Math.Max(1, shown - 1));
    }

    private static Html Panels(Choropleth painter, string title, List<(string Time, double[] Values)> panels, ColourScale scale)
    {
        var maps = panels.Select(panel => painter.Render(panel.Time, null, panel.Values, scale));
        bool hasGaps = panels.Exists(panel => panel.Values.Any(double.IsNaN));
        return $"""<h3>{title}</h3><div class="figures small">{maps}</div>{scale.Legend(hasGaps)}""";
    }
}
