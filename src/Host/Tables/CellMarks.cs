using System.Text.RegularExpressions;

namespace Tessera.Host.Tables;

/// <summary>What can stand beside a number in a cell, or in its place.</summary>
internal enum MarkKind
{
    NotAvailable,
    Suppressed,
    Bound,
    Flag,
    Currency,
    Percent,
    Unit,
}

/// <summary>A cell, taken apart.</summary>
/// <param name="Numeral">What is left; null if a mark stands in the number's place.</param>
/// <param name="Marks">What was taken off.</param>
internal sealed record PeeledCell(string? Numeral, List<(MarkKind Kind, string Text)> Marks);

/// <summary>Takes flags, signs and units off numbers, as statistical offices write them.</summary>
internal static partial class CellMarks
{
    private const int LongestCell = 60;
    private const string Money = @"(?<mark>[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|CAD|AUD|SEK|NOK|DKK|PLN|BRL|INR|JPY|kr\.?|zł|Kč)";
    private const RegexOptions Named = RegexOptions.ExplicitCapture;

    /// <summary>From the outside in. A pattern with no group called rest takes the whole cell.</summary>
    private static readonly (MarkKind Kind, Regex Pattern)[] Patterns =
    [
        (MarkKind.NotAvailable, NotAvailable()),
        (MarkKind.Suppressed, Suppressed()),
        (MarkKind.Bound, Bound()),
        (MarkKind.Flag, Flag()),
        (MarkKind.Currency, Currency()),
        (MarkKind.Percent, Percent()),
        (MarkKind.Unit, Unit()),
    ];

    /// <summary>Null if the cell has no mark, or is no number without its marks.</summary>
    public static PeeledCell? Peel(string cell)
    {
        if (cell.Length > LongestCell)
        {
            return null;
        }

        List<(MarkKind, string)> marks = [];
        foreach (var (kind, pattern) in Patterns)
        {
            if (pattern.Match(cell) is not { Success: true, Groups: var parts })
            {
                continue;
            }

            if (!parts["rest"].Success)
            {
                return new(Numeral: null, [(kind, cell)]);
            }

            marks.Add((kind, parts["mark"].Value));
            cell = (parts["minus"].Success ? "-" : "") + parts["rest"].Value;
            if (NumberNotation.IsNumeral(cell))
            {
                return new(cell, marks);
            }
        }

        return null;
    }

    [GeneratedRegex(
        @"^(\.{2,4}|…|:|: [a-z]{1,2}|n\.? ?a\.?|n\.d\.?|n/d|k\. ?A\.|\((X|NA)\)|\[[xz]\]|missing|unknown|no data|not (available|applicable)"
            + @"|unreliable|#(DIV/0!|VALUE!|NUM!|NULL!|NV))$",
        RegexOptions.IgnoreCase)]
    private static partial Regex NotAvailable();

    [GeneratedRegex(
        @"^(\*{1,5}|[xcs]|\([cdsp]\)|\[[cs]\]|DSU?|n\.?p\.?"
            + @"|[\p{L} ]*(supp?ress|withheld|masked|redacted|censored|confidenti|geheim|secret|suprimid)[\p{L} ]*|supp\.?)$",
        RegexOptions.IgnoreCase)]
    private static partial Regex Suppressed();

    /// <summary>A range is one of small counts only if it begins at 0 or 1.</summary>
    [GeneratedRegex(
        @"^((<=?|≤|(less|fewer) than|under|below) ?[0-9.,]+ ?%?|[01] ?(-|–|to) ?[0-9]{1,2}|[0-9]{1,2} or (fewer|less))$",
        RegexOptions.IgnoreCase)]
    private static partial Regex Bound();

    /// <summary>The letters are Eurostat's, and those that grade Statistics Canada's estimates.</summary>
    [GeneratedRegex(
        @"^((?<rest>.*?[0-9%])(\s*(?<mark>[*†‡§#^¹²³]+|\(([^()0-9]+|[0-9])\)|\[[^\]]{1,5}\])|\s(?<mark>[bcdefnprsuz]{1,3})"
            + @"|(?<=[.,][0-9]+)\s?(?<mark>[A-Fepr]))|(?<mark>[~≈*])\s?(?<rest>.*[0-9%]))$",
        Named)]
    private static partial Regex Flag();

    /// <summary>Accountants put a negative sum in brackets.</summary>
    [GeneratedRegex(
        $@"^((?<minus>[-−])?{Money}\s?(?<rest>[-−.0-9].*)|(?<rest>.*[0-9])\s?{Money}|(?<minus>\(){Money}\s?(?<rest>[0-9].*)\))$", Named)]
    private static partial Regex Currency();

    [GeneratedRegex(@"^((?<rest>.*[0-9])\s?(?<mark>[%‰])|(?<mark>%)\s?(?<rest>[0-9].*))$", Named)]
    private static partial Regex Percent();

    /// <summary>A point of the compass is no unit, since it gives a sign; nor is a capital that ends a code, as in 101A.</summary>
    [GeneratedRegex(
        @"^(?<rest>[-+−]?[0-9.,'’\s]*[0-9])(?![A-JLN-Z]$)\s?(?!°?\s?[NSEW]$)(?<mark>[\p{L}°][\p{L}°²³/. ]{0,15}((?<=m)[23])?)$", Named)]
    private static partial Regex Unit();
}
