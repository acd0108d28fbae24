namespace Tessera.Models.Graphs;

/// <summary>An area's outline: polygons, each a shell and then its holes, each ring closed and stored as x, y, x, y, …</summary>
internal sealed record Outline(IReadOnlyList<double[][]> Polygons)
{
    public IEnumerable<double[]> Rings => Polygons.SelectMany(rings => rings);
}

/// <summary>The outline of each node or row, for maps.</summary>
/// <param name="Areas">The outlines; an area with none has no polygons.</param>
/// <param name="Crs">The coordinate system as its file named it, or null.</param>
internal sealed record Outlines(IReadOnlyList<Outline> Areas, string? Crs);
