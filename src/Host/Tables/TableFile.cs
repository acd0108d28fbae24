using Tessera.Host.Files;
using Tessera.Host.Maps;
using Tessera.Host.Tables;
using Tessera.Host.Tables.Repairs;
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

    /// <summary>
    /// More words or numbers that mean a missing value, such as <c>-999</c>. One written <c>age=99</c> is for that column.
    /// </summary>
    public IReadOnlyList<string> Missing { get; init => field = Arguments.Copy(value, nameof(Missing)); } = [];

    /// <summary>Words or numbers that are real although they look like codes for missing, such as Namibia's <c>NA</c>.</summary>
    public IReadOnlyList<string> NotMissing { get; init => field = Arguments.Copy(value, nameof(NotMissing)); } = [];

    /// <summary>Whether to keep rows that are totals of other rows. By default they are skipped, with a notice.</summary>
    public bool KeepTotals { get; init; }

    /// <summary>
    /// How to read dates such as 01/02/2024. By default it is found from the dates, and they are refused if it cannot be.
    /// </summary>
    public DateOrder? DateOrder { get; init; }
}

/// <summary>Reads and writes tables.</summary>
public static class TableFile
{
    /// <summary>
    /// Reads delimited text (finding its encoding, separator, decimal mark and header row), an Excel workbook, Parquet, dBase, or the
    /// attributes of a shapefile, GeoJSON file, GeoPackage or GeoParquet file. Any of them may be gzipped, or in a zip archive.
    /// </summary>
    /// <exception cref="TesseraInputException">The file cannot be read, or holds no table.</exception>
    public static Table Read(string path, TableOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        const string Remedy = "Keep only the columns and rows that the model needs, or use a machine with more.";
        return MemoryBudget.Guard($"Reading {path}", Remedy, () => Read(Archive.Open(path, FileRole.Table), options ?? new()));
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

        if (!Spreadsheet.IsOne(file) && options.Sheet is not null)
        {
            throw file.Error($"it is not a workbook, and has no sheets. Remove {OptionNames.Sheet}.");
        }

        List<string> notices = [.. file.Notices];
        if (Spreadsheet.IsOne(file))
        {
            var sheet = new ListedCells(Spreadsheet.Read(file, options.Sheet, FileRole.Table, notices.Add));
            return TableRepairs.Apply(OfCells(file, sheet, "row", options, notices), options, separator: null);
        }

        if (Features.TryRead(file, options.Layer) is { } typed)
        {
            return TableRepairs.Apply(typed, options, separator: null);
        }

        var cells = DelimitedText.Split(file, FileRole.Table, notices.Add);
        return TableRepairs.Apply(OfCells(file, cells, "line", options, notices), options, cells.Separator);
    }

    private static Table OfCells(InputBytes file, CellGrid grid, string rowWord, TableOptions options, List<string> notices)
    {
        var layout = new TableLayout(file, grid, rowWord, notices.Add);
        int[] lines = [.. Enumerable.Range(layout.First, layout.End - layout.First).Select(grid.LineOf)];
        double[][] numbers = NumbersOf(grid, layout);
        return new([.. layout.Names.Select(ColumnAt)], new(file.Name, rowWord, [file.Record]), lines) { Notices = notices };

        Column ColumnAt(string given, int j)
        {
            // R's read.csv, too, calls an unnamed first column X.
            string unnamed = j == 0 && !layout.Names.Contains("X") ? "X" : $"column{j + 1}";
            string name = given.Length > 0 ? given : unnamed;
            return new(name, numbers[j], row => grid.Cell(layout.First + row, j) is var cell && !IsMissing(name, cell) ? cell : null)
            {
                IsSpeltNA = row => double.IsNaN(numbers[j][row]) && grid.Cell(layout.First + row, j) == "NA",
            };
        }

        bool IsMissing(string name, string cell) =>
            NumberNotation.IsMissing(cell) && !options.NotMissing.Contains(cell) && !options.NotMissing.Contains($"{name}={cell}");
    }

    /// <summary>The rows are taken in turn, as they lie in the file.</summary>
    [MethodImpl(Hot)]
    private static double[][] NumbersOf(CellGrid grid, TableLayout layout)
    {
        int rows = layout.End - layout.First;
        double[][] numbers = Array.ConvertAll(layout.Names, _ => new double[rows]);
        MemoryBudget.RequireHeadroom();
        for (int row = 0; row < rows; row++)
        {
            Interruption.Check();
            for (int j = 0; j < numbers.Length; j++)
            {
                numbers[j][row] = grid.Number(layout.First + row, j);
            }
        }

        return numbers;
    }
}
