using Tessera.Models.Locations;

namespace Tessera.Host.Report;

/// <summary>Draws values at points: as a grid's cells, or as dots.</summary>
internal static class PointMap
{
    private const int Side = 2000, MostDots = 20_000;

    /// <param name="title">The figure's caption.</param>
    /// <param name="note">What to say beneath it.</param>
    /// <param name="projection">Reads the rows' positions.</param>
    /// <param name="rows">The points.</param>
    /// <param name="values">One for each.</param>
    /// <param name="scale">Their colours.</param>
    /// <param name="cellHeight">That of a grid's cells, in the columns' units; null for dots.</param>
    public static Html Render(
        string title,
        string note,
        MapProjection projection,
        Table rows,
        IReadOnlyList<double> values,
        ColourScale scale,
        double? cellHeight
    )
    {
        var points = projection.Read(rows);
        var box = new NetTopologySuite.Geometries.Envelope(points);
        double zoom = Side / Math.Max(1e-300, Math.Max(box.Width * projection.Aspect, box.Height));
        int step = cellHeight is null ? Tile.Count(points.Length, MostDots) : 1;
        double pen = Math.Ceiling(1 + (cellHeight * zoom ?? Math.Clamp(0.8 * Side / Math.Sqrt(points.Length / step), 10, 50)));
        var marks = rows.RowsWhere(row => row % step == 0)
            .GroupBy(row => scale.ColourOf(values[row]))
            .OrderBy(colour => values[colour.First()])
            .Select(colour =>
                Html.Of(
                    $"""<path stroke="{colour.Key}" d="{colour.Select(row => Html.Of($"M{(points[row].X - box.MinX) * projection.Aspect * zoom:F0} {(box.MaxY - points[row].Y) * zoom:F0}h0"))}"/>"""
                )
            );
        return $"""
            <figure><figcaption>{title}</figcaption>
            <svg class="{(cellHeight is null ? "dots" : "cells")}" viewBox="{-pen} {-pen} {box.Width * projection.Aspect * zoom
                + 2 * pen:F0} {box.Height * zoom + 2 * pen:F0}"
            role="img" aria-label="{title}" stroke-width="{pen}">{marks}</svg>
            {scale.Legend(hasNoData: false)}<p class="aside">{note}</p></figure>
            """;
    }
}
