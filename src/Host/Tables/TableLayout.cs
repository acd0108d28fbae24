using Tessera.Host.Files;
using Tessera.Models.Data;

namespace Tessera.Host.Tables;

/// <summary>Finds the table among a file's rows: below any title, and above any notes or total.</summary>
internal static class TableLayout
{
    private const int MostTitleRows = 50;

    public static (string[] Names, List<CellRow> Data) Find(InputBytes file, List<CellRow> rows, string rowWord, Action<string> notify)
    {
        int header = FindHeader(rows);
        if (header < 0 || header == rows.Count - 1)
        {
            throw file.Error("no table was found. It needs a row of column names, then rows of data.");
        }

        string[] names = rows[header].Cells[..rows[header].Extent];
        if (names.All(name => name.Length == 0 || !double.IsNaN(Column.ParseNumber(name))))
        {
            throw file.Error($"{rowWord} {rows[header].Line} holds numbers where the column names should be. Add a row of names.");
        }

        int end = rows.Count;
        while (end > header + 2 && IsFootnote(rows[end - 1], names.Length, rows[header + 1]))
        {
            end--;
        }

        if (header > 0 || end < rows.Count)
        {
            var skipped = rows.Take(header).Concat(rows.Skip(end)).ToList();
            notify(
                $"{file.Name}: skipped as titles, notes or totals: "
                    + $"{Wording.FirstFew(skipped.Select(row => $"{rowWord} {row.Line} ({Wording.Quote(row.Cells.First(cell => cell.Length > 0))})"), 3)}."
            );
        }

        // R's write.table gives its row names no heading at all.
        var data = rows[(header + 1)..end];
        if (names.Length > 1 && data.TrueForAll(row => row.Cells.Length == rows[header].Cells.Length + 1)
            && data.Exists(row => row.Extent > names.Length) && data.DistinctBy(row => row.Cells[0]).Count() == data.Count)
        {
            notify($"{file.Name}: every row has one more cell than there are names. The first was taken for R's row names.");
            names = ["", .. names];
        }

        if (
            data.Find(row =>
                row.Cells.Length < names.Length || (row.Extent > names.Length && row.Cells.Length != rows[header].Cells.Length)
            ) is
            { } ragged
        )
        {
            throw file.Error(
                $"{rowWord} {ragged.Line} has {Wording.Count(ragged.Cells.Length, "cell")}, and the header has {names.Length}. "
                    + "Check whether the row is cut short, or has a separator inside a cell that is not in quotes."
            );
        }

        return (names, data);
    }

    /// <summary>The first row that fills most of the table's width, unless a fuller row of names follows it.</summary>
    private static int FindHeader(List<CellRow> rows)
    {
        if (rows.Count == 0)
        {
            return -1;
        }

        var sample = rows.Take(2 * MostTitleRows).ToList();
        int width = sample.CountBy(row => row.Filled).OrderBy(count => count.Value).ThenBy(count => count.Key).Last().Key;
        for (int i = 0; i < Math.Min(rows.Count, MostTitleRows); i++)
        {
            bool isWide = 2 * rows[i].Filled > width || (rows[i].Cells[0].Length == 0 && rows[i].Filled + 1 == width);
            bool namesFollow =
                i + 2 < rows.Count && rows[i + 1].Filled > rows[i].Filled && !HasNumber(rows[i + 1]) && HasNumber(rows[i + 2]);
            if (isWide && !namesFollow && !rows[i].Cells[0].StartsWith("# ", StringComparison.Ordinal))
            {
                return i;
            }
        }

        return -1;
    }

    private static bool HasNumber(CellRow row) => row.Cells.Any(cell => cell.Length > 0 && (char.IsAsciiDigit(cell[0]) || cell[0] == '-'));

    /// <summary>A total, or prose in the first cell. A lone id is no note: it is an area with no data.</summary>
    private static bool IsFootnote(CellRow row, int width, CellRow firstData)
    {
        string first = row.Cells.First(cell => cell.Length > 0);
        bool isProse = first.Count(letter => letter == ' ') > 3 || first.Contains(": ") || first[0] is '#' or '*';
        bool isLone = width > 2 && (row.Filled == 1 || row.Cells.Length < width) && firstData.Filled > row.Filled;
        return first.ToUpperInvariant() is "TOTAL" or "TOTALS" or "GRAND TOTAL" or "SUM" || (isLone && isProse);
    }
}
