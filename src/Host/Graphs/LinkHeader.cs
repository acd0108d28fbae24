using System.Text.RegularExpressions;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera.Host.Graphs;

/// <summary>Tells the header of an edge list from its first link.</summary>
internal static partial class LinkHeader
{
    private const string From = "from|source|src|focal|origin|orig|von|van|de|desde";
    private const string To =
        "to|target|dst|dest|destination|nbrs?|nb|neighbou?rs?|adjacent|adj|borders?|nach|naar|nachbarn?|voisine?s?|vecin[oa]s?|vizinh[oa]s?"
        + "|vicin[oi]|buur|buren";

    private const string Area =
        "ids?|nodes?|area|region|county|district|state|country|name|code|fips|geoid|zone|tract|municipality|province|unit|v1|kreis|gemeinde"
        + "|gemeente|commune|comune|municipio";

    /// <summary>
    /// Whether the first row is surely a header: its words appear nowhere else, and are unlike the ids or usual for columns.
    /// </summary>
    public static bool IsOne(List<CellRow> rows)
    {
        var first = rows[0];
        if (first.Cells is ["from", "to"] or ["", _, _, ..])
        {
            return true;
        }

        if (!StandsAlone(rows))
        {
            return CouldBePandas(rows) && ShareListedBothWays(rows[1..], 0, 1) == 1;
        }

        var others = rows[1..];
        return IsUnlikeIds(first, others[0])
            || HasUsualNames(first)
            || DiffersInCase(first, others)
            || ShareListedBothWays(others, 0, 1) == 1;
    }

    /// <summary>
    /// Whether neither of the first row's first two words comes again. As a link, it would join two areas to nothing else.
    /// </summary>
    public static bool StandsAlone(List<CellRow> rows)
    {
        string[] words = [.. rows[0].Cells.Take(2).Where(cell => cell.Length > 0)];
        return rows.Count > 1 && !rows.Skip(1).Any(row => row.Cells.Any(words.Contains));
    }

    /// <summary>The share of the links from one column to another whose reverse is listed too.</summary>
    public static double ShareListedBothWays(List<CellRow> rows, int from, int to)
    {
        HashSet<(string From, string To)> links = [.. rows.Select(row => (row[from], row[to]))];
        links.RemoveWhere(link => link.To.Length == 0 || link.To == link.From);
        return links.Count == 0 ? 0 : (double)links.Count(link => links.Contains((link.To, link.From))) / links.Count;
    }

    /// <summary>In a graph of a table's columns, any word could be a node. Only these begin a header there.</summary>
    public static bool BeginsHeaderOfColumns(CellRow row) =>
        row.Cells is ["", _, _, ..]
        || row[0].ToUpperInvariant() is "FROM" or "SOURCE" or "ID" or "NODE" or "FOCAL" or "ORIGIN" or "SRC" or "AREA" or "REGION" or "V1";

    public static bool NamesEnds(CellRow? header, int from, int to) =>
        header is not null && NameWords.Of(header[from]).Any(FromWord().IsMatch) && NameWords.Of(header[to]).Any(ToWord().IsMatch);

    public static bool NamesWeight(string name) => NameWords.Of(name).Any(WeightWord().IsMatch);

    public static bool NamesLength(string name) => name.Contains("length", StringComparison.OrdinalIgnoreCase);

    /// <summary>pandas calls unnamed columns 0 and 1. That could be a link only if an area 0 had no other.</summary>
    private static bool CouldBePandas(List<CellRow> rows) =>
        rows is [{ Cells: ["0", "1"] }, _, _, ..] && !rows.Skip(1).Any(row => row.Cells.Contains("0"));

    private static bool IsUnlikeIds(CellRow first, CellRow second) =>
        first.Cells.Zip(second.Cells).Any(pair => !pair.First.Any(char.IsAsciiDigit) && pair.Second.Any(char.IsAsciiDigit))
        || (double.IsNaN(Column.ParseNumber(first[0])) && !double.IsNaN(Column.ParseNumber(second[0])));

    /// <summary>Such as county and neighbour, or area_1 and area_2; but not Cook County and Lake County.</summary>
    private static bool HasUsualNames(CellRow first) =>
        first.Cells.Take(2).Any(name => NameWords.Of(name) is [_, ..] words && words.TrueForAll(word => UsualWord().IsMatch(word))
            && words.Exists(word => word.Length > 2));

    private static bool DiffersInCase(CellRow first, List<CellRow> others) =>
        !(first[0] + first[1]).Any(char.IsUpper) && others.TrueForAll(row => row[0].Any(char.IsUpper));

    [GeneratedRegex($"^({From})$", RegexOptions.IgnoreCase)]
    private static partial Regex FromWord();

    [GeneratedRegex($"^({To})$", RegexOptions.IgnoreCase)]
    private static partial Regex ToWord();

    [GeneratedRegex($"^({From}|{To}|{Area}|[abij])$", RegexOptions.IgnoreCase)]
    private static partial Regex UsualWord();

    [GeneratedRegex("^(w|weights?|dist|distance|length|km|value|gewicht|poids|peso)$", RegexOptions.IgnoreCase)]
    private static partial Regex WeightWord();
}
