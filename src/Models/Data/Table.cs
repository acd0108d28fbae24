using Tessera.Models.Data;
using Tessera.Models.Graphs;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>Named columns of equal length. A table never changes: <c>With</c> returns a new one.</summary>
public sealed class Table
{
    private static readonly string[] NonDetects = ["ND", "BDL", "DL", "LOD", "LOQ", "BLQ", "MDL"];

    /// <summary>Creates a table with no columns.</summary>
    public Table()
        : this([], TableSource.Memory, [])
    {
    }

    internal Table(IReadOnlyList<Column> columns, TableSource source, int[] lines) =>
        (Columns, Source, Lines) = (columns, source, lines);

    /// <summary>The number of rows.</summary>
    public int RowCount => Lines.Length;

    /// <summary>The columns' names, in order.</summary>
    public IReadOnlyList<string> ColumnNames => [.. Columns.Select(column => column.Name)];

    internal IReadOnlyList<Column> Columns { get; }

    internal TableSource Source { get; }

    /// <summary>Each row's polygons, if the table is a map's attributes.</summary>
    internal Outlines? Outlines { get; init; }

    /// <summary>Where each row stands in its source, counting from 1.</summary>
    internal int[] Lines { get; }

    /// <summary>What the reader of the table's file skipped or assumed; or, for a result, what to know before using it.</summary>
    public IReadOnlyList<string> Notices { get; internal init; } = [];

    /// <summary>The notices that are not remarks on one column. A fit repeats only the remarks on the columns that it uses.</summary>
    internal IEnumerable<string> NoticesOfFile => Notices.Except(Remarks);

    internal IEnumerable<string> Remarks => Columns
        .SelectMany(column => column.Measurements is { MayBeCategories: false } read ? read.Column.Remarks : column.Remarks)
        .Select(remark => remark.Text);

    /// <summary>Adds or replaces a column of numbers. NaN is a missing value.</summary>
    public Table With(string name, IEnumerable<double> values)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(values);
        return With(Column.OfNumbers(name, [.. values]));
    }

    /// <summary>Adds or replaces a column of text: ids, or the levels of a factor. Null is a missing value.</summary>
    public Table With(string name, IEnumerable<string?> values)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(values);
        return With(Column.OfText(name, [.. values]));
    }

    /// <summary>Adds or replaces a column of dates, which can be a term's time or a covariate.</summary>
    public Table WithDates(string name, IEnumerable<DateOnly> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        return With(name, values.Select(date => date.ToString("O", System.Globalization.CultureInfo.InvariantCulture)));
    }

    /// <summary>A column's numbers, with NaN for those that are missing.</summary>
    /// <exception cref="TesseraInputException">There is no such column, or it holds text.</exception>
    public IReadOnlyList<double> Numbers(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        var column = Find(name).Measurements?.Column ?? Find(name);
        if (column.Ambiguity is { } ambiguity)
        {
            throw new TesseraInputException(ambiguity);
        }

        double[] numbers = [.. column.Numbers];
        for (int row = 0; row < numbers.Length; row++)
        {
            if (double.IsNaN(numbers[row]) && column.Cell(row) is { } text)
            {
                numbers[row] = text.ToUpperInvariant() switch
                {
                    "TRUE" or "YES" => 1,
                    "FALSE" or "NO" => 0,
                    _ => throw new TesseraInputException(
                        $"{Locate([row])}: {Wording.Quote(text)} in column {Wording.Quote(name)} is not a number. "
                            + RemedyForText(text, column)),
                };
            }
        }

        return numbers;
    }

    /// <summary>A column's cells as text, with null for those that are missing.</summary>
    /// <exception cref="TesseraInputException">There is no such column.</exception>
    public IReadOnlyList<string?> Text(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        return Array.AsReadOnly(Find(name).Text);
    }

    internal Column Find(string name) => Columns.Where(column => column.Name == name).ToList() switch
    {
        [var only] => only,
        [] => throw new TesseraInputException(
            $"{Source.Name} has no column {Wording.Quote(name)}. {Wording.Suggest(name, ColumnNames)}"),
        _ => throw new TesseraInputException(
            $"{Source.Name} has more than one column named {Wording.Quote(name)}. Rename all but one."),
    };

    internal bool Has(string name) => Columns.Any(column => column.Name == name);

    /// <summary>"data.csv, lines 3, 8", for a message.</summary>
    internal string Locate(IReadOnlyCollection<int> rows) =>
        $"{Source.Name}, {Source.RowWord}{(rows.Count == 1 ? "" : "s")} {Wording.FirstFew(rows.Select(row => $"{Lines[row]}"))}";

    internal int[] RowsWhere(Func<int, bool> condition)
    {
        Interruption.Check();
        return [.. Enumerable.Range(0, RowCount).Where(condition)];
    }

    /// <summary>Refuses the table if any row meets the condition, naming the first few and describing the first.</summary>
    internal void Refuse(Func<int, bool> condition, Func<int, string> problem)
    {
        if (RowsWhere(condition) is [var first, ..] rows)
        {
            throw new TesseraInputException($"{Locate(rows)}: {problem(first)}");
        }
    }

    internal Table SelectRows(int[] rows) =>
        new([.. Columns.Select(column => column.Select(rows))], Source, Array.ConvertAll(rows, row => Lines[row]));

    internal Table SelectColumns(IEnumerable<string> names) =>
        new([.. names.Distinct().Select(Find)], Source, Lines) { Outlines = Outlines };

    /// <summary>The table with each column changed, and all else kept.</summary>
    internal Table Map(Func<Column, Column> change) =>
        new([.. Columns.Select(change)], Source, Lines) { Notices = Notices, Outlines = Outlines };

    internal Table With(Column added)
    {
        if (Columns.Count > 0 && added.Numbers.Length != RowCount)
        {
            throw new TesseraInputException(
                $"Column {Wording.Quote(added.Name)} has {Wording.Count(added.Numbers.Length, "value")}, and the table has "
                + $"{Wording.Count(RowCount, "row")}. Give every column one value for each row.");
        }

        Column[] columns = Has(added.Name) ? [.. Columns.Select(old => old.Name == added.Name ? added : old)] : [.. Columns, added];
        return new(columns, Source, Columns.Count > 0 ? Lines : [.. Enumerable.Range(1, added.Numbers.Length)])
        {
            Notices = Notices,
            Outlines = Outlines,
        };
    }

    private static string RemedyForText(string text, Column column)
    {
        if (text.Contains('°', StringComparison.Ordinal))
        {
            return "Write degrees as decimals, negative to the west and south.";
        }

        if (NonDetects.Contains(text.TrimStart('<', ' '), StringComparer.OrdinalIgnoreCase))
        {
            return "If it is below a limit of detection, write the limit, as in <0.4. To leave it out would bias the fit.";
        }

        if (column.IsMostlyNumeric)
        {
            return $"Correct it. If it means missing, give it to {OptionNames.Missing}; if it is a category, put the column in factor().";
        }

        return "Code two outcomes as 0 and 1, and ordered ones as 1, 2, 3. Categories go in factor() as a covariate; "
            + "for images, by= needs a column of 0 and 1 for each.";
    }
}
