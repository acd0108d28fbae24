namespace Tessera.Host;

/// <summary>The report's maps.</summary>
internal static class MapSection
{
    /// <param name="responses">They share their areas.</param>
    public static Html Of(IReadOnlyList<ResponseFit> responses)
    {
        if (FitMap.Of(responses[0].State, responses[0].Compiled) is not { } map)
        {
            return !responses[0].Model.IsSpatial
                ? Html.Empty
                : Html.Of(
                    $"""
                    <section id="maps"><h2>Maps</h2><p>This run has no polygons to draw. Give a shapefile, GeoJSON file or GeoPackage as the graph or as the data.</p></section>
                    """
                );
        }

        var painter = new Choropleth(map.Outlines, map.Labels);
        var maps = responses.Select(fit =>
            Html.Of($"{(responses.Count > 1 ? Html.Of($"<h3>{fit.Model.Response.Label}</h3>") : Html.Empty)}{Maps(fit, map, painter)}")
        );
        return $"""<section id="maps"><h2>Maps</h2>{painter.Definitions}{maps}</section>""";
    }

    /// <summary>What to call <c>fitted.csv</c>'s rate.</summary>
    public static string Quantity(RegressionModel model) => model.Family.Link switch
    {
        "log" when model.Offsets.Count > 0 => "rate",
        "logit" or "probit" when model.Family.IsDiscrete && model.Family != Family.Ordinal => "probability",
        _ => "mean",
    };

    private static Html Maps(ResponseFit fit, FitMap map, Choropleth painter)
    {
        double threshold = fit.Compiled.ExceedanceThreshold;
        string quantity = Quantity(fit.Model);
        string pooled = map.SharesAreas ? " An area with several rows shows their average." : "";
        double[] rates = map.ByArea(fit.Fitted.Numbers("rate"));
        List<Html> maps =
        [
            painter.Render(
                $"Fitted {quantity}",
                $"The posterior mean, {(quantity == "rate" ? "for each unit of exposure" : "without any offset")}.{pooled}",
                rates,
                ColourScale.Quantiles(rates)),
            painter.Render(
                $"Probability that the {quantity} exceeds {Wording.Rounded(threshold)}",
                $"Red areas are very likely above {(fit.Model.ExceedanceThreshold is null ? $"the overall {quantity}" : "the threshold")}, and blue ones below it.{pooled}",
                map.ByArea(fit.Fitted.Numbers("exceedance")),
                ColourScale.Probability),
        ];
        foreach (var (term, link) in new[] { fit.Compiled, fit.Compiled.Presence }.SelectMany(part =>
            part?.Terms.Where(term => term.Shape == EffectShape.Map).Select(term => (term, part.Model.Family.Link)) ?? []))
        {
            var effect = fit.Effects[term.Name].Numbers("mean");
            maps.Add(
                painter.Render(
                    $"Spatial effect: {term.Name}",
                    $"What the covariates leave unexplained, on the {link} scale.",
                    effect,
                    ColourScale.AboutZero(effect)
                )
            );
        }

        return $"""<div class="figures">{maps}</div>{OverTime(fit, map, painter, quantity)}""";
    }

    /// <summary>For each term over space and time: the fitted values, then its effect, at up to a dozen of the times.</summary>
    private static IEnumerable<Html> OverTime(ResponseFit fit, FitMap map, Choropleth painter, string quantity)
    {
        const int MostTimes = 12;
        int areas = map.Labels.Count;
        foreach (var term in fit.Compiled.Terms.Where(term => term.Shape == EffectShape.MapsOverTime))
        {
            var (column, effect, rates) = (term.Levels.Columns[1], fit.Effects[term.Name].Numbers("mean"), fit.Fitted.Numbers("rate"));
            int count = effect.Count / areas, shown = Math.Min(count, MostTimes);
            int[] starts = [.. Enumerable.Range(0, shown).Select(i => areas * (i * (count - 1) / (shown - 1)))];
            double[] rowTimes = fit.State.Data.Find(column.Name).Numbers;
            var fitted = Array.ConvertAll(
                starts,
                start => map.ByArea(rates.Select((rate, row) => rowTimes[row] == column.Numbers[start] ? rate : double.NaN))
            );
            yield return Panels($"Fitted {quantity}, by {column.Name}", fitted, ColourScale.Quantiles(fitted.SelectMany(values => values)));
            yield return Panels(
                $"Space-time effect: {term.Name}",
                Array.ConvertAll(starts, start => effect.Skip(start).Take(areas).ToArray()),
                ColourScale.AboutZero(effect)
            );

            Html Panels(string title, double[][] panels, ColourScale scale) =>
                $"""
                    <h3>{title}</h3><div class="figures small">{panels.Select(
                        (values, i) => painter.Render(column.Text[starts[i]]!, null, values, scale)
                    )}</div>
                    {scale.Legend(panels.Any(values => values.Any(double.IsNaN)))}
                    """;
        }
    }
}
