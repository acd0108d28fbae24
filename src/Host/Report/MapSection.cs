namespace Tessera.Host;

/// <summary>The report's maps.</summary>
internal static class MapSection
{
    public static Html Of(RegressionFit fit)
    {
        if (FitMap.Of(fit) is not { } map)
        {
            return !fit.Model.IsSpatial ? Html.Empty : Html.Of($"""
                <section id="maps"><h2>Maps</h2><p>This run has no polygons to draw. Give a shapefile, GeoJSON file or GeoPackage as the graph or as the data.</p></section>
                """);
        }

        var painter = new Choropleth(map.Outlines, map.Labels);
        var (family, threshold) = (fit.Model.Family, fit.Compiled.ExceedanceThreshold);
        string quantity = family.Link switch { "log" when fit.Model.Offsets.Count > 0 => "rate", "logit" or "probit" when family.IsDiscrete => "probability", _ => "mean" };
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
        foreach (var term in fit.Compiled.Terms.Where(term => term.Source.NodeColumn is not null))
        {
            var effect = fit.Effects[term.Name].Numbers("mean");
            maps.Add(painter.Render(
                $"Spatial effect: {term.Name}", $"What the covariates leave unexplained, on the {family.Link} scale.", effect, ColourScale.AboutZero(effect)));
        }

        return $"""<section id="maps"><h2>Maps</h2>{painter.Definitions}<div class="figures">{maps}</div></section>""";
    }
}
