namespace Tessera.Models.Data;

/// <summary>
/// A set of text labels (a graph's ids, a factor's levels), and the way cells find theirs. A cell that matches no
/// label exactly may match one loosely: <c>1001</c> and <c>1001.0</c> for <c>01001</c>, or in another letter case.
/// </summary>
internal sealed class Levels
{
    public const int Unknown = -1;

    private readonly Dictionary<string, int> exact;
    private readonly Lazy<ILookup<string, int>> loose;

    public Levels(IReadOnlyList<string> labels)
    {
        Labels = labels;
        exact = labels.Index().ToDictionary(label => label.Item, label => label.Index);
        loose = new(() => labels.Index().ToLookup(label => LooseForm(label.Item), label => label.Index));
    }

    public IReadOnlyList<string> Labels { get; }

    public int Count => Labels.Count;

    /// <summary>A column's categories, of which there must be two or more, and none a misspelling of another.</summary>
    public static Levels OfFactor(Table table, string name, string owner)
    {
        var levels = Of(table, name);
        if (levels.Twins() is var (first, second))
        {
            throw new TesseraInputException(
                $"{table.Source.Name}: {owner} has both {Wording.Quote(first)} and {Wording.Quote(second)}. "
                + "Spell them alike if they are one category, or more differently if they are two.");
        }

        return levels.Count > 1 ? levels : throw new TesseraInputException($"{owner} has only one category. Remove it from the formula.");
    }

    /// <summary>A column's distinct values: in numerical order if all are numbers, else alphabetical.</summary>
    private static Levels Of(Table table, string name)
    {
        var column = table.Find(name);
        int[] present = table.RowsWhere(row => column.Text[row] is not null);
        bool numeric = present.All(row => !double.IsNaN(column.Numbers[row]));
        return new([.. present.DistinctBy(row => column.Text[row])
            .OrderBy(row => numeric ? column.Numbers[row] : 0)
            .Select(row => column.Text[row]!)
            .Index()
            .OrderBy(label => numeric ? "" : label.Item, StringComparer.OrdinalIgnoreCase)
            .ThenBy(label => numeric ? "" : label.Item, StringComparer.Ordinal)
            .Select(label => label.Item)]);
    }

    /// <summary>The same levels, with one of them first.</summary>
    public Levels StartingWith(string reference, string owner)
    {
        if (!exact.TryGetValue(reference, out int first))
        {
            first = loose.Value[LooseForm(reference)].FirstOrDefault(Unknown);
        }

        return first == Unknown
            ? throw new TesseraInputException($"{owner} has no level {Wording.Quote(reference)}. {Wording.Suggest(reference, Labels)}")
            : new([Labels[first], .. Labels.Where((_, level) => level != first)]);
    }

    /// <summary>Two labels that differ only in how they are written, if there are such.</summary>
    public (string First, string Second)? Twins() =>
        loose.Value.FirstOrDefault(group => group.Count() > 1)?.ToList() is [var a, var b, ..] ? (Labels[a], Labels[b]) : null;

    /// <summary>Each row's level, or <see cref="Unknown"/>. Loose matches must be one to one, and are reported.</summary>
    public int[] Match(Table table, string name, Action<string> notify)
    {
        string?[] cells = table.Find(name).Text;
        var spellings = new string?[Count];
        var matched = new int[cells.Length];
        (string Cell, string Label)? example = null;
        for (int row = 0; row < cells.Length; row++)
        {
            if (cells[row] is not { } cell)
            {
                matched[row] = Unknown;
                continue;
            }

            int level = matched[row] = exact.TryGetValue(cell, out int found) ? found : MatchLoosely(table, row, cell);
            if (level != Unknown && (spellings[level] ??= cell) != cell)
            {
                throw new TesseraInputException(
                    $"{table.Locate([row])}: {Wording.Quote(cell)} and {Wording.Quote(spellings[level]!)} in column "
                    + $"{Wording.Quote(name)} both look like {Wording.Quote(Labels[level])}. Spell it one way.");
            }

            example ??= level != Unknown && Labels[level] != cell ? (cell, Labels[level]) : null;
        }

        if (example is var (written, label))
        {
            notify($"Column {Wording.Quote(name)} spells some ids differently, such as {Wording.Quote(written)} for "
                + $"{Wording.Quote(label)}. They match one to one, and were joined.");
        }

        return matched;
    }

    /// <summary>Each row's level. A row with none is refused; <paramref name="owner"/> says whose levels these are.</summary>
    public int[] MatchAll(Table table, string name, string owner, string remedy, Action<string> notify)
    {
        int[] matched = Match(table, name, notify);
        table.Refuse(row => matched[row] == Unknown, row =>
        {
            string cell = table.Find(name).Text[row] ?? "";
            string hint = Wording.Nearest(cell, Labels) is { } near
                ? $"the nearest is {Wording.Quote(near)}"
                : $"it has {Wording.FirstFew(Labels.Select(Wording.Quote), 3)}";
            return $"{Wording.Quote(cell)} in column {Wording.Quote(name)} is not in {owner} ({hint}). {remedy}";
        });
        return matched;
    }

    private static string LooseForm(string label) =>
        Column.ParseNumber(label) is var number && Math.Abs(number) < 1e15 && double.IsInteger(number)
            ? Wording.Exact(number)
            : label.Trim().ToUpperInvariant();

    private int MatchLoosely(Table table, int row, string cell) => loose.Value[LooseForm(cell)].ToList() switch
    {
        [] => Unknown,
        [var only] => only,
        [var first, var second, ..] => throw new TesseraInputException(
            $"{table.Locate([row])}: {Wording.Quote(cell)} could be {Wording.Quote(Labels[first])} or "
            + $"{Wording.Quote(Labels[second])}. Spell it exactly."),
    };
}
