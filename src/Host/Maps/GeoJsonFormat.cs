using System.Text;
using System.Text.Json;
using NetTopologySuite.Algorithm;
using Tessera.Host.Files;
using Tessera.Models.Graphs;

namespace Tessera.Host.Maps;

/// <summary>GeoJSON, read from the JSON itself: NetTopologySuite's reader refuses a whole file for one open ring.</summary>
internal static class GeoJsonFormat
{
    public static bool IsOne(InputBytes file) =>
        file.Bytes.AsSpan().TrimStart<byte>([0xEF, 0xBB, 0xBF, 0xFF, 0xFE, 0, 9, 10, 13, 32]) is [(byte)'{', ..];

    public static Features Read(InputBytes file) => file.Parse("GeoJSON", () =>
    {
        var features = new Features(file);
        using var json = JsonDocument.Parse(file.Decode(features.Notices.Add), new() { AllowTrailingCommas = true });
        if (Member(json.RootElement, "features") is not { } list)
        {
            throw file.Error("it is JSON, but not a GeoJSON FeatureCollection. Export the layer as GeoJSON.");
        }

        features.Crs = Member(Member(Member(json.RootElement, "crs"), "properties"), "name")?.GetString();
        features.IsInDegrees = features.Crs is null || Features.NamesDegrees(features.Crs);
        foreach (var feature in list.EnumerateArray())
        {
            var properties =
                Member(feature, "properties")?.EnumerateObject().Select(property => (property.Name, Value(property.Value))) ?? [];
            var geometry = Member(feature, "geometry");
            features.Add(
                Member(feature, "id") is { } id ? [.. properties, ("id", Value(id))] : properties,
                Polygons(geometry),
                Point(geometry)
            );
        }

        return features;
    });

    /// <summary>A feature for each outline, with the same row of the table as its properties.</summary>
    public static void Write(TextWriter writer, Table table, Outlines outlines)
    {
        string crs = outlines.Crs is null
            ? ""
            : $$$""" "crs": {"type": "name", "properties": {"name": "{{{JsonEncodedText.Encode(outlines.Crs)}}}"}},""";
        writer.WriteLine($$"""{"type": "FeatureCollection",{{crs}} "features": [""");
        using var line = new MemoryStream();
        using var json = new Utf8JsonWriter(line);
        foreach (var (row, outline) in outlines.Areas.Index())
        {
            Interruption.Check();
            json.WriteStartObject();
            json.WriteString("type", "Feature");
            json.WriteStartObject("properties");
            foreach (var column in table.Columns)
            {
                if (column.IsComputed)
                {
                    json.WriteFinite(column.Name, column.Numbers[row]);
                }
                else
                {
                    json.WriteString(column.Name, column.Text[row]);
                }
            }

            json.WriteEndObject();
            WriteGeometry(json, outline);
            json.WriteEndObject();
            json.Flush();
            writer.WriteLine(Encoding.UTF8.GetString(line.GetBuffer(), 0, (int)line.Length) + (row + 1 < table.RowCount ? "," : ""));
            line.SetLength(0);
            json.Reset();
        }

        writer.WriteLine("]}");
    }

    private static void WriteGeometry(Utf8JsonWriter json, Outline outline)
    {
        if (outline.Polygons.Count == 0)
        {
            json.WriteNull("geometry");
            return;
        }

        json.WriteStartObject("geometry");
        json.WriteString("type", "MultiPolygon");
        json.WritePropertyName("coordinates");
        WriteArray(
            outline.Polygons,
            rings =>
                WriteArray(
                    rings.Index(),
                    ring =>
                    {
                        // RFC 7946 has shells run anticlockwise, and holes clockwise.
                        var points = Features.Coordinates(ring.Item);
                        bool isBackwards = Area.OfRingSigned(points) > 0 == (ring.Index == 0);
                        WriteArray(
                            isBackwards ? Enumerable.Reverse(points) : points,
                            point => WriteArray<double>([point.X, point.Y], json.WriteNumberValue)
                        );
                    }
                )
        );
        json.WriteEndObject();

        void WriteArray<T>(IEnumerable<T> items, Action<T> write)
        {
            json.WriteStartArray();
            foreach (var item in items)
            {
                write(item);
            }

            json.WriteEndArray();
        }
    }

    private static JsonElement? Member(JsonElement? parent, string name) =>
        parent is { ValueKind: JsonValueKind.Object } owner
        && owner.TryGetProperty(name, out var value)
        && value.ValueKind != JsonValueKind.Null
            ? value
            : null;

    /// <summary>A long integer keeps its digits, since it is probably an id.</summary>
    private static object? Value(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Number => value.TryGetInt64(out long whole) ? whole : (object)value.GetDouble(),
        JsonValueKind.True or JsonValueKind.False => value.GetBoolean(),
        _ => value.ToString(),
    };

    private static IEnumerable<double[][]> Polygons(JsonElement? geometry) => Member(geometry, "type")?.GetString() switch
    {
        "Polygon" => [Rings(geometry!.Value.GetProperty("coordinates"))],
        "MultiPolygon" => geometry!.Value.GetProperty("coordinates").EnumerateArray().Select(Rings),
        "GeometryCollection" => geometry!.Value.GetProperty("geometries").EnumerateArray().SelectMany(part => Polygons(part)),
        _ => [],
    };

    private static NetTopologySuite.Geometries.Coordinate? Point(JsonElement? geometry)
    {
        var position = (Member(geometry, "type")?.GetString(), Member(geometry, "coordinates")) switch
        {
            ("Point", { } only) => only,
            ("MultiPoint", { } several) when several.GetArrayLength() == 1 => several[0],
            _ => (JsonElement?)null,
        };
        return
            position is { } xy
            && xy.GetArrayLength() >= 2
            && (xy[0].ValueKind, xy[1].ValueKind) is (JsonValueKind.Number, JsonValueKind.Number)
            ? new(xy[0].GetDouble(), xy[1].GetDouble())
            : null;
    }

    private static double[][] Rings(JsonElement polygon) => [.. polygon.EnumerateArray().Select(ring =>
        ring.EnumerateArray().SelectMany(point => new[] { point[0].GetDouble(), point[1].GetDouble() }).ToArray())];
}
