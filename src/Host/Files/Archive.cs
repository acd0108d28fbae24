using System.IO.Compression;
using System.IO.Hashing;
using System.Text.RegularExpressions;

namespace Tessera.Host.Files;

/// <summary>What a file is wanted for.</summary>
internal enum FileRole
{
    Table,
    Graph,
}

/// <summary>
/// Takes a table or a graph out of a gzipped file or a zip archive, in memory. Nothing may unpack to more than a plain file's limit.
/// </summary>
internal static partial class Archive
{
    private static readonly string[] OfMaps = [".shp", ".geojson", ".gpkg", ".geoparquet"];
    private static readonly string[] OfNeighbours = [".gal", ".gwt", ".gra", ".graph", ".adj", ".mtx"];
    private static readonly string[] OfTables = [".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xls", ".dbf", ".parquet", ".json"];

    /// <summary>Reads a file, unpacked if need be. A path such as <c>all.zip/cases.csv</c> names one file of an archive.</summary>
    public static InputBytes Open(string path, FileRole role)
    {
        if (!File.Exists(path) && MemberPath().Match(path) is { Success: true, Groups: var parts } && File.Exists(parts["archive"].Value))
        {
            return Unpack(InputBytes.Read(parts["archive"].Value), role, parts["member"].Value.Replace('\\', '/'));
        }

        return Unpack(InputBytes.Read(path), role);
    }

    public static InputBytes Unpack(InputBytes file, FileRole role, string? member = null)
    {
        var inner = IsZip(file) ? file.Parse("a zip archive or a workbook", () => Unzip(file, role, member)) : file;
        return inner.StartsWith([0x1F, 0x8B]) ? inner.Parse("a gzipped file", () => Gunzip(inner)) : inner;
    }

    public static bool IsZip(InputBytes file) => file.StartsWith("PK\u0003\u0004"u8);

    public static bool IsWorkbook(ZipArchive archive) =>
        archive.Entries.Any(entry => entry.Name.ToUpperInvariant() is "WORKBOOK.XML" or "WORKBOOK.BIN");

    public static string WithoutGz(string name) => name.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? name[..^3] : name;

    /// <summary>
    /// A gzipped file cannot be trusted to state its size, so it is measured first, and nothing is kept of one that is too large.
    /// </summary>
    private static InputBytes Gunzip(InputBytes file)
    {
        long length = 0;
        var buffer = new byte[1 << 16];
        using (var measured = new GZipStream(new MemoryStream(file.Bytes), CompressionMode.Decompress))
        {
            for (int count; (count = measured.Read(buffer)) > 0;)
            {
                length += count;
                RequireSize(file, length);
            }
        }

        var bytes = new byte[length];
        using var stream = new CheckedGzip(new MemoryStream(file.Bytes));
        stream.ReadExactly(bytes);
        return stream.EndsWell() ? file.Unpacked(file.Name, bytes) : throw new InvalidDataException("It ends early.");
    }

    private static InputBytes Unzip(InputBytes file, FileRole role, string? member)
    {
        // The archive is in memory, and stays open for a shapefile's other parts.
        var archive = new ZipArchive(new MemoryStream(file.Bytes));
        if (IsWorkbook(archive))
        {
            return file;
        }

        List<ZipArchiveEntry> entries = [.. archive.Entries.Where(entry => entry.Length > 0 && !Hidden().IsMatch(entry.FullName))];
        var chosen = member is null ? Choose(file, entries, role) : Named(file, entries, member);
        bool hasOthers = member is null && entries.Exists(entry => StemOf(entry) != StemOf(chosen));
        string? notice = hasOthers ? $"{file.Name} holds several files, and {Wording.Quote(chosen.FullName)} was read." : null;
        return Extract(chosen);

        InputBytes Extract(ZipArchiveEntry entry) => file.Unpacked($"{file.Name}/{entry.FullName}", BytesOf(file, entry), Sibling, notice);

        InputBytes? Sibling(string extension) =>
            entries.Find(entry => StemOf(entry) == StemOf(chosen) && ExtensionOf(entry) == extension) is { } found ? Extract(found) : null;
    }

    private static ZipArchiveEntry Named(InputBytes file, List<ZipArchiveEntry> entries, string member) =>
        entries.Find(entry => entry.FullName == member) ?? throw file.Error(
            $"it holds no file {Wording.Quote(member)}. {Wording.Suggest(member, entries.Select(entry => entry.FullName))}");

    /// <summary>The one file that could play the role, leaving out notes and the parts of shapefiles.</summary>
    private static ZipArchiveEntry Choose(InputBytes file, List<ZipArchiveEntry> entries, FileRole role)
    {
        var maps = entries.FindAll(entry => OfMaps.Contains(ExtensionOf(entry)));
        var neighbours = entries.FindAll(entry => OfNeighbours.Contains(ExtensionOf(entry)));
        var tables = entries.FindAll(entry => OfTables.Contains(ExtensionOf(entry))
            && !Documentation().IsMatch(entry.Name)
            && !(ExtensionOf(entry) == ".dbf" && maps.Exists(map => StemOf(map) == StemOf(entry))));
        List<ZipArchiveEntry> candidates = role == FileRole.Table ? [.. tables, .. maps] : [.. maps, .. neighbours];
        if (candidates.Count == 0)
        {
            candidates = entries.Count == 1 ? entries : tables;
        }

        return candidates switch
        {
            [var only] => only,
            [] => throw file.Error("this is an archive, but no table, map or workbook was found in it. Save the data as CSV or .xlsx."),
            _ => throw file.Error(
                $"it holds {Wording.FirstFew(candidates.Select(entry => Wording.Quote(entry.FullName)))}. "
                + $"Name one as if the archive were a folder: {Wording.Quote($"{Path.GetFileName(file.Name)}/{candidates[0].FullName}")}."),
        };
    }

    private static byte[] BytesOf(InputBytes file, ZipArchiveEntry entry)
    {
        RequireSize(file, entry.Length);
        if (entry.IsEncrypted)
        {
            throw file.Error("it is protected by a password. Unpack it first.");
        }

        var bytes = new byte[entry.Length];
        using var stream = entry.Open();
        stream.ReadExactly(bytes);
        return Crc32.HashToUInt32(bytes) == entry.Crc32 ? bytes : throw new InvalidDataException("Its checksum is wrong.");
    }

    private static void RequireSize(InputBytes file, long length)
    {
        if (length > InputBytes.LargestFile)
        {
            throw file.Error("it unpacks to more than the limit of 1 GB. Keep only the columns, rows or detail that the model needs.");
        }
    }

    private static string ExtensionOf(ZipArchiveEntry entry) => Path.GetExtension(WithoutGz(entry.Name)).ToLowerInvariant();

    private static string StemOf(ZipArchiveEntry entry) => Path.ChangeExtension(entry.FullName, null).ToUpperInvariant();

    [GeneratedRegex(@"^(?<archive>.+?\.zip)[/\\](?<member>.+)$", RegexOptions.IgnoreCase)]
    private static partial Regex MemberPath();

    [GeneratedRegex(@"(^|/)(__MACOSX/|\.[^/])")]
    private static partial Regex Hidden();

    [GeneratedRegex(@"read_?me|licen[cs]e|metadata|(\b|_)(notes|version)\b|codebook|dictionary|citation", RegexOptions.IgnoreCase)]
    private static partial Regex Documentation();
}
