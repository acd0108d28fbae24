using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using ExcelDataReader;
using Tessera.Host.Files;

namespace Tessera.Host.Tables;

/// <summary>Reads one sheet of an Excel workbook, .xlsx or .xls, as cells of text.</summary>
internal static partial class Spreadsheet
{
    public static bool IsOne(InputBytes file) => Archive.IsZip(file) || file.StartsWith([0xD0, 0xCF, 0x11, 0xE0]);

    /// <summary>The rows that hold anything, from the named sheet or else the first visible one with a table.</summary>
    public static List<CellRow> Read(InputBytes file, string? sheet, FileRole role, Action<string> notify) =>
        file.Parse("an Excel workbook", () =>
        {
            RequireReasonableSize(file);
            Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
            using var reader = ExcelReaderFactory.CreateReader(new MemoryStream(file.Bytes));
            return sheet is null ? FirstTable(file, reader, role, notify) : Named(file, reader, sheet);
        });

    /// <summary>A typed value as a CSV file would hold it; a missing one is empty.</summary>
    public static string CellText(object? value) => value switch
    {
        null or DBNull or byte[] => "",
        double number => double.IsNaN(number) ? "" : Wording.Exact(number),
        decimal number => number.ToString("0.############################", CultureInfo.InvariantCulture),
        float number => float.IsNaN(number) ? "" : number.ToString("R", CultureInfo.InvariantCulture),
        DateOnly date => date.ToString("O", CultureInfo.InvariantCulture),
        bool flag => flag ? "TRUE" : "FALSE",
        DateTime date => date.ToString(date.TimeOfDay == default ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture)!.Trim(),
    };

    private static List<CellRow> Named(InputBytes file, IExcelDataReader reader, string sheet)
    {
        List<string> names = [];
        do
        {
            names.Add(reader.Name);
            if (reader.Name.Equals(sheet, StringComparison.OrdinalIgnoreCase))
            {
                return Rows(reader);
            }
        }
        while (reader.NextResult());

        throw file.Error($"there is no sheet {Wording.Quote(sheet)}. {Wording.Suggest(sheet, names)}");
    }

    /// <summary>A sheet that looks like a cover is read only if they all do.</summary>
    private static List<CellRow> FirstTable(InputBytes file, IExcelDataReader reader, FileRole role, Action<string> notify)
    {
        (string Name, List<CellRow> Rows)? chosen = null;
        do
        {
            if (reader.VisibleState is null or "visible" && Rows(reader) is { Count: > 1 } rows)
            {
                chosen ??= (reader.Name, rows);
                if (!IsCover(reader.Name, rows, role))
                {
                    chosen = (reader.Name, rows);
                    break;
                }
            }
        }
        while (reader.NextResult());

        var (name, table) = chosen ?? throw file.Error("no sheet holds a table. It needs a row of column names, then rows of data.");
        if (reader.ResultsCount > 1)
        {
            notify(
                $"{file.Name} has {reader.ResultsCount} sheets, and {Wording.Quote(name)} was read. "
                + $"Choose another with {OptionNames.Sheet}.");
        }

        return table;
    }

    /// <summary>
    /// It is named as notes are, or has few numbers beyond those that count its entries. Neighbours need only two columns.
    /// </summary>
    private static bool IsCover(string name, List<CellRow> rows, FileRole role)
    {
        int withData = role == FileRole.Graph
            ? rows.Count(row => row.Filled > 1)
            : rows.Count(row => row.Cells.Skip(row.Cells.Length > 1 ? 1 : 0).Any(NumberNotation.IsNumeral));
        return CoverName().IsMatch(name) || 3 * withData < rows.Count || (withData == 1 && rows.Count > 2);
    }

    private static void RequireReasonableSize(InputBytes file)
    {
        using var archive = Archive.IsZip(file) ? new ZipArchive(new MemoryStream(file.Bytes)) : null;
        if (archive?.Entries.Sum(entry => (double)entry.Length) > 2.0 * InputBytes.LargestFile)
        {
            throw file.Error("it unpacks to more than the limit of 2 GB. Keep only the sheet and columns that the model needs.");
        }

        if (archive is not null && !Archive.IsWorkbook(archive))
        {
            throw file.Error("this is an archive, but not an Excel workbook. Unpack it, or save it as .xlsx or CSV.");
        }
    }

    private static List<CellRow> Rows(IExcelDataReader reader)
    {
        List<CellRow> rows = [];
        List<string> cells = [];
        for (int line = 1; reader.Read(); line++)
        {
            cells.Clear();
            cells.AddRange(Enumerable.Range(0, reader.FieldCount).Select(j => CellText(reader.GetValue(j))));
            if (cells.FindLastIndex(cell => cell.Length > 0) is >= 0 and var last)
            {
                rows.Add(new(line, [.. cells[..(last + 1)]]));
            }
        }

        int width = rows.Select(row => row.Cells.Length).DefaultIfEmpty().Max();
        return rows.ConvertAll(row => new CellRow(row.Line, [.. row.Cells, .. Enumerable.Repeat("", width - row.Cells.Length)]));
    }

    [GeneratedRegex(
        @"^(cover|title|front|(table of )?contents?|index|notes?|read ?me|about|info(rmation)?|intro(duction)?|metadata|definitions|legend"
            + @"|codebook|(data )?dictionary|deckblatt|titel|inhalt|hinweise|erläuterungen|sommaire|lisez-moi|[ií]ndice|notas)"
            + "([ _]?(sheet|page))?$",
        RegexOptions.IgnoreCase)]
    private static partial Regex CoverName();
}
