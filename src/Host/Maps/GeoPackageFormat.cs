using Microsoft.Data.Sqlite;
using NetTopologySuite.IO;
using Tessera.Host.Files;

namespace Tessera.Host.Maps;

/// <summary>OGC's GeoPackage: an SQLite database with a table for each layer.</summary>
internal static class GeoPackageFormat
{
    public static bool IsOne(InputBytes file) => file.StartsWith("SQLite format 3\0"u8);

    public static Features Read(InputBytes file, string? wanted) =>
        file.Parse(
            "a GeoPackage",
            () =>
            {
                var settings = new SqliteConnectionStringBuilder
                {
                    DataSource = Path.GetFullPath(file.Name),
                    Mode = SqliteOpenMode.ReadOnly,
                    Pooling = false,
                };
                using var database = new SqliteConnection(settings.ToString());
                database.Open();
                var layers = Query(
                        database,
                        """
                        SELECT table_name, column_name, organization, organization_coordsys_id
                        FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
                        """
                    )
                    .Select(row =>
                        (Name: $"{row[0].Value}", Geometry: $"{row[1].Value}", Authority: $"{row[2].Value}", Code: $"{row[3].Value}")
                    )
                    .ToList();
                var (name, geometry, authority, code) = layers.FindAll(layer => wanted is null || layer.Name == wanted) is [var only]
                    ? only
                    : throw file.Error(
                        $"it has {Wording.Count(layers.Count, "layer")}. Name one with {OptionNames.Layer}. "
                            + Wording.Suggest(wanted ?? "", layers.Select(layer => layer.Name))
                    );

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
            });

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
