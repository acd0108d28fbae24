using Microsoft.Data.Sqlite;
using NetTopologySuite.IO;
using Tessera.Host.Files;

namespace Tessera.Host.Maps;

/// <summary>OGC's GeoPackage: an SQLite database with a table for each layer.</summary>
internal static class GeoPackageFormat
{
    public static bool IsOne(InputBytes file) => file.StartsWith("SQLite format 3\0"u8);

    /// <summary>SQLite reads only from disk, so a file from an archive is put there for the time being.</summary>
    public static Features Read(InputBytes file, string? wanted)
    {
        if (file.Container is null)
        {
            return file.Parse("a GeoPackage", () => Read(file, Path.GetFullPath(file.Name), wanted));
        }

        var folder = Directory.CreateTempSubdirectory("tessera-");
        try
        {
            string path = Path.Combine(folder.FullName, "unpacked.gpkg");
            File.WriteAllBytes(path, file.Bytes);
            return file.Parse("a GeoPackage", () => Read(file, path, wanted));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static Features Read(InputBytes file, string path, string? wanted)
    {
        var settings = new SqliteConnectionStringBuilder { DataSource = path, Mode = SqliteOpenMode.ReadOnly, Pooling = false };
        using var database = new SqliteConnection(settings.ToString());
        database.Open();
        const string ListLayers = """
            SELECT table_name, column_name, organization, organization_coordsys_id
            FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
            """;
        var layers = Query(database, ListLayers)
            .Select(row => (Name: $"{row[0].Value}", Geometry: $"{row[1].Value}", Authority: $"{row[2].Value}", Code: $"{row[3].Value}"))
            .ToList();
        if (layers.FindAll(layer => wanted is null || layer.Name == wanted) is not [var (name, geometry, authority, code)])
        {
            throw file.Error(
                $"it has {Wording.Count(layers.Count, "layer")}. Name one with {OptionNames.Layer}. "
                + Wording.Suggest(wanted ?? "", layers.Select(layer => layer.Name)));
        }

        var features = new Features(file)
        {
            Crs = authority is "" or "NONE" ? null : $"urn:ogc:def:crs:{authority.ToUpperInvariant()}::{code}",
        };
        features.IsInDegrees = Features.NamesDegrees(features.Crs);
        var reader = new GeoPackageGeoReader { RepairRings = true };
        foreach (var row in Query(database, $"SELECT * FROM \"{name.Replace("\"", "\"\"")}\""))
        {
            var cells = row.ToLookup(cell => cell.Name.Equals(geometry, StringComparison.OrdinalIgnoreCase));
            var shape = cells[true].Single().Value is byte[] blob ? reader.Read(blob) : null;
            features.Add(cells[false], Features.PolygonsOf(shape), shape?.NumPoints == 1 ? shape.Coordinate : null);
        }

        return features;
    }

    private static IEnumerable<(string Name, object? Value)[]> Query(SqliteConnection database, string sql)
    {
        using var command = new SqliteCommand(sql, database);
        using var rows = command.ExecuteReader();
        while (rows.Read())
        {
            yield return [.. Enumerable.Range(0, rows.FieldCount).Select(j => (rows.GetName(j), (object?)rows.GetValue(j)))];
        }
    }
}
