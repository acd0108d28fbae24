using System.Text.RegularExpressions;

namespace Tessera.Host.Tables;

/// <summary>Splits a column's name into its words, whether it is written as birth_year, birthYear or BIRTH YEAR.</summary>
internal static partial class NameWords
{
    public static List<string> Of(string name) => [.. Word().Matches(name).Select(match => match.Value)];

    [GeneratedRegex(@"\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})")]
    private static partial Regex Word();
}
