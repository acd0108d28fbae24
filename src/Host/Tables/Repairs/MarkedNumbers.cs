using System.Text.RegularExpressions;
using Tessera.Models.Data;

namespace Tessera.Host.Tables.Repairs;

/// <summary>
/// Finds the numbers in columns whose cells have flags, signs or units, or marks in place of a number. The column keeps its text, since a
/// model may use it as ids or categories, and gains <see cref="Measurements"/>.
/// </summary>
internal static partial class MarkedNumbers
{
    /// <summary>A column with no more different cells than this, such as doses or age groups, may be meant as categories.</summary>
    private const int MostCategories = 8;

    public static Table Read(Table table, Reading reading) =>
        table.Map(column => column with { Measurements = Measure(table, column, reading) ?? Unreadable(table, column) });

    private static Measurements? Measure(Table table, Column column, Reading reading)
    {
        if (FindMarks(column) is not { Count: > 0 } marks)
        {
            return null;
        }

        var units = UnitsAmong(marks);
        if (units.Count > 1 && !units.TrueForAll(KnownUnit().IsMatch))
        {
            return null;
        }

        Func<int, string?> numeralAt = row => column.Cell(row) is { } cell ? NumeralOf(cell) : null;
        var bare = new Column(column.Name, [.. table.RowsWhere(_ => true).Select(numeralAt).Select(Column.ParseNumber)], numeralAt);

        // Where the sign follows the number, so may three decimals after a comma, as in a price of 1,459 €.
        bool isMoney =
            marks.Exists(mark => mark.Kind == MarkKind.Currency && !(char.IsAsciiDigit(mark.Cell[0]) && mark.Cell.Contains(',')));
        List<Remark> remarks = [];
        var read = reading.Notation.Read(bare, notice => remarks.Add(new(notice, IsWarning: false)), isMoney);
        if (read.Ambiguity is null && read.Words.Any())
        {
            return null;
        }

        remarks.AddRange(marks.GroupBy(mark => mark.Kind).Select(kind => RemarkOn(table, read, kind.Key, [.. kind])));
        var numbers = read with { Remarks = [.. column.Remarks, .. remarks], Ambiguity = read.Ambiguity ?? Conflict(table, column, marks) };
        return new(numbers, MayBeCategories(column, numbers, marks));
    }

    /// <summary>A few doses, age groups or grades such as 3* may be, but not flagged decimals.</summary>
    private static bool MayBeCategories(Column column, Column numbers, List<Mark> marks)
    {
        if (!numbers.Cells.Any())
        {
            return true;
        }

        if (column.Cells.Distinct().Skip(MostCategories).Any())
        {
            return false;
        }

        bool isFlaggedDecimals = marks.Exists(mark => mark.Kind == MarkKind.Flag) && numbers.Numbers.Any(number => number % 1 > 0);
        return marks.Exists(mark => mark.Kind is MarkKind.Suppressed or MarkKind.Bound) || !(column.IsMostlyNumeric || isFlaggedDecimals);
    }

    private static string? NumeralOf(string cell) =>
        !NumberNotation.IsNumeral(cell) && CellMarks.Peel(cell) is { } peeled ? peeled.Numeral : cell;

    /// <summary>Null if some cell is neither a numeral nor a marked one.</summary>
    private static List<Mark>? FindMarks(Column column)
    {
        Dictionary<(MarkKind, string), Mark> marks = [];
        foreach (var (row, cell) in column.Words.Where(word => !NumberNotation.IsNumeral(word.Text)))
        {
            if (CellMarks.Peel(cell) is not { } peeled)
            {
                return null;
            }

            foreach (var (kind, text) in peeled.Marks)
            {
                if (!marks.TryGetValue((kind, text), out var mark))
                {
                    mark = marks[(kind, text)] = new(kind, text, cell, []);
                }

                mark.Rows.Add(row);
            }
        }

        return [.. marks.Values];
    }

    private static List<string> UnitsAmong(List<Mark> marks) =>
    [
        .. marks.Where(mark => mark.Kind is MarkKind.Unit or MarkKind.Currency or MarkKind.Percent)
            .Select(mark => mark.Text.Length > 2 ? mark.Text.TrimEnd('s', '.') : mark.Text)
            .Distinct(),
    ];

