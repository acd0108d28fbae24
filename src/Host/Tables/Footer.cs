using System.Text.RegularExpressions;

namespace Tessera.Host.Tables;

/// <summary>Finds the notes below a table. A lone id is no note: it is an area with no data.</summary>
internal static partial class Footer
{
    private const int SampleRows = 100;

    /// <summary>The rows above any line of dashes that ends the table. The notes below one can outnumber the data.</summary>
    public static List<CellRow> AboveAnyRule(List<CellRow> rows)
    {
        const int FewestAbove = 3;
        int rule = rows.FindIndex(Math.Min(FewestAbove, rows.Count), IsRule);
        bool endsTable = rule > 0 && rows[rule - 1].Filled > 1 && rows.Skip(rule).All(row => row.Filled < rows[rule - 1].Filled);
        return endsTable ? rows[..rule] : rows;
    }

    /// <summary>The first row of the notes, or the end of the file. Notes begin with prose, and no row of data follows them.</summary>
    public static int Start(CellGrid grid, int firstData, int width)
    {
        var data = Enumerable.Range(firstData, Math.Min(SampleRows, grid.RowCount - firstData)).Select(grid.Row).ToList();
        int fullest = data.Max(row => row.Filled);
        int longestLabel = data.Where(row => row.Filled == fullest).Max(row => SpacesIn(row.FirstFilled));
        int start = grid.RowCount;
        for (int row = grid.RowCount - 1; row > firstData && grid.Row(row) is var cells && IsSparse(cells); row--)
        {
            if (IsRule(cells) || BeginsNotes(cells) || IsProse(cells))
            {
                start = row;
            }
        }

        return start;

        // An unquoted note may be split at its commas.
        bool IsSparse(CellRow row) => (row.Filled < fullest && (row.Filled <= 2 || row.Cells.Length < width))
            || (width > 1 && BeginsNotes(row) && !row.Cells.Any(NumberNotation.IsNumeral));

        bool IsProse(CellRow row)
        {
            string first = row.FirstFilled;
            bool isShort = row.Cells.Length < width;
            bool isLong = SpacesIn(first) > Math.Max(3, isShort ? 0 : longestLabel + 1);
            bool isSentence = isLong || first.Contains(": ") || first[0] is '#' or '*';
            bool isCutTotal = isShort && first.ToUpperInvariant() is "TOTAL" or "TOTALS" or "GRAND TOTAL" or "SUM";
            return isCutTotal || (isSentence && (row.Filled == 1 || isShort));
        }
    }

    public static bool BeginsNotes(CellRow row) => Heading().IsMatch(row.FirstFilled);

    private static int SpacesIn(string cell) => cell.Count(letter => letter == ' ');

    private static bool IsRule(CellRow row) => row.Filled == 1 && row.FirstFilled is { Length: >= 3 } cell && cell.All("-_=".Contains);

    /// <summary>A word that could be a place, as Bron is, needs its colon.</summary>
    [GeneratedRegex(
        "^(©|((data )?sources?|(foot)?notes?|last updated?|special value|available flags|symbol legend) ?(:|$)"
            + "|(quelle|fuente|fonte|bron|källa|kilde|champ|anmerkung(en)?|notas?) ?:)",
        RegexOptions.IgnoreCase)]
    private static partial Regex Heading();
}
