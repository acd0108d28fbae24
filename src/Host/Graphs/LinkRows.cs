using Tessera.Host.Tables;

namespace Tessera.Host.Graphs;

/// <summary>The rows of a file of links, on their way to having just "from, to" and perhaps a weight in each.</summary>
/// <param name="Header">Null if there is none.</param>
/// <param name="Rows">The rest.</param>
/// <param name="Notes">What has been assumed.</param>
internal sealed record LinkRows(CellRow? Header, List<CellRow> Rows, IReadOnlyList<string> Notes)
{
    /// <summary>The share of some cells that must be ids, or of some links that must be listed both ways.</summary>
    private const double Most = 0.9;

    /// <summary>Each leaves a plain edge list as it is.</summary>
    private static readonly Func<LinkRows, LinkRows>[] Repairs =
        [DropNotes, DropRowNumbers, RepeatBlankAreas, SplitListsInCells, SplitListsInRows, ReadWordsAsWeights, ChooseIdColumns];

    private int Width => Rows.Select(row => row.Extent).DefaultIfEmpty().Max();

    public LinkRows Repaired() => Repairs.Aggregate(this, (rows, repair) => repair(rows));

    private static LinkRows DropNotes(LinkRows file)
    {
        int start = file.Rows.FindIndex(file.Rows.FindLastIndex(row => row.Filled > 1) + 1, Footer.BeginsNotes);
        return start < 0
            ? file
            : (file with { Rows = file.Rows[..start] }).Noting($"skipped the notes from line {file.Rows[start].Line} on.");
    }

    /// <summary>R and pandas number the rows under a blank heading, or none. Otherwise it takes a third column of ids to show it.</summary>
    private static LinkRows DropRowNumbers(LinkRows file)
    {
        var rows = file.Rows;
        if (file.Width < 3 || !rows.TrueForAll(row => row[0].Length > 0))
        {
            return file;
        }

        bool hasBlankHeading = file.Header?[0].Length == 0;
        bool lacksHeading = file.Header is { } header && rows.TrueForAll(row => row.Cells.Length == header.Cells.Length + 1)
            && rows.DistinctBy(row => row[0]).Count() == rows.Count;
        if (!hasBlankHeading && !lacksHeading && !(CountsRows(rows) && file.LinksSecondToThird()))
        {
            return file;
        }

        var rest = lacksHeading || file.Header is null ? file.Header : Keep(file.Header, 1..);
        var dropped = new LinkRows(rest, rows.ConvertAll(row => Keep(row, 1..)), file.Notes);
        return hasBlankHeading ? dropped : dropped.Noting("its first column was taken for row numbers.");
    }

    /// <summary>The US census's older adjacency file names a county only on the first of its lines.</summary>
    private static LinkRows RepeatBlankAreas(LinkRows file)
    {
        if (file.Rows.Count == 0 || file.Rows[0][0].Length == 0 || !file.Rows.Exists(row => row[0].Length == 0))
        {
            return file;
        }

        List<CellRow> rows = [];
        foreach (var row in file.Rows)
        {
            int blanks = Array.FindIndex(row.Cells, cell => cell.Length > 0);
            rows.Add(new(row.Line, [.. row.Cells.Select((cell, column) => column < blanks ? rows[^1][column] : cell)]));
        }

        return (file with { Rows = rows }).Noting("lines that begin with blank cells were taken to continue the line above.");
    }

    /// <summary>A cell is a list if its pieces are ids and it is not one itself, as "Orange County, CA" may be.</summary>
    private static LinkRows SplitListsInCells(LinkRows file)
    {
        const int MostColumns = 8;
        int width = Math.Min(file.Width, MostColumns);
        var choices =
            from area in Enumerable.Range(0, width)
            where file.Rows.DistinctBy(row => row[area]).Count() == file.Rows.Count
            from list in Enumerable.Range(area + 1, width - area - 1)
            from separator in ";|, /"
            where file.Rows.Exists(row => row[list].Contains(separator))
            select (area, list, separator);
        foreach (var (area, list, separator) in choices)
        {
            var ids = file.ValuesOf(area);
            var lists = file.Rows.ConvertAll(row => ids.Contains(row[list]) ? [row[list]] : Pieces(row[list], separator));
            int longLists = lists.Count(pieces => pieces.Length > 1);
            if (longLists == 0 || ShareAmong(ids, lists.SelectMany(pieces => pieces)) < Most)
            {
                continue;
            }

            var listed = file.WithLists(area, lists);
            if (longLists > 2 || listed.ShareListedBothWays(0, 1) >= Most)
            {
                return listed.Noting($"each cell of column {list + 1} was taken as a list of neighbours.");
            }
        }

        return file;
    }

    /// <summary>An area and then all its neighbours, in rows of any length.</summary>
    private static LinkRows SplitListsInRows(LinkRows file)
    {
        if (file.Width < 3)
        {
            return file;
        }

        var ids = file.ValuesOf(0);
        if (ids.Count < file.Rows.Count)
        {
            return file;
        }

        var lists = file.Rows.ConvertAll(row => Array.FindAll(row.Cells[1..], cell => ids.Contains(cell) || !IsFiller(cell)));
        var listed = file.WithLists(0, lists);
        bool isList = ShareAmong(ids, lists.SelectMany(cells => cells)) == 1 && listed.ShareListedBothWays(0, 1) >= Most;
        return isList ? listed.Noting("each line was taken as an area, and then all its neighbours.") : file;
    }

