using System.Globalization;

namespace Tessera.Models.Data;

/// <summary>
/// A column of a table. Each cell has its text, which ids and factors use, and its number if it is one.
/// A missing cell has no text; a cell that is missing or not a number has the number NaN.
/// </summary>
internal sealed class Column(string name, string?[]? text, double[] numbers)
{
    public string Name { get; } = name;

    /// <summary>Whether the column was made from numbers, and its text only on demand.</summary>
    public bool IsComputed { get; } = text is null;

    public string?[] Text =>
        field ??= text ?? Array.ConvertAll(Numbers, number => double.IsNaN(number) ? null : Wording.Exact(number));

    public double[] Numbers { get; } = numbers;

    /// <summary>Why the numbers cannot be trusted, as a message; set where a file's notation is ambiguous.</summary>
    public string? Ambiguity { get; init; }

    /// <summary>Whether a map's file says that these are longitudes or latitudes.</summary>
    public bool IsDegrees { get; init; }

    /// <summary>
    /// Whether at least half the cells, or of the distinct cells, are numbers or are meant as numbers ("12%", "$5", "&lt;5"). The
    /// rest are then mistakes, not levels of a factor.
    /// </summary>
    public bool IsMostlyNumeric =>
        IsComputed || 2 * Numbers.Count(double.IsFinite) >= Numbers.Length || IsHalfNumeric(Text) || IsHalfNumeric([.. Text.Distinct()]);

    public static Column OfNumbers(string name, double[] numbers) => new(name, null, numbers);

    public static Column OfText(string name, string?[] text) => new(name, text, Array.ConvertAll(text, ParseNumber));

    public static double ParseNumber(string? text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number : double.NaN;

    public bool IsMissing(int row) => IsComputed ? double.IsNaN(Numbers[row]) : Text[row] is null;

    public Column Rename(string other) => new(other, IsComputed ? null : Text, Numbers);

    /// <summary>The given rows; a negative one gives a missing cell.</summary>
    public Column Select(int[] rows) => new(
        Name,
        IsComputed ? null : Array.ConvertAll(rows, row => row < 0 ? null : Text[row]),
        Array.ConvertAll(rows, row => row < 0 ? double.NaN : Numbers[row]))
    {
        Ambiguity = Ambiguity,
        IsDegrees = IsDegrees,
    };

    private static bool IsHalfNumeric(string?[] cells) => 2 * cells.Count(LooksNumeric) >= cells.Count(cell => cell is not null);

    private static bool LooksNumeric(string? cell)
    {
        Interruption.Check();
        string? bare = cell?.Trim(' ', '%', '$', '€', '£', '<', '>', '(', ')', '\'').Replace(",", "");
        return !double.IsNaN(ParseNumber(bare));
    }
}
