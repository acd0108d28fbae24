using System.Text.RegularExpressions;
using Tessera.Models.Data;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Tables;

/// <summary>
/// Reads columns of cells, whichever decimal mark and thousands separator they use. "1,234" alone could be either:
/// its column decides, then the rest of the file, and failing both it is refused when the column is used.
/// </summary>
internal sealed partial class NumberNotation
{
    private readonly string fileName;
    private readonly Action<string> notify;
    private readonly char? chosen;
    private readonly Lazy<char?> fileMark;
    private readonly bool pointIsUsual;

    /// <param name="fileName">For messages.</param>
    /// <param name="columns">All the file's cells.</param>
    /// <param name="chosen">The decimal mark that the user named.</param>
    /// <param name="pointIsUsual">Whether files of this kind seldom have decimal commas.</param>
    /// <param name="notify">Hears of thousands separators.</param>
    public NumberNotation(string fileName, IReadOnlyList<string?[]> columns, char? chosen, bool pointIsUsual, Action<string> notify)
    {
        (this.fileName, this.chosen, this.pointIsUsual, this.notify) = (fileName, chosen, pointIsUsual, notify);
        fileMark = new(() => columns.Select(Evidence).OfType<char>().Distinct().ToList() is [var only] ? only : null);
    }

    public static bool IsMissing(string cell) =>
        cell is "" or "NA" or "N/A" or "n/a" or "#N/A" or "NaN" or "nan" or "NULL" or "null" or ".";

    public Column Read(string name, string?[] cells)
    {
        var plain = Column.OfText(name, cells);
        bool isPlain = !cells.Where((cell, row) => cell is not null && double.IsNaN(plain.Numbers[row]) && Numeral().IsMatch(cell)).Any();
        if (isPlain && (chosen is '.' || (chosen is null && pointIsUsual) || !cells.Any(cell => cell?.Contains('.') == true)))
        {
            return plain;
        }

        string? unclear = cells.FirstOrDefault(cell => cell is not null && Canonical(cell, '.') is { } point
            && Canonical(cell, ',') is { } comma && point != comma);
        char? mark = chosen ?? Evidence(cells) ?? fileMark.Value;
        if (unclear is not null && mark is null)
        {
            return new(name, cells, plain.Numbers)
            {
                Ambiguity = $"{fileName}: {Wording.Quote(unclear)} in column {Wording.Quote(name)} could have a decimal mark or a "
                    + "thousands separator. Say which mark is decimal with "
                    + Phrase.Either("--decimal point or --decimal comma.", "TableOptions.DecimalMark."),
            };
        }

        char decimalMark = mark ?? '.';
        if (unclear is not null && !unclear.Contains(decimalMark))
        {
            notify($"{fileName}: {Wording.Quote(unclear)} in column {Wording.Quote(name)} was read as {Canonical(unclear, decimalMark)}.");
        }

        string?[] canonical = Array.ConvertAll(cells, cell => cell is null ? null : Canonical(cell, decimalMark));
        return new(name, [.. cells.Select((cell, row) => canonical[row] ?? cell)], Array.ConvertAll(canonical, Column.ParseNumber));
    }

    /// <summary>The mark of the first cell that can be read only one way.</summary>
    private static char? Evidence(string?[] cells) => cells
        .Where(cell => cell?.AsSpan().ContainsAny('.', ',') == true)
        .Select(cell => (Canonical(cell!, '.'), Canonical(cell!, ',')) switch
        {
            (not null, null) => '.',
            (null, not null) => ',',
            _ => (char?)null,
        })
        .FirstOrDefault(mark => mark is not null);

    /// <summary>The number with a decimal point and no separators; null if it is none under this decimal mark.</summary>
    private static string? Canonical(string cell, char mark)
    {
        var match = (mark == '.' ? WithPoint() : WithComma()).Match(cell);
        return !match.Success ? null
            : (match.Groups["minus"].Success ? "-" : "") + string.Concat(match.Groups["whole"].Value.Where(char.IsAsciiDigit))
                + match.Groups["rest"].Value.Replace(',', '.');
    }

    [GeneratedRegex(@"^[-+−]?[.,]?[0-9][0-9.,'’\s]*([eE][-+]?[0-9]+)?$")]
    private static partial Regex Numeral();

    [GeneratedRegex(
        @"^(\+|(?<minus>[-−]))?(?=\.?[0-9])(?<whole>[0-9]*|[1-9][0-9]{0,2}([,'’\s][0-9]{3})+)(?<rest>(\.[0-9]*)?([eE][-+]?[0-9]+)?)$"
    )]
    private static partial Regex WithPoint();

    [GeneratedRegex(
        @"^(\+|(?<minus>[-−]))?(?=,?[0-9])(?<whole>[0-9]*|[1-9][0-9]{0,2}([.'’\s][0-9]{3})+)(?<rest>(,[0-9]*)?([eE][-+]?[0-9]+)?)$"
    )]
    private static partial Regex WithComma();
}
