using Tessera.Host.Files;
using Tessera.Host.Maps;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera;

/// <summary>What a table's file does not say of itself.</summary>
public sealed class TableOptions
{
    /// <summary>The decimal mark, '.' or ','. By default it is found from the numbers.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>The sheet of a workbook. By default, the first that holds a table.</summary>
    public string? Sheet { get; init; }

    /// <summary>The layer of a GeoPackage that has several.</summary>
    public string? Layer { get; init; }
}

/// <summary>Reads and writes tables.</summary>
public static class TableFile
{
    /// <summary>
    /// Reads delimited text (finding its encoding, separator, decimal mark and header row), an Excel workbook, or the
    /// attributes of a shapefile, GeoJSON file or GeoPackage.
    /// </summary>
    /// <exception cref="TesseraInputException">The file cannot be read, or holds no table.</exception>
    public static Table Read(string path, TableOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        const string Remedy = "Keep only the columns and rows that the model needs, or use a machine with more.";
        return MemoryBudget.Guard($"Reading {path}", Remedy, () => Read(InputBytes.Read(path), options ?? new()));
    }

    /// <summary>Writes a table as UTF-8 CSV, whole or not at all.</summary>
    /// <exception cref="TesseraInputException">The file exists, and <paramref name="overwrite"/> is false.</exception>
    public static void Write(Table table, string path, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(table);
        ArgumentNullException.ThrowIfNull(path);
        OutputFile.WriteText(OutputFile.Named(path, ".csv", ".txt"), overwrite, writer => CsvOutput.Write(writer, table));
    }

    internal static Table Read(InputBytes file, TableOptions options)
    {
        if (options.DecimalMark is not (null or '.' or ','))
        {
            throw new TesseraInputException($"'{options.DecimalMark}' cannot be a decimal mark. Use '.' or ','.");
        }

        if (Features.TryRead(file, options.Layer) is { } features)
        {
            return features;
        }

        List<string> notices = [];
        bool isWorkbook = Spreadsheet.IsOne(file);
        if (!isWorkbook && options.Sheet is not null)
        {
            throw file.Error($"it is not a workbook, and has no sheets. Remove {OptionNames.Sheet}.");
        }

        var (rows, separator) = isWorkbook
            ? (Spreadsheet.Read(file, options.Sheet, notices.Add), ',')
            : DelimitedText.Split(file, file.Decode(notices.Add));
        var source = new TableSource(file.Name, isWorkbook ? "row" : "line", [file.Record]);
        var (names, data) = TableLayout.Find(file, rows, source.RowWord, notices.Add);
        string?[][] cells = [.. names.Select((_, j) => CellsOf(data, j))];
        var notation = new NumberNotation(
            file.Name,
            cells,
            isWorkbook ? null : options.DecimalMark,
            pointIsUsual: separator != ';',
            notices.Add
        );

        // R's read.csv, too, calls an unnamed first column X.
        Column[] columns =
        [
            .. names.Select(
                (name, j) =>
                    notation.Read(
                        name.Length > 0 ? name
                            : j == 0 && !names.Contains("X") ? "X"
                            : $"column{j + 1}",
                        cells[j]
                    )
            ),
        ];
        return new(columns, source, [.. data.Select(row => row.Line)]) { Notices = notices };
    }

    private static string?[] CellsOf(List<CellRow> rows, int column)
    {
        MemoryBudget.RequireHeadroom();
        return [.. rows.Select(row => NumberNotation.IsMissing(row.Cells[column]) ? null : row.Cells[column])];
    }
}
