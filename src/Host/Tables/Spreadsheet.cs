using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;
using Tessera.Host.Files;

namespace Tessera.Host.Tables;

/// <summary>Reads one sheet of an Excel workbook, .xlsx or .xls, as cells of text.</summary>
internal static class Spreadsheet
{
    public static bool IsOne(InputBytes file) => IsZip(file) || file.StartsWith([0xD0, 0xCF, 0x11, 0xE0]);

    /// <summary>The rows that hold anything, from the named sheet or else the first visible one with a table.</summary>
    public static List<CellRow> Read(InputBytes file, string? sheet, Action<string> notify) =>
        file.Parse(
            "an Excel workbook",
            () =>
            {
                RequireReasonableSize(file);
                Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
                using var reader = ExcelReaderFactory.CreateReader(new MemoryStream(file.Bytes));
                List<string> names = [];
                do
                {
                    names.Add(reader.Name);
                    bool isWanted = sheet is null
                        ? reader.VisibleState is null or "visible"
                        : reader.Name.Equals(sheet, StringComparison.OrdinalIgnoreCase);
                    if (isWanted && Rows(reader) is var rows && (sheet is not null || rows.Count > 1))
                    {
                        if (sheet is null && reader.ResultsCount > 1)
                        {
                            notify(
                                $"{file.Name} has {reader.ResultsCount} sheets, and {Wording.Quote(reader.Name)} was read. "
                                    + $"Choose another with {OptionNames.Sheet}."
                            );
                        }

                        return rows;
                    }
                }
                while (reader.NextResult());

                throw file.Error(sheet is null
                    ? "no sheet holds a table. It needs a row of column names, then rows of data."
                    : $"there is no sheet {Wording.Quote(sheet)}. {Wording.Suggest(sheet, names)}");
            });

    /// <summary>A typed value as a CSV file would hold it; a missing one is empty.</summary>
    public static string CellText(object? value) => value switch
    {
        null or DBNull or byte[] => "",
        double number => double.IsNaN(number) ? "" : Wording.Exact(number),
        decimal number => number.ToString("0.############################", CultureInfo.InvariantCulture),
        bool flag => flag ? "TRUE" : "FALSE",
        DateTime date => date.ToString(date.TimeOfDay == default ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture)!.Trim(),
    };

    private static bool IsZip(InputBytes file) => file.StartsWith("PK\u0003\u0004"u8);

    private static void RequireReasonableSize(InputBytes file)
    {
        using var archive = IsZip(file) ? new ZipArchive(new MemoryStream(file.Bytes)) : null;
        if (archive?.Entries.Sum(entry => (double)entry.Length) > 2.0 * InputBytes.LargestFile)
        {
            throw file.Error("it unpacks to more than the limit of 2 GB. Keep only the sheet and columns that the model needs.");
        }

        if (archive?.Entries.Any(entry => entry.Name.StartsWith("workbook", StringComparison.OrdinalIgnoreCase)) == false)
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
}
