using Tessera.Models.Data;

namespace Tessera.Host.Tables;

/// <summary>Tells rows of names, labels and units from titles and from data.</summary>
internal static class HeaderRows
{
    /// <summary>The first row that fills most of the table's width, unless a fuller row of names follows it; or −1.</summary>
    public static int Find(List<CellRow> rows, int mostTitles)
    {
        if (rows.Count == 0)
        {
            return -1;
        }

        int width = rows.CountBy(row => row.Filled).OrderBy(count => count.Value).ThenBy(count => count.Key).Last().Key;
        for (int i = 0; i < Math.Min(rows.Count, mostTitles); i++)
        {
            bool isWide = 2 * rows[i].Filled > width || (rows[i][0].Length == 0 && rows[i].Filled + 1 == width);
            bool namesFollow =
                i + 2 < rows.Count && rows[i + 1].Filled > rows[i].Filled && !HasNumber(rows[i + 1]) && HasNumber(rows[i + 2]);
            if (isWide && !namesFollow && !rows[i][0].StartsWith("# ", StringComparison.Ordinal))
            {
                return i;
            }
        }

        return -1;
    }

    /// <summary>
    /// Whether a row has words over the columns of numbers, and is no row of data whose values are unknown. Such a row would have an id,
    /// and one word in every cell, or words that come again below.
    /// </summary>
    public static bool IsHeading(CellRow row, List<CellRow> below)
    {
        int[] numeric = [.. Enumerable.Range(0, row.Cells.Length).Where(column => IsMostlyNumbers(below, column))];
        int[] headed = Array.FindAll(numeric, column => row[column].Length > 0);
        bool hasId = row[0].Length > 0 || !below.TrueForAll(other => other[0].Length > 0);
        if (NumbersColumns(row, hasText: numeric.Length < row.Extent) || (!hasId && headed.Length > 1 && GivesYearsOrUnits()))
        {
            return true;
        }

        if (headed.Length == 0 || !headed.All(column => IsLabel(row[column]) && !below.Exists(other => other[column] == row[column])))
        {
            return false;
        }

        bool differs = headed.Select(column => row[column]).Distinct().Count() > 1;
        return !hasId || differs || headed.All(column => row[column] is ['(' or '[', .., ')' or ']']);

        bool GivesYearsOrUnits() =>
            headed.All(column => IsYear(row[column]) && !below.TrueForAll(other => IsYear(other[column])))
            || (headed.Any(column => IsUnit(row[column])) && headed.All(column => IsUnit(row[column]) || IsMultiple(row[column])));

        static bool IsUnit(string cell) => cell == "-" || IsLabel(cell);
    }

    /// <summary>The names with those that are blank or repeated completed from the row above; null if that would not help.</summary>
    public static string[]? CompletedFrom(CellRow above, string[] names)
    {
        string[] headings = Spread(above.Cells, names.Length);
        string[] completed = [.. names.Select((name, column) => IsOwn(names, column) ? name : Join(headings[column], name))];
        bool helps = above.Filled > 1 && !completed.SequenceEqual(names) && completed.Distinct().Count() == completed.Length;
        return helps ? completed : null;
    }

    /// <summary>The names with each that spans several columns divided by the row below; null if none does.</summary>
    public static string[]? Divided(string[] names, CellRow below)
    {
        string[] headings = Spread(names, Math.Max(names.Length, below.Extent));
        string[] divided = [.. headings.Select(NameOf)];
        return divided.SequenceEqual(headings) ? null : divided;

        string NameOf(string heading, int column)
        {
            if (IsOwn(headings, column))
            {
                return heading;
            }

            bool standsAlone = column < below.Cells.Length && IsOwn(below.Cells, column) && !IsYear(below[column]);
            return standsAlone ? below[column] : Join(heading, below[column]);
        }
    }

    /// <summary>Printed tables number their columns, as 1, 2, 3 or (1), (2), (3). A row of data has no number where text belongs.</summary>
    private static bool NumbersColumns(CellRow row, bool hasText) =>
        row.Extent > 2
        && row.Cells[..row.Extent].Index()
            .All(cell => cell.Item == $"({cell.Index + 1})" || (hasText && cell.Item == $"{cell.Index + 1}"));

    private static bool IsMultiple(string cell) => cell is "1000" or "1,000" or "1 000" or "000s" or "'000" or "100000" or "100,000";

    private static bool IsOwn(string[] names, int column) => names[column].Length > 0 && names.Count(name => name == names[column]) == 1;

    private static string Join(string upper, string lower) => $"{upper} {lower}".Trim();

    /// <summary>A merged cell leaves blanks to its right.</summary>
    private static string[] Spread(string[] cells, int width)
    {
        var spread = new string[width];
        string heading = "";
        for (int column = 0; column < width; column++)
        {
            if (column < cells.Length && cells[column].Length > 0)
            {
                heading = cells[column];
            }

            spread[column] = heading;
        }

        return spread;
    }

    private static bool HasNumber(CellRow row) => row.Cells.Any(cell => cell.Length > 0 && (char.IsAsciiDigit(cell[0]) || cell[0] == '-'));

    private static bool IsMostlyNumbers(List<CellRow> rows, int column) =>
        2 * rows.Count(row => NumberNotation.IsNumeral(row[column].Trim('%', '$', '€', '£', ' '))) > rows.Count;

    private static bool IsYear(string cell) => cell.Length == 4 && Column.ParseNumber(cell) is >= 1800 and <= 2200;

    private static bool IsLabel(string cell) =>
        !NumberNotation.IsMissing(cell)
        && !NumberNotation.IsNumeral(cell)
        && double.IsNaN(Column.ParseNumber(cell))
        && CellMarks.Peel(cell) is null
        && (cell is "%" or "‰" || cell.Any(letter => char.IsLetter(letter) || letter is '%' or '$' or '€' or '£'));
}
