using System.Text.RegularExpressions;
using Tessera.Models.Data;

namespace Tessera.Host.Tables.Repairs;

/// <summary>
/// Drops rows that are totals of others, which would count every case twice. It takes a name and a sum, or sums in two columns;
/// only a first or last row that is called just Total needs no sum.
/// </summary>
internal static partial class Totals
{
    private const int MostLevels = 4, MostLabelColumns = 12;
    private const RegexOptions AnyCase = RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture;
    private const string Mean = "mean|average|durchschnitt|mittelwert|moyenne|m[eé]dia|promedio|gemiddelde";
    private const string Total =
        "(sub-?)?tota(l|ls|le|les|al|lt)|(ins)?gesamt|(zwischen)?summe|zusammen|ensemble|razem|ogółem|yhteensä|celkem|всего|итого|合計|合计";

    /// <summary>Each finds some rows that are totals, or none. They are tried again on what is left, for totals of totals.</summary>
    private static readonly Func<Clues, int[]>[] Searches =
    [
        NamedAndAddingUp,
        NamedOnce,
        NamedAsTheMean,
        clues => clues.Amounts.SubtotalsOfRuns(isAfter: false),
        clues => clues.Amounts.SubtotalsOfRuns(isAfter: true),
        SumOfAllOthers,
    ];

    public static Table Drop(Table table, Reading reading)
    {
        if (reading.Options.KeepTotals || table.Outlines is not null || table.RowCount < 3)
        {
            return table;
        }

        var clues = new Clues(table);
        for (int level = 0; level < MostLevels; level++)
        {
            if (Searches.Select(search => search(clues)).FirstOrDefault(rows => rows.Length > 0) is not { } totals)
            {
                break;
            }

            string what = totals.Length == 1 ? "a total or mean" : "totals";
            reading.Notify(
                $"{table.Locate(totals)}: skipped as {what} of other rows{LabelOf(table, totals[0])}. "
                + $"To keep such rows, use {OptionNames.KeepTotals}.");
            table = table.SelectRows([.. table.RowsWhere(_ => true).Except(totals)]);
            clues = new(table);
        }

        return WarnOfDoubts(clues);
    }

    /// <summary>Wherever they stand, subtotals add up to what the other rows do; with a grand total, to twice that.</summary>
    private static int[] NamedAndAddingUp(Clues clues)
    {
        // Rounding and suppression spoil a sum a little. A vaguer name, such as All, needs an exact one, or two near ones.
        const double OfNamedTotal = 0.02;
        return clues.RowsNamed(ClearName()).FirstOrDefault(rows => clues.Amounts.AddUpToOthers(rows, OfNamedTotal))
            ?? clues.RowsNamed(AnyName()).FirstOrDefault(rows => clues.Amounts.AddUpToOthers(rows, tolerance: 0))
            ?? clues.RowsNamed(AnyName()).FirstOrDefault(rows => rows is [var row] && clues.Amounts.IsNearlySumOfOthers(row))
            ?? [];
    }

    private static int[] NamedAsTheMean(Clues clues) =>
        clues.RowsNamed(MeanName()).FirstOrDefault(rows => rows is [var row] && clues.Amounts.IsMeanOfOthers(row)) ?? [];

    /// <summary>One row called just Total, first or last, is one even if the table has only rates, or only some of the areas.</summary>
    private static int[] NamedOnce(Clues clues) =>
        clues.RowsNamed(WholeName()).FirstOrDefault(rows => rows is [var row] && (row == 0 || row == clues.Table.RowCount - 1)) ?? [];

    /// <summary>A whole country under its own name: one row, or one in each year.</summary>
    private static int[] SumOfAllOthers(Clues clues)
    {
        var table = clues.Table;
        var amounts = clues.Amounts;
        foreach (int largest in amounts.LargestRows())
        {
            var alike = table.Columns.Take(MostLabelColumns).Select(column => RowsLike(table, column, largest)).Prepend([largest]);
            if (alike.FirstOrDefault(amounts.AreSumOfOthersTwice) is { } rows)
            {
                return rows;
            }
        }

        return [];
    }

    /// <summary>Rows that look like totals, but not surely enough to drop, give a warning to any model of the columns concerned.</summary>
    private static Table WarnOfDoubts(Clues clues)
    {
        var table = clues.Table;
        int[] named = clues.RowsNamed(NameAtEnd()).FirstOrDefault() ?? [];
        return table.Map(column =>
        {
            int[] rows = clues.Amounts.AreLarge(named, column) ? named : clues.Amounts.LikelyTotalIn(column);
            if (rows.Length == 0)
            {
                return column;
            }

            string doubt = $"{table.Locate(rows)}: may be a total of other rows{LabelOf(table, rows[0])}, but was kept, since the sums do "
                + $"not all agree. If it is one, remove it, or its cases count twice; if not, say so with {OptionNames.KeepTotals}.";
            return column.Remarking(doubt, isWarning: true);
        });
    }

    private static int[] RowsLike(Table table, Column column, int example)
    {
        double number = column.Numbers[example];
        string? cell = column.Cell(example);
        return table.RowsWhere(row => double.IsNaN(number) ? column.Cell(row) == cell : column.Numbers[row] == number);
    }

    private static string LabelOf(Table table, int row)
    {
        var words = table.Columns.Where(column => double.IsNaN(column.Numbers[row])).Select(column => column.Cell(row)).OfType<string>();
        return (words.FirstOrDefault(AnyName().IsMatch) ?? words.FirstOrDefault()) is { } label ? $" ({Wording.Quote(label)})" : "";
    }

    [GeneratedRegex($@"^(grand )?({Total})$", AnyCase)]
    private static partial Regex WholeName();

    [GeneratedRegex($@"\b({Total})\)?$", AnyCase)]
    private static partial Regex NameAtEnd();

    [GeneratedRegex($@"\b({Total})\b", AnyCase)]
    private static partial Regex ClearName();

    [GeneratedRegex($@"\b({Mean})\b", AnyCase)]
    private static partial Regex MeanName();

    [GeneratedRegex($@"\b({Total}|{Mean}|sum|summa|all|overall|both|persons|alle|tous|todos|ambos|i alt)\b", AnyCase)]
    private static partial Regex AnyName();

    /// <summary>A table's sums, and its cells that could name a total. Each is found once.</summary>
    private sealed class Clues(Table table)
    {
        private readonly List<List<(int Row, string Text)>> names =
            [.. table.Columns.Select(column => column.Words.Where(word => AnyName().IsMatch(word.Text)).ToList())];

        public Table Table => table;

        public Amounts Amounts { get; } = new(table);

        /// <summary>For each column that has such names, their rows.</summary>
        public IEnumerable<int[]> RowsNamed(Regex name) => names
            .Select(cells => cells.Where(cell => name.IsMatch(cell.Text)).Select(cell => cell.Row).ToArray())
            .Where(rows => rows.Length > 0);
    }
}
