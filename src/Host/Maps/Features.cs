using NetTopologySuite.Geometries;
using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Models.Data;
using Tessera.Models.Graphs;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Maps;

/// <summary>A map file's features, collected into a table of attributes whose rows have outlines.</summary>
internal sealed class Features(InputBytes file)
{
    private readonly OrderedDictionary<string, List<string?>> attributes = [];
    private readonly List<Outline> outlines = [];
    private readonly List<Coordinate?> points = [];

    public string? Crs { get; set; }

    /// <summary>Whether the file says that its coordinates are longitude and latitude.</summary>
    public bool IsInDegrees { get; set; }

    public List<InputFile> Files { get; } = [file.Record];

    public List<string> Notices { get; } = [.. file.Notices];

    /// <summary>Columns that were read whole, and not feature by feature.</summary>
    public List<Column> Columns { get; } = [];

    /// <summary>What a message calls a row.</summary>
    public string RowWord { get; init; } = "feature";

    /// <summary>The table of a file whose cells have types, with any geometry; null if it is in none of those formats.</summary>
    public static Table? TryRead(InputBytes file, string? layer) => file switch
    {
        _ when ShapefileFormat.IsOne(file) => ShapefileFormat.Read(file).ToTable(),
        _ when GeoPackageFormat.IsOne(file) => GeoPackageFormat.Read(file, layer).ToTable(),
        _ when GeoJsonFormat.IsOne(file) => GeoJsonFormat.Read(file).ToTable(),
        _ when ParquetFormat.IsOne(file) => ParquetFormat.Read(file),
        _ when DbaseFormat.IsOne(file) => DbaseFormat.Read(file).ToTable(),
        _ => null,
    };

    /// <summary>The polygons in any geometry.</summary>
    public static IEnumerable<double[][]> PolygonsOf(Geometry? geometry) =>
        geometry switch
        {
            Polygon polygon =>
            [
                [
                    .. polygon
                        .Holes.Prepend(polygon.Shell)
                        .Select(ring => ring.Coordinates.SelectMany(point => new[] { point.X, point.Y }).ToArray()),
                ],
            ],
            GeometryCollection collection => collection.Geometries.SelectMany(PolygonsOf),
            _ => [],
        };

    /// <summary>Whether a coordinate system's name or definition is of longitude and latitude.</summary>
    public static bool NamesDegrees(string? crs) =>
        crs is not null
        && (crs.StartsWith("GEOGC", StringComparison.Ordinal) || crs.Split(':')[^1] is "CRS84" or "4326" or "4269" or "4258");

    public static Coordinate[] Coordinates(double[] ring) => [.. ring.Chunk(2).Select(point => new Coordinate(point[0], point[1]))];

    /// <summary>Adds a feature. Rings are closed if they are open, and need not be valid in any other way.</summary>
    public void Add(IEnumerable<(string Name, object? Value)> values, IEnumerable<double[][]> polygons, Coordinate? point)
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
        points.Add(point);
    }

    public Table ToTable()
    {
        if (outlines.Count == 0)
        {
            throw file.Error($"it has no {RowWord}s. Check that it is the right file.");
        }

        var gathered = attributes.Select(
            column => Column.OfText(column.Key, [.. column.Value, .. new string?[outlines.Count - column.Value.Count]]));
        var source = new TableSource(file.Name, RowWord, [.. Files.Distinct()]);
        return new([.. Columns, .. gathered, .. PointColumns()], source, [.. Enumerable.Range(1, outlines.Count)])
        {
            Outlines = outlines.Exists(outline => outline.Polygons.Count > 0) ? new(outlines, Crs) : null,
            Notices = Notices,
        };
    }

    private static double[] Closed(double[] ring) => ring[0] == ring[^2] && ring[1] == ring[^1] ? ring : [.. ring, ring[0], ring[1]];

    private bool Has(string name) => attributes.ContainsKey(name) || Columns.Exists(column => column.Name == name);

    /// <summary>Points' coordinates, under names that no attribute has.</summary>
    private Column[] PointColumns()
    {
        if (points.TrueForAll(point => point is null))
        {
            return [];
        }

        string[] names =
            IsInDegrees && points.TrueForAll(point => point is null || Math.Abs(point.Y) <= 90)
                ? ["x", "y", "longitude", "latitude"]
                : ["x", "y"];
        Column[] columns =
        [
            .. names.Select(
                (name, k) =>
                    new Column(
                        Has(names[k & ~1]) || Has(names[k | 1]) ? $"point_{name}" : name,
                        text: null,
                        [.. points.Select(point => point?[k % 2] ?? double.NaN)]
                    )
                    {
                        IsDegrees = names.Length > 2,
                    }
            ),
        ];
        Notices.Add($"{file.Name}: the points' coordinates are the columns {columns[^2].Name} and {columns[^1].Name}.");
        return columns;
    }
}
