using System.Text.RegularExpressions;
using Tessera.Models.Data;

namespace Tessera.Host.Tables;

/// <summary>
/// Reads columns of cells, whichever decimal mark and thousands separator they use. "1,234" alone could be either:
/// its column decides, then the rest of the file, and failing both it is refused when the column is used.
/// </summary>
/// <param name="table">All the file's cells, as they are written.</param>
/// <param name="chosen">The decimal mark that the user named.</param>
/// <param name="separator">The file's; null if its cells have types. Semicolons make decimal points doubtful.</param>
internal sealed partial class NumberNotation(Table table, char? chosen, char? separator)
{
    private readonly Lazy<char?> fileMark =
        new(() => table.Columns.Select(Evidence).OfType<char>().Distinct().ToList() is [var only] ? only : null);

    public static bool IsMissing(string cell) =>
        cell is "" or "NA" or "N/A" or "n/a" or "#N/A" or "NaN" or "nan" or "NULL" or "null" or ".";

    /// <summary>Whether the cell is made of digits and separators, in any notation.</summary>
    public static bool IsNumeral(string cell) => IsSimple(cell, ',') || Numeral().IsMatch(cell);

    /// <param name="plain">The column, with the numbers of those cells that have a decimal point and no separators.</param>
    /// <param name="notify">Hears of thousands separators.</param>
    /// <param name="isMoney">Whether they are sums of money, which seldom have three decimals, and never after a comma.</param>
    public Column Read(Column plain, Action<string> notify, bool isMoney = false)
    {
        if (!plain.Words.Any(word => IsNumeral(word.Text)) && AsPlain(plain, isMoney) is { } settled)
        {
            return settled;
        }

        string? unclear = plain.Cells.FirstOrDefault(IsUnclear);
        char? mark = chosen ?? Evidence(plain) ?? fileMark.Value ?? (isMoney && unclear?.Contains(',') == true ? '.' : null);
        if (unclear is not null && mark is null)
        {
            return plain with { Ambiguity = Doubt(plain, unclear) };
        }

        char decimalMark = mark ?? '.';
        if (unclear is not null && !unclear.Contains(decimalMark))
        {
            notify(
                $"{table.Source.Name}: {Wording.Quote(unclear)} in column {Wording.Quote(plain.Name)} "
                + $"was read as {Canonical(unclear, decimalMark)}.");
        }

        var numbers = new double[plain.Numbers.Length];
        for (int row = 0; row < numbers.Length; row++)
        {
            numbers[row] = plain.Cell(row) is { } cell ? Column.ParseNumber(Canonical(cell, decimalMark)) : double.NaN;
        }

        return plain.WithCells(numbers, row => plain.Cell(row) is { } cell ? Canonical(cell, decimalMark) ?? cell : null);
    }

    /// <summary>Whether it is only digits, with any minus and one decimal mark. Most numerals are, and need no pattern.</summary>
    [MethodImpl(Hot)]
    private static bool IsSimple(string cell, char mark)
    {
        var digits = cell.AsSpan(cell.StartsWith('-') ? 1 : 0);
        int end = digits.IndexOfAnyExceptInRange('0', '9');
        if (end < 0)
        {
            return !digits.IsEmpty;
        }

        return end > 0 && digits[end] == mark && !digits[(end + 1)..].ContainsAnyExceptInRange('0', '9');
    }

    private static bool IsUnclear(string cell) =>
        cell is [.., '.' or ',', _, _, _] && Canonical(cell, '.') is { } point && Canonical(cell, ',') is { } comma && point != comma;

    /// <summary>The mark of the first cell that can be read only one way.</summary>
    private static char? Evidence(Column column) => column.Cells
        .Where(cell => cell.AsSpan().ContainsAny('.', ','))
        .Select(cell => (Canonical(cell, '.'), Canonical(cell, ',')) switch
        {
            (not null, null) => '.',
            (null, not null) => ',',
            _ => (char?)null,
        })
        .FirstOrDefault(mark => mark is not null);

    /// <summary>The number with a decimal point and no separators; null if it is none under this decimal mark.</summary>
    private static string? Canonical(string cell, char mark)
    {
        if (IsSimple(cell, mark))
        {
            return cell.Replace(mark, '.');
        }

        if ((mark == '.' ? WithPoint() : WithComma()).Match(cell) is not { Success: true, Groups: var parts })
        {
            return null;
        }

        string sign = parts["minus"].Success ? "-" : "";
        return sign + string.Concat(parts["whole"].Value.Where(char.IsAsciiDigit)) + parts["rest"].Value.Replace(',', '.');
    }

    /// <summary>A column whose numerals all parse as they stand; or null if its points may well be thousands separators.</summary>
    private Column? AsPlain(Column plain, bool isMoney)
    {
        var dotted = plain.Cells.Where(cell => cell.Contains('.'));
        bool isUsual = chosen is null && !isMoney && (separator is null || (separator == ',' && !plain.Numbers.Any(HasFraction)));
        if (chosen is '.' || isUsual || !dotted.Any())
        {
            return plain;
        }

        if (chosen is ',' || separator == ';')
        {
            return null;
        }

        // Elsewhere points are usual, so it takes some sign to doubt them. Nobody writes 487 and 1.090 as decimals.
        if (!dotted.All(IsUnclear) || fileMark.Value == '.')
        {
            return plain;
        }

        int bareIntegers = dotted.Skip(2).Any() ? plain.Cells.Count(cell => cell != "0" && cell.All(char.IsAsciiDigit)) : 0;
        if (fileMark.Value == ',' || isMoney || bareIntegers > (separator == ',' ? 1 : 0))
        {
            return null;
        }

        if (separator == ',')
        {
            return plain;
        }

        return NameOfACount().IsMatch(plain.Name) ? null : plain with { DoubtOfPoints = Doubt(plain, dotted.First()) };

        static bool HasFraction(double number) => Math.Abs(number % 1) > 0;
    }

    private string Doubt(Column column, string cell) =>
        $"{table.Source.Name}: {Wording.Quote(cell)} in column {Wording.Quote(column.Name)} could have a decimal mark or a "
        + $"thousands separator. Say which mark is decimal with {OptionNames.DecimalMark}.";

    [GeneratedRegex(@"^[-+−]?[.,]?[0-9][0-9.,'’\s]*([eE][-+]?[0-9]+)?$")]
    private static partial Regex Numeral();

    [GeneratedRegex(
        @"^(\+|(?<minus>[-−]))?(?=\.?[0-9])(?<whole>[0-9]*|[1-9][0-9]{0,2}([,'’\s][0-9]{3})+)(?<rest>(\.[0-9]*)?([eE][-+]?[0-9]+)?)$",
        RegexOptions.ExplicitCapture)]
    private static partial Regex WithPoint();

    [GeneratedRegex(
        @"^(\+|(?<minus>[-−]))?(?=,?[0-9])(?<whole>[0-9]*|[1-9][0-9]{0,2}([.'’\s][0-9]{3})+)(?<rest>(,[0-9]*)?([eE][-+]?[0-9]+)?)$",
        RegexOptions.ExplicitCapture)]
    private static partial Regex WithComma();

    [GeneratedRegex(
        "^((total|median|mean)[_. ]?)?(pop|population|popolazione|poblaci[oó]n|popula[cç][aã]o|bev(ö|oe)lkerung|bevolking|inhabitants"
            + "|einwohner|inwoners|habitante?s|abitanti|residents|persons|households|births|deaths|cases|income|einkommen|renta)"
            + "[_. ]?((19|20)[0-9]{2})?$",
        RegexOptions.IgnoreCase)]
    private static partial Regex NameOfACount();
}
