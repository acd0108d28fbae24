using NetTopologySuite.Geometries;

namespace Tessera.Host;

/// <summary>A map file's features, collected into a table of attributes whose rows have outlines.</summary>
internal sealed class Features(InputBytes file)
{
    private readonly OrderedDictionary<string, List<string?>> attributes = [];
    private readonly List<Outline> outlines = [];

    public string? Crs { get; set; }

    public List<InputFile> Files { get; } = [file.Record];

    public List<string> Notices { get; } = [];

    /// <summary>The table of a shapefile, GeoJSON file or GeoPackage; null if the file is none of them.</summary>
    public static Table? TryRead(InputBytes file, string? layer) => (
        ShapefileFormat.IsOne(file) ? ShapefileFormat.Read(file)
        : GeoPackageFormat.IsOne(file) ? GeoPackageFormat.Read(file, layer)
        : GeoJsonFormat.IsOne(file) ? GeoJsonFormat.Read(file)
        : null)?.ToTable();

    /// <summary>The polygons in any geometry.</summary>
    public static IEnumerable<double[][]> PolygonsOf(Geometry? geometry) => geometry switch
    {
        Polygon polygon => [[.. polygon.Holes.Prepend(polygon.Shell).Select(ring => ring.Coordinates.SelectMany(point => new[] { point.X, point.Y }).ToArray())]],
        GeometryCollection collection => collection.Geometries.SelectMany(PolygonsOf),
        _ => [],
    };

    public static Coordinate[] Coordinates(double[] ring) => [.. ring.Chunk(2).Select(point => new Coordinate(point[0], point[1]))];

    /// <summary>Adds a feature. Rings are closed if they are open, and need not be valid in any other way.</summary>
    public void Add(IEnumerable<(string Name, object? Value)> values, IEnumerable<double[][]> polygons)
    {
        foreach (var (name, value) in values)
        {
            var cells = attributes.TryGetValue(name, out var known) ? known : attributes[name] = [];
            if (cells.Count <= outlines.Count)
            {
                cells.AddRange(Enumerable.Repeat<string?>(null, outlines.Count - cells.Count));
                cells.Add(Spreadsheet.CellText(value) is { Length: > 0 } text ? text : null);
            }
        }

        var outline = new Outline([.. polygons
            .Where(rings => rings is [{ Length: >= 4 }, ..])
            .Select(rings => rings.Where(ring => ring.Length >= 4).Select(Closed).ToArray())]);
        if (outline.Rings.Any(ring => Array.Exists(ring, value => !(Math.Abs(value) < 1e12))))
        {
            throw file.Error($"feature {outlines.Count + 1} has a coordinate that is not a position. Repair it in a GIS.");
        }

        outlines.Add(outline);
    }

    private static double[] Closed(double[] ring) => ring[0] == ring[^2] && ring[1] == ring[^1] ? ring : [.. ring, ring[0], ring[1]];

    private Table ToTable() => outlines.Count == 0 ? throw file.Error("it has no features. Check that it is the right file.") : new(
        [.. attributes.Select(column => Column.OfText(column.Key, [.. column.Value, .. new string?[outlines.Count - column.Value.Count]]))],
        new(file.Name, "feature", Files),
        [.. Enumerable.Range(1, outlines.Count)])
    {
        Outlines = outlines.Exists(outline => outline.Polygons.Count > 0) ? new(outlines, Crs) : null,
        Notices = Notices,
    };
}
