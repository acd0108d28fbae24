using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera.Host.Graphs;

/// <summary>A row "from, to" for each link, with an optional weight and header. An id on its own is an island.</summary>
internal static class EdgeListFormat
{
    public static Graph Read(InputBytes file, List<CellRow> rows, GraphOptions options)
    {
        // Whatever stands above a header is a title.
        int first = Math.Max(0, rows.FindIndex(row => row.Filled > 1));
        if (options.OfColumns ? LinkHeader.BeginsHeaderOfColumns(rows[first]) : LinkHeader.IsOne(rows[first..]))
        {
            return Links(file, new(rows[first], rows[(first + 1)..], [])).ToGraph(options);
        }

        var links = Links(file, new(Header: null, rows, []));
        bool couldBeHeader =
            !options.OfColumns && first == 0 && !NumberNotation.IsNumeral(rows[0][0]) && rows.Count > 2 && LinkHeader.StandsAlone(rows);
        if (!couldBeHeader)
        {
            return links.ToGraph(options);
        }

        string words = $"{file.Name}: {Wording.Quote(rows[0][0])} and {Wording.Quote(rows[0][1])} are in no other link";
        var rest = Links(file, new(rows[0], rows[1..], []));
        rest.Notices.Add($"{words} and in no row of the table, and were taken for a header.");
        links.Notices.Add($"{words}, and were taken for two areas. If they are a header, call the columns from and to.");
        return links.ToGraph(options, ifFirstLinkIsHeader: rest.ToGraph(options));
    }

    /// <summary>An id that would be read as missing goes first, where it cannot be.</summary>
    public static void Write(TextWriter writer, Graph graph)
    {
        var links = graph.Edges.Select(edge => (From: graph.Ids[edge.From], To: graph.Ids[edge.To]));
        List<(string From, string? To)> rows =
        [
            .. links.Select(link => NumberNotation.IsMissing(link.To) ? (link.To, link.From) : link),
            .. graph.Islands.Select(id => (id, (string?)null)),
        ];
        CsvOutput.Write(writer, new Table().With("from", rows.Select(row => row.From)).With("to", rows.Select(row => row.To)));
    }

    private static LinkList Links(InputBytes file, LinkRows written)
    {
        var repaired = written.Repaired();
        var graph = new LinkList(file) { MayListOneWay = true };
        graph.Notices.AddRange(repaired.Notes.Select(note => $"{file.Name}: {note}"));
        var idsLikeMissing = IdsLikeMissing(repaired.Rows);
        foreach (var row in repaired.Rows)
        {
            double weight = row.Extent == 3 ? Column.ParseNumber(row[2].Replace(',', '.')) : 1;
            if (row.Extent > 3 || IsMissing(row[0]) || (row.Extent == 3 && row[1].Length == 0) || double.IsNaN(weight))
            {
                throw file.Error($"line {row.Line} is not a link, and the file is in no other neighbour format that Tessera knows. "
                    + "An edge list has two ids on each line, and perhaps a weight; a matrix is square.");
            }

            int from = graph.Node(CsvOutput.Unescape(row[0]));
            if (!IsMissing(row[1]))
            {
                graph.Add(from, graph.Node(CsvOutput.Unescape(row[1])), weight);
            }
        }

        if (!graph.HasLinks)
        {
            throw file.Error("it holds no links in any format that Tessera knows. Check that it is the right file.");
        }

        return new Levels(graph.Ids).Twins() is var (one, other)
            ? throw file.Error($"it has both {Wording.Quote(one)} and {Wording.Quote(other)}. Spell each id one way.")
            : graph;

        bool IsMissing(string cell) => NumberNotation.IsMissing(cell) && !idsLikeMissing.Contains(cell);
    }

    /// <summary>
    /// NA in second place marks an island. Among ids that are words it is an id itself if it ever comes first, or follows an area that has
    /// other links.
    /// </summary>
    private static HashSet<string> IdsLikeMissing(List<CellRow> rows)
    {
        var doubtful = rows.FindAll(row => row.Cells.Take(2).Any(cell => cell.Length > 0 && NumberNotation.IsMissing(cell)));
        if (doubtful.Count == 0 || rows.TrueForAll(row => NumberNotation.IsNumeral(row[0]) || NumberNotation.IsMissing(row[0])))
        {
            return [];
        }

        var linked = rows.Where(row => !NumberNotation.IsMissing(row[1]) && row[0] != row[1])
            .SelectMany(row => row.Cells.Take(2))
            .ToHashSet();
        var first = doubtful.Select(row => row[0]);
        var second = doubtful.Where(row => linked.Contains(row[0]) && row[0].Length == row[1].Length).Select(row => row[1]);
        return [.. first.Concat(second).Where(cell => cell.Length > 0 && NumberNotation.IsMissing(cell))];
    }
}
