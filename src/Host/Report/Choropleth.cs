using System.Globalization;
using System.Text;
using Tessera.Models.Graphs;

namespace Tessera.Host.Report;

/// <summary>Draws maps of one set of areas. Outlines are rounded to the screen's grid, which also simplifies them.</summary>
internal sealed class Choropleth
{
    private const double Size = 2000;

    /// <summary>Beyond this many, areas of a colour are drawn as one shape, without borders or labels.</summary>
    private const int MostLabelled = 5000;

    private readonly IReadOnlyList<string> labels;
    private readonly string[] paths;
    private readonly double width, height;

    public Choropleth(Outlines outlines, IReadOnlyList<string> labels)
    {
        this.labels = labels;
        var rings = outlines.Areas.SelectMany(area => area.Rings).ToList();
        var (west, east) = Range(rings, 0);
        var (south, north) = Range(rings, 1);

        // Degrees of longitude shrink with latitude.
        bool isDegrees = west >= -181 && east <= 361 && south >= -91 && north <= 91;
        double squeeze = isDegrees ? Math.Cos(double.DegreesToRadians((south + north) / 2)) : 1;
        double scale = Size / Math.Max(1e-300, Math.Max((east - west) * squeeze, north - south));
        (width, height) = ((east - west) * squeeze * scale, (north - south) * scale);
        paths = [.. outlines.Areas.Select(area => PathOf(area, west, north, scale * squeeze, scale))];
    }

    /// <summary>The outlines, once, for all the maps to refer to.</summary>
    public Html Definitions =>
        paths.Length > MostLabelled
            ? Html.Empty
            : Html.Of(
                $"""<svg class="definitions" aria-hidden="true"><defs>{paths.Select((path, area) => Html.Of($"""<path id="a{area}" d="{path}"/>"""))}</defs></svg>"""
            );

    /// <summary>A map with its legend, or without where several share one.</summary>
    public Html Render(string title, string? caption, IReadOnlyList<double> values, ColourScale scale)
    {
        var areas =
            paths.Length > MostLabelled
                ? Enumerable
                    .Range(0, paths.Length)
                    .GroupBy(area => scale.ColourOf(values[area]))
                    .Select(group => Html.Of($"""<path fill="{group.Key}" d="{string.Concat(group.Select(area => paths[area]))}"/>"""))
                : values.Select(
                    (value, area) =>
                        Html.Of(
                            $"""<use href="#a{area}" fill="{scale.ColourOf(value)}"><title>{labels[area]}: {(double.IsNaN(value) ? "no data" : Wording.Rounded(value))}</title></use>"""
                        )
                );
        return $"""
            <figure class="map {(width > 1.6 * height && caption is not null ? "wide" : "")}"><figcaption>{title}</figcaption>
            <svg viewBox="-4 -4 {width + 8} {height + 8}" role="img" aria-label="{title}" stroke-width="{Math.Min(
                1.5,
                25 / Math.Sqrt(paths.Length)
            ):F2}">{areas}</svg>
            {(
                caption is null ? Html.Empty : Html.Of($"""{scale.Legend(values.Any(double.IsNaN))}<p class="aside">{caption}</p>""")
            )}</figure>
            """;
    }

    [MethodImpl(Hot)]
    private static (double Low, double High) Range(List<double[]> rings, int axis)
    {
        double low = double.MaxValue, high = double.MinValue;
        foreach (double[] ring in rings)
        {
            for (int i = axis; i < ring.Length; i += 2)
            {
                (low, high) = (Math.Min(low, ring[i]), Math.Max(high, ring[i]));
            }
        }

        return (low, high);
    }

    [MethodImpl(Hot)]
    private static string PathOf(Outline area, double west, double north, double across, double down)
    {
        var path = new StringBuilder();
        foreach (double[] ring in area.Rings)
        {
            (int X, int Y) last = default;
            for (int i = 0; i < ring.Length; i += 2)
            {
                (int X, int Y) point = ((int)Math.Round((ring[i] - west) * across), (int)Math.Round((north - ring[i + 1]) * down));
                if (i == 0 || point != last)
                {
                    path.Append(CultureInfo.InvariantCulture, $"{(i == 0 ? 'M' : 'l')}{point.X - last.X} {point.Y - last.Y}");
                }

                last = point;
            }

            path.Append('z');
        }

        return path.ToString();
    }
}