    /// <summary>Why the marks cannot just be left out: they do not all mean the same.</summary>
    private static string? Conflict(Table table, Column column, List<Mark> marks)
    {
        string start = $"{table.Source.Name}: column {Wording.Quote(column.Name)} is not all numbers in one unit, since it has";
        const string Remedy = "Write every value as a plain number, in one unit.";
        if (UnitsAmong(marks) is [var one, var other, ..])
        {
            return $"{start} both {Wording.Quote(one)} and {Wording.Quote(other)}. {Remedy}";
        }

        if (marks.Find(mark => mark.Kind == MarkKind.Unit && Multiplier().IsMatch(mark.Text)) is { } multiple)
        {
            return $"{start} {Wording.Quote(multiple.Cell)}. {Remedy}";
        }

        // A fraction among percentages, or an age in months among years, is not in the others' unit. Nor is 1.2m among plain numbers.
        int[] bare = table.RowsWhere(row => Math.Abs(column.Numbers[row]) > 0);
        var odd = marks.Find(
            mark => mark.Kind == MarkKind.Percent || (mark.Kind == MarkKind.Unit && (mark.Text == "m" || AreFew(mark.Kind))));
        if (bare.Length > 0 && odd is not null)
        {
            return $"{start} both {Wording.Quote(odd.Cell)} and {Wording.Quote(column.Cell(bare[0])!)}. {Remedy}";
        }

        bool hasBillions = marks.Exists(mark => mark.Text == "m") && marks.Exists(mark => mark.Text == "b");
        return hasBillions ? $"{start} both 'm' and 'b'. {Remedy}" : null;

        bool AreFew(MarkKind kind) => marks.Where(mark => mark.Kind == kind).Sum(mark => mark.Rows.Count) < bare.Length;
    }

    private static Remark RemarkOn(Table table, Column read, MarkKind kind, List<Mark> marks)
    {
        int[] rows = [.. marks.SelectMany(mark => mark.Rows).Order()];
        string example = $"{Wording.Quote(marks[0].Cell)} in column {Wording.Quote(read.Name)}";
        string number = read.Cell(marks[0].Rows[0]) ?? "missing";
        string texts = Wording.FirstFew(marks.Select(mark => Wording.Quote(mark.Text)), 3);
        string text = kind switch
        {
            MarkKind.NotAvailable => $"{table.Locate(rows)}: {example} was read as missing.",
            MarkKind.Suppressed or MarkKind.Bound =>
                $"{table.Locate(rows)}: {example} marks a suppressed or censored value, and was read as missing, in "
                + $"{Wording.Count(rows.Length, "row")} of {table.RowCount}. Such values are not missing at random: they are the small "
                + "ones. A fit without them overstates the mean, most of all in small areas. "
                + (kind == MarkKind.Bound
                    ? "As the response of a regression, in a family that can be censored, they are read as bounds."
                    : "If you know the rule, write each as its bound, such as <10, and the fit will allow for it."),
            MarkKind.Flag =>
                $"{table.Locate(rows)}: {example} was read as {number}. Check what the flags mean ({texts}); they were ignored.",
            _ => $"{table.Source.Name}: {example} was read as {number}, and the others likewise, in units of {texts}.",
        };
        return new(text, IsWarning: kind is MarkKind.Suppressed or MarkKind.Bound) { IsOfBounds = kind == MarkKind.Bound };
    }

    /// <summary>Decimals with notes that are not understood, such as an interval after each, must still not become a factor.</summary>
    private static Measurements? Unreadable(Table table, Column column)
    {
        const int SampleSize = 200;
        if (column.Words.Take(SampleSize).FirstOrDefault(word => AnnotatedDecimal().IsMatch(word.Text)) is not (var row, { } example))
        {
            return null;
        }

        List<string> sample = [.. column.Cells.Take(SampleSize).Distinct()];
        int numbers = sample.Count(cell => NumberNotation.IsNumeral(cell) || AnnotatedDecimal().IsMatch(cell));
        if (sample.Count <= MostCategories || 2 * numbers < sample.Count)
        {
            return null;
        }

        string problem = $"{table.Locate([row])}: {Wording.Quote(example)} in column {Wording.Quote(column.Name)} is not a number, though "
            + "most cells there begin with one. Keep only the numbers; or, if they are categories, put the column in factor().";
        return new(column with { Ambiguity = problem }, MayBeCategories: false);
    }

    /// <summary>A decimal with something after it, which is not the rest of a date, a range or a position in degrees.</summary>
    [GeneratedRegex(@"^[-−]?[0-9]+[.,][0-9]+(?![0-9.,]| ?(-|–|to) ?[0-9]|\+$|.*°).")]
    private static partial Regex AnnotatedDecimal();

    [GeneratedRegex(@"^([kKMB]|mn|bn|Mio|Tsd|(?i:thousand|million|billion)s?)\.?$")]
    private static partial Regex Multiplier();

    [GeneratedRegex(
        @"^(([kcmµμnd]?[mglL]|ft|mi|in|ha|lb|oz|[tkKMBh]|mn|bn|min|hr|yr|day|week|month|year|acre)[²³23]?(/\S+)?"
            + @"|°[CF]|[%‰]|[A-Z]{3}|.*\p{Sc})$")]
    private static partial Regex KnownUnit();

    /// <summary>One mark, the first cell that has it, and all its rows.</summary>
    private sealed record Mark(MarkKind Kind, string Text, string Cell, List<int> Rows);
}
