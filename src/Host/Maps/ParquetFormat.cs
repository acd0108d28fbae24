using System.Text.Json;
using NetTopologySuite.Geometries;
using NetTopologySuite.IO;
using Parquet;
using Parquet.Schema;
using Tessera.Host.Files;
using Tessera.Models.Data;

namespace Tessera.Host.Maps;

/// <summary>Apache Parquet's flat columns, and GeoParquet's geometries, which are well-known binary in one of them.</summary>
internal static class ParquetFormat
{
    /// <summary>A run of equal values takes almost no room in a file, so its size does not bound this.</summary>
    private const long MostCells = 100_000_000;

    public static bool IsOne(InputBytes file) =>
        file.StartsWith("PAR1\u0015"u8) || (file.StartsWith("PAR1"u8) && file.Extension == ".parquet");

    /// <summary>The library's calls are asynchronous. They run apart from the caller's context, which may be a window's.</summary>
    public static Table Read(InputBytes file) => file.Parse("Parquet", () => Task.Run(() => ReadAsync(file)).GetAwaiter().GetResult());

    private static async Task<Table> ReadAsync(InputBytes file)
    {
        await using var reader = await ParquetReader.CreateAsync(new ParquetGuard(file.Bytes), new() { TreatByteArrayAsString = false });
        int rows = RequireReasonableSize(file, reader);
        var features = new Features(file) { RowWord = "row" };
        string? geometry = reader.CustomMetadata.TryGetValue("geo", out string? metadata) ? ReadMetadata(file, metadata, features) : null;
        List<string> skipped = [];
        foreach (var field in reader.Schema.Fields.Where(field => field.Name != geometry))
        {
            if (field is DataField { IsArray: false } flat && await ParquetColumns.ReadAsync(reader, flat, rows) is { } column)
            {
                features.Columns.Add(column);
                MemoryBudget.Reclaim();
            }
            else
            {
                skipped.Add(Wording.Quote(field.Name));
            }
        }

        if (skipped.Count > 0)
        {
            features.Notices.Add(
                $"{file.Name}: skipped the columns of lists, records, bytes or run-length Booleans: {Wording.FirstFew(skipped)}.");
        }

        if (geometry is null)
        {
            var source = new TableSource(file.Name, features.RowWord, features.Files);
            return new(features.Columns, source, [.. Enumerable.Range(1, rows)]) { Notices = features.Notices };
        }

        foreach (byte[]? bytes in await ParquetColumns.ReadBytesAsync(reader, reader.Schema.FindDataField(geometry), rows))
        {
            Geometry? shape = bytes is null ? null : new WKBReader { IsStrict = false }.Read(bytes);
            features.Add([], Features.PolygonsOf(shape), shape?.NumPoints == 1 ? shape.Coordinate : null);
        }

        return features.ToTable();
    }

    /// <summary>The number of rows. It is found from the file's footer, before anything is unpacked.</summary>
    private static int RequireReasonableSize(InputBytes file, ParquetReader reader)
    {
        var groups = reader.Metadata!.RowGroups;
        double rows = groups.Sum(group => Math.Abs((double)group.NumRows));
        var chunks = groups.SelectMany(group => group.Columns).Select(chunk => chunk.MetaData!).ToList();
        double cells = Math.Max(rows * reader.Schema.Fields.Count, chunks.Sum(chunk => Math.Abs((double)chunk.NumValues)));
        if (cells > MostCells || chunks.Sum(chunk => Math.Abs((double)chunk.TotalUncompressedSize)) > InputBytes.LargestFile)
        {
            throw file.Error(
                "it unpacks to more than the limit of 1 GB, or of 100 million cells. Keep only the columns and rows that the model needs.");
        }

        return rows > 0 ? (int)rows : throw file.Error("it has no rows. Check that it is the right file.");
    }

    /// <summary>Takes the coordinate system, and returns the name of the column of geometries.</summary>
    private static string ReadMetadata(InputBytes file, string metadata, Features features)
    {
        using var json = JsonDocument.Parse(metadata);
        string name = json.RootElement.GetProperty("primary_column").GetString()!;
        var column = json.RootElement.GetProperty("columns").GetProperty(name);
        if (column.GetProperty("encoding").GetString() != "WKB")
        {
            throw file.Error("its geometries are in GeoArrow's encoding, which cannot be read. Write it again with WKB, the usual one.");
        }

        // With no system named, GeoParquet's coordinates are longitude and latitude.
        if (!column.TryGetProperty("crs", out var system))
        {
            features.IsInDegrees = true;
        }
        else if (system.ValueKind == JsonValueKind.String)
        {
            features.Crs = system.GetString();
            features.IsInDegrees = Features.NamesDegrees(features.Crs);
        }
        else if (system.ValueKind == JsonValueKind.Object)
        {
            features.IsInDegrees = system.TryGetProperty("type", out var type) && type.GetString() == "GeographicCRS";
            if (system.TryGetProperty("id", out var id))
            {
                features.Crs = $"urn:ogc:def:crs:{id.GetProperty("authority")}::{id.GetProperty("code")}";
            }
        }

        return name;
    }
}
