using System.Globalization;
using Tessera.Models.Times;

namespace Tessera.Models.Data;

/// <summary>
/// A column of a table. Each cell has its text, which ids and factors use, and its number if it is one.
/// A missing cell has no text; a cell that is missing or not a number has the number NaN.
/// </summary>
internal sealed record Column
{
    private const int MostSharedCells = 1 << 18, RowsBetweenChecks = 4096;

    private Func<int, string?> cellAt;
    private string?[]? text;

    /// <summary>With no text, the column is computed.</summary>
    public Column(string name, string?[]? text, double[] numbers)
    {
        Name = name;
        Numbers = numbers;
        IsComputed = text is null;
        this.text = text;
        cellAt = row => double.IsNaN(numbers[row]) ? null : Wording.Exact(numbers[row]);
    }

    /// <summary>A column whose text is fetched only if it is wanted. Strings would be most of a long table's memory.</summary>
    public Column(string name, double[] numbers, Func<int, string?> cellAt)
    {
        Name = name;
        Numbers = numbers;
        this.cellAt = cellAt;
    }

    public string Name { get; init; }

    /// <summary>Whether the column was made from numbers, and its text only on demand.</summary>
    public bool IsComputed { get; private init; }

    public string?[] Text => text ??= FetchText();

    public double[] Numbers { get; private init; }

    /// <summary>Why the numbers cannot be trusted, as a message; set where a file's notation is ambiguous.</summary>
    public string? Ambiguity { get; init; }

    /// <summary>Whether a map's file says that these are longitudes or latitudes.</summary>
    public bool IsDegrees { get; init; }

    /// <summary>Set if the text is labels of times, and the numbers are their positions.</summary>
    public TimeScale? Time { get; init; }

    /// <summary>What to tell the user of a model that uses the column.</summary>
    public IReadOnlyList<Remark> Remarks { get; init; } = [];

    /// <summary>The column as numbers, if some of its cells have a unit, a flag or a mark in their place.</summary>
    public Measurements? Measurements { get; init; }

    /// <summary>A message, if its decimal points could be thousands separators, though nothing in the file suggests it.</summary>
    public string? DoubtOfPoints { get; init; }

    /// <summary>Whether a missing cell was written NA, which can also be an id.</summary>
    public Func<int, bool> IsSpeltNA { get; init; } = _ => false;

    /// <summary>The cells that are neither numbers nor missing, with their rows.</summary>
    public IEnumerable<(int Row, string Text)> Words
    {
        get
        {
            for (int row = 0; row < Numbers.Length; row++)
            {
                if (double.IsNaN(Numbers[row]) && Cell(row) is { } cell)
                {
                    yield return (row, cell);
                }
            }
        }
    }

    /// <summary>The cells that are not missing.</summary>
    public IEnumerable<string> Cells => Enumerable.Range(0, Numbers.Length).Select(Cell).OfType<string>();

    /// <summary>
    /// Whether at least half the cells, or of the distinct cells, are numbers or are meant as numbers ("12%", "$5", "&lt;5"). The
    /// rest are then mistakes, not levels of a factor.
    /// </summary>
    public bool IsMostlyNumeric =>
        IsComputed
        || Time is not null
        || 2 * Numbers.Count(double.IsFinite) >= Numbers.Length
        || IsHalfNumeric(Text)
        || IsHalfNumeric([.. Text.Distinct()]);

    /// <summary>Whether its cells are true and false, or yes and no, which can stand for 1 and 0.</summary>
    public bool IsLogical => Words.All(word => word.Text.ToUpperInvariant() is "TRUE" or "FALSE" or "YES" or "NO");

    public static Column OfNumbers(string name, double[] numbers) => new(name, null, numbers);

    public static Column OfText(string name, string?[] text) => new(name, text, Array.ConvertAll(text, ParseNumber));

