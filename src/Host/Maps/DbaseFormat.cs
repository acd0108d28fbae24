using System.Text;
using System.Text.RegularExpressions;
using NetTopologySuite.IO.Esri.Dbf;
using Tessera.Host.Files;

namespace Tessera.Host.Maps;

/// <summary>A dBase table: a shapefile's attributes, or a table on its own.</summary>
internal static partial class DbaseFormat
{
    private const int LanguageByte = 29, Windows1252 = 1252, Iso8859 = 28590;

    /// <summary>The code pages that the header's language byte can name. The bytes for Western Europe are often only a default.</summary>
    private static readonly Dictionary<int, int> PageOfLanguage = new()
    {
        [0x01] = 437,
        [0x02] = 850,
        [0x13] = 932,
        [0x26] = 866,
        [0x4D] = 936,
        [0x4E] = 949,
        [0x4F] = 950,
        [0x64] = 852,
        [0x65] = 866,
        [0x7C] = 874,
        [0x7D] = 1255,
        [0x7E] = 1256,
        [0xC8] = 1250,
        [0xC9] = 1251,
        [0xCA] = 1254,
        [0xCB] = 1253,
        [0xCC] = 1257,
    };

    /// <summary>The first byte is the version, and the next three are a date.</summary>
    public static bool IsOne(InputBytes file) =>
        file.Bytes is [0x03 or 0x04 or 0x30 or 0x83 or 0x8B or 0xF5, _, <= 12, <= 31, ..] and { Length: > 32 }
        && (file.Bytes[2] > 0 || file.Extension == ".dbf")
        && file.Bytes.AsSpan(4, 28).Contains((byte)0);

    public static Features Read(InputBytes file) => file.Parse("a dBase table", () =>
    {
        var features = new Features(file) { RowWord = "row" };
        foreach (var record in Records(file, features.Notices.Add).OfType<(string, object?)[]>())
        {
            features.Add(record, [], point: null);
        }

        return features;
    });

    /// <summary>Each record's fields; null for one that was deleted.</summary>
    public static List<(string Name, object? Value)[]?> Records(InputBytes file, Action<string> notify)
    {
        RequireWholeRecords(file.Bytes);
        using var table = new DbfReader(new MemoryStream(file.Bytes), EncodingOf(file, notify));
        List<(string, object?)[]?> records = [];
        while (records.Count < table.RecordCount)
        {
            if (!table.Read(out bool isDeleted))
            {
                throw new EndOfStreamException("The .dbf ends early.");
            }

            records.Add(isDeleted ? null : [.. table.Fields.Select(field => (field.Name, (object?)field.Value))]);
        }

        return records;
    }

    /// <summary>The encoding that a .cpg file names, in any of its spellings; null if it is not known.</summary>
    public static Encoding? Named(string spelling)
    {
        string plain = string.Concat(spelling.Where(char.IsAsciiLetterOrDigit)).ToUpperInvariant();
        var number = Numbered().Match(plain).Groups;
        int? page = plain switch
        {
            "UTF8" or "UTF8BOM" => Encoding.UTF8.CodePage,
            "SJIS" or "SHIFTJIS" => 932,
            "LATIN9" => Iso8859 + 15,
            _ when number["part"].Success => Iso8859 + Integer(number["part"].Value),
            _ when number["page"].Success => Integer(number["page"].Value),
            _ when number["language"].Success => PageOfLanguage.GetValueOrDefault(Integer(number["language"].Value), Windows1252),
            _ => null,
        };
        return page is null ? ByName(spelling.Trim(), plain) : OfPage(page.Value);
    }

    /// <summary>The library believes the header, and would go on reading records that are not there.</summary>
    private static void RequireWholeRecords(byte[] file)
    {
        long records = BitConverter.ToUInt32(file, 4);
        int headerLength = BitConverter.ToUInt16(file, 8);
        int recordLength = BitConverter.ToUInt16(file, 10);
        if (recordLength == 0 || headerLength + records * recordLength > file.Length)
        {
            throw new EndOfStreamException("The .dbf ends early.");
        }
    }

    private static int Integer(string digits) => int.Parse(digits, System.Globalization.CultureInfo.InvariantCulture);

    private static Encoding? ByName(string spelling, string plain)
    {
        var pages = CodePagesEncodingProvider.Instance;
        var listed = pages.GetEncodings()
            .FirstOrDefault(info => info.Name.Replace("-", "").Equals(plain, StringComparison.OrdinalIgnoreCase));
        return plain == "LATIN1" ? Encoding.Latin1 : pages.GetEncoding(spelling) ?? pages.GetEncoding(plain) ?? listed?.GetEncoding();
    }

    private static Encoding? OfPage(int page) => page switch
    {
        65001 => Encoding.UTF8,
        Iso8859 + 1 => Encoding.Latin1,
        > 0 and < 65536 => CodePagesEncodingProvider.Instance.GetEncoding(page),
        _ => null,
    };

    /// <summary>
    /// What the .cpg names; failing that UTF-8 if the records are valid in it; or what the header names, or Windows-1252.
    /// </summary>
    private static Encoding EncodingOf(InputBytes file, Action<string> notify)
    {
        string? spelling = file.Sibling(".cpg")?.Decode(_ => { }).Trim();
        if (spelling is not null && Named(spelling) is { } named)
        {
            return named;
        }

        if (System.Text.Unicode.Utf8.IsValid(file.Bytes.AsSpan(BitConverter.ToUInt16(file.Bytes, 8))))
        {
            return Encoding.UTF8;
        }

        if (PageOfLanguage.TryGetValue(file.Bytes[LanguageByte], out int page))
        {
            return OfPage(page)!;
        }

        string cause = spelling is null ? "has no .cpg file" : $"has a .cpg file that says {Wording.Quote(spelling)}, which is not known";
        notify(
            $"{file.Name} {cause}, and was read as Windows-1252. "
            + "If names look wrong, put its code page in a .cpg file of the same name.");
        return OfPage(Windows1252)!;
    }

    [GeneratedRegex(
        "^((ISO)?(IEC)?8859(?<part>[0-9]{1,2})|(ANSI|OEM|WINDOWS|WIN|MS|IBM|DOS)?(CP|CODEPAGE)?(?<page>[0-9]{3,5})"
            + "|LDID(?<language>[0-9]{1,3}))$")]
    private static partial Regex Numbered();
}