    /// <summary>A list of all the pairs may say TRUE or FALSE of each, or give a distance with its unit.</summary>
    private static LinkRows ReadWordsAsWeights(LinkRows file)
    {
        var words = file.Rows.Select(row => row[2]).Where(cell => cell.Length > 0 && !NumberNotation.IsNumeral(cell)).ToHashSet();
        var units = words.Select(CellMarks.Peel).SelectMany(peeled => peeled?.Marks ?? []).Distinct();
        if (file.Width != 3 || words.Count == 0 || words.Any(word => WeightOf(word) is null) || units.Count() > 1)
        {
            return file;
        }

        var rows = file.Rows.ConvertAll(row => new CellRow(row.Line, [row[0], row[1], WeightOf(row[2]) ?? row[2]]));
        return (file with { Rows = rows }).Noting($"{Wording.Quote(words.First())} in column 3 was read as {WeightOf(words.First())}.");

        static string? WeightOf(string cell) => cell.ToUpperInvariant() switch
        {
            "TRUE" or "YES" => "1",
            "FALSE" or "NO" => "0",
            _ => CellMarks.Peel(cell)?.Numeral,
        };
    }

    /// <summary>
    /// Among more columns, the ids are the two that link most areas both ways. Codes are preferred, since names can repeat.
    /// </summary>
    private static LinkRows ChooseIdColumns(LinkRows file)
    {
        const int MostColumns = 12;
        int width = Math.Min(file.Width, MostColumns);
        bool endsInWeights = file.Rows.TrueForAll(row => row[2].Length == 0 || NumberNotation.IsNumeral(row[2]));
        if (width < 3 || (width == 3 && endsInWeights && !LinkHeader.NamesEnds(file.Header, 1, 2)))
        {
            return file;
        }

        var pairs =
            from first in Enumerable.Range(0, width)
            from second in Enumerable.Range(first + 1, width - first - 1)
            where LinkHeader.NamesEnds(file.Header, first, second) || file.ShareListedBothWays(first, second) >= Most
            let ids = file.ValuesOf(first)
            orderby ids.Count descending, ids.Count(id => id.Any(char.IsAsciiDigit)) descending, ids.Sum(id => id.Length)
            select new[] { first, second };
        if (pairs.FirstOrDefault() is not [var from, var to])
        {
            return file;
        }

        // A shared border's length is left out, since that of two areas that meet at a corner is 0.
        int weights = Array.FindIndex(file.Header?.Cells ?? [], name => LinkHeader.NamesWeight(name) && !LinkHeader.NamesLength(name));
        var rows = file.Rows.ConvertAll(row => new CellRow(row.Line, [row[from], row[to], weights < 0 ? "" : row[weights]]));
        return (file with { Rows = rows })
            .Noting($"the ids were taken from columns {from + 1} and {to + 1}, such as {Wording.Quote(rows[0][0])}.");
    }

    private static bool CountsRows(List<CellRow> rows) =>
        Words.AsCount(rows[0][0]) is <= 1 and int first && rows.Index().All(row => Words.AsCount(row.Item[0]) == first + row.Index);

    private static CellRow Keep(CellRow row, Range cells) => new(row.Line, row.Cells[cells]);

    private static bool IsFiller(string cell) => cell == "0" || NumberNotation.IsMissing(cell);

    /// <summary>A list may be in Python's brackets or R's c(), with its ids in quotes.</summary>
    private static string[] Pieces(string cell, char separator)
    {
        string inside = cell switch
        {
            ['c', '(', .. var ofR, ')'] => ofR,
            ['[', .., ']'] or ['{', .., '}'] => cell[1..^1],
            _ => IsFiller(cell) ? "" : cell,
        };
        var pieces = inside.Split(separator, StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        return Array.ConvertAll(pieces, piece => piece is ['\'', .., '\''] or ['"', .., '"'] ? piece[1..^1] : piece);
    }

    private static double ShareAmong(HashSet<string> ids, IEnumerable<string> cells) =>
        cells.Select(cell => ids.Contains(cell) ? 1.0 : 0).DefaultIfEmpty().Average();

    /// <summary>Whether the third column holds ids like the second's, and not the weights of links from the first to the second.</summary>
    private bool LinksSecondToThird()
    {
        if (LinkHeader.NamesEnds(Header, 1, 2))
        {
            return true;
        }

        if (LinkHeader.NamesEnds(Header, 0, 1) || LinkHeader.NamesWeight(Header?[2] ?? ""))
        {
            return false;
        }

        var third = ValuesOf(2);
        return third.Count > 2 && ShareAmong(ValuesOf(1), third) >= 0.5;
    }

    private HashSet<string> ValuesOf(int column) => [.. Rows.Select(row => row[column]).Where(cell => cell.Length > 0)];

    private double ShareListedBothWays(int from, int to) => LinkHeader.ShareListedBothWays(Rows, from, to);

    /// <summary>A row for each link, or for each area with none.</summary>
    private LinkRows WithLists(int area, List<string[]> lists)
    {
        var rows = Rows.Zip(lists, (row, list) => list.DefaultIfEmpty("").Select(other => new CellRow(row.Line, [row[area], other])));
        return this with { Rows = [.. rows.SelectMany(links => links)] };
    }

    private LinkRows Noting(string note) => this with { Notes = [.. Notes, note] };
}