    public static double ParseNumber(string? text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number : double.NaN;

    /// <summary>Positions on a scale of time, with their labels; with no scale, plain numbers.</summary>
    public static Column OfTimes(string name, double[] positions, TimeScale? scale) =>
        scale is null ? OfNumbers(name, positions) : new(name, positions, row => scale.LabelOf(positions[row])) { Time = scale };

    /// <summary>A column as a run saved it. One whose numbers are not those of its text holds times.</summary>
    public static Column OfSaved(string name, string?[]? text, double[] numbers, DateOrder? order)
    {
        int first = Array.FindIndex(numbers, double.IsFinite);
        bool holdsTimes = text is not null && first >= 0 && ParseNumber(text[first]) != numbers[first];
        return new(name, text, numbers) { Time = holdsTimes ? TimeScale.Recover(text!, numbers, order) : null };
    }

    public string? Cell(int row) => text is null ? cellAt(row) : text[row];

    public bool IsMissing(int row) => double.IsNaN(Numbers[row]) && Cell(row) is null;

    /// <summary>One of its numbers, or a number among them, as a message shows it.</summary>
    public string Show(double number) => Time?.LabelOf(number) ?? Wording.Rounded(number, 6);

    public Column Rename(string other) => this with { Name = other };

    /// <summary>The given rows; a negative one gives a missing cell.</summary>
    public Column Select(int[] rows)
    {
        double[] numbers = Array.ConvertAll(rows, row => row < 0 ? double.NaN : Numbers[row]);
        var selected = WithCells(numbers, k => rows[k] < 0 ? null : Cell(rows[k]));
        return selected with
        {
            IsComputed = IsComputed,
            Measurements = Measurements is null ? null : Measurements with { Column = Measurements.Column.Select(rows) },
            IsSpeltNA = k => rows[k] >= 0 && IsSpeltNA(rows[k]),
        };
    }

    /// <summary>The column with some cells made missing.</summary>
    public Column Without(IReadOnlySet<int> rows)
    {
        double[] numbers = [.. Numbers.Select((number, row) => rows.Contains(row) ? double.NaN : number)];
        return WithCells(numbers, row => rows.Contains(row) ? null : Cell(row)) with { IsComputed = IsComputed };
    }

    /// <summary>The column with other cells, and all that is known about it.</summary>
    public Column WithCells(double[] numbers, Func<int, string?> cells) =>
        this with { Numbers = numbers, cellAt = cells, text = null, IsComputed = false };

    /// <summary>The column with NA as text, wherever that was taken for a missing value.</summary>
    public Column WithNAAsText() => WithCells(Numbers, row => IsSpeltNA(row) ? "NA" : Cell(row)) with { Remarks = [] };

    public Column Remarking(string remark, bool isWarning = false) => this with { Remarks = [.. Remarks, new(remark, isWarning)] };

    /// <summary>Most cells of a long table repeat an earlier one, and share its string.</summary>
    private string?[] FetchText()
    {
        var cells = new string?[Numbers.Length];
        HashSet<string?> known = [];
        for (int row = 0; row < cells.Length; row++)
        {
            if (row % RowsBetweenChecks == RowsBetweenChecks - 1)
            {
                MemoryBudget.RequireHeadroom();
            }

            string? cell = cellAt(row);
            cells[row] = known.TryGetValue(cell, out string? earlier) ? earlier : cell;
            if (known.Count < MostSharedCells)
            {
                known.Add(cell);
            }
        }

        return cells;
    }

    private static bool IsHalfNumeric(string?[] cells) => 2 * cells.Count(LooksNumeric) >= cells.Count(cell => cell is not null);

    private static bool LooksNumeric(string? cell)
    {
        Interruption.Check();
        string? bare = cell?.Trim(' ', '%', '$', '€', '£', '<', '>', '(', ')', '\'').Replace(",", "");
        return !double.IsNaN(ParseNumber(bare));
    }
}

/// <summary>What a reader assumed about a column. A warning doubts any result that rests on it.</summary>
internal sealed record Remark(string Text, bool IsWarning)
{
    /// <summary>Whether it says that cells such as &lt;5 are missing, which is not so where they are read as censored.</summary>
    public bool IsOfBounds { get; init; }
}

/// <summary>The numbers in a column of text, such as 12.3%, 14.0 (e) or &lt;5.</summary>
/// <param name="Column">The numbers, with remarks on how they were read.</param>
/// <param name="MayBeCategories">Whether the cells are so few that they stay a factor, unless a model needs numbers.</param>
internal sealed record Measurements(Column Column, bool MayBeCategories);
