using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera.Host.Graphs;

/// <summary>A row "from, to" for each link, with an optional weight and header. An id on its own is an island.</summary>
internal static class EdgeListFormat
{
    private static readonly string[] HeaderWords = ["from", "source", "id", "node", "focal", "origin", "src", "area", "region", "v1"];

    public static LinkList Read(InputBytes file, List<CellRow> rows, bool ofColumns)
    {
        // Whatever stands above a header is a title.
        int first = Math.Max(0, rows.FindIndex(row => row.Filled > 1));
        bool hasRowNames = rows[first].Cells is ["", _, _, ..];
        bool hasHeader =
            hasRowNames
            || (ofColumns ? HeaderWords.Contains(rows[first].Cells[0], StringComparer.OrdinalIgnoreCase) : IsHeader(rows[first..]));
        var graph = new LinkList(file) { MayListOneWay = true };
        foreach (var row in rows.Skip(hasHeader ? first + 1 : 0))
        {
            string[] cells = row.Cells[Math.Min(hasRowNames ? 1 : 0, row.Extent)..row.Extent];
            double weight = cells.Length == 3 ? Column.ParseNumber(cells[2].Replace(',', '.')) : 1;
            if (cells is [] or [_, "", _] or { Length: > 3 } || NumberNotation.IsMissing(cells[0]) || double.IsNaN(weight))
            {
                throw file.Error($"line {row.Line} is not a link, and the file is in no other neighbour format that Tessera knows. "
                    + "An edge list has two ids on each line, and perhaps a weight; a matrix is square.");
            }

            int from = graph.Node(cells[0]);
            if (cells.Length > 1 && !NumberNotation.IsMissing(cells[1]))
            {
                graph.Add(from, graph.Node(cells[1]), weight);
            }
        }

        return !graph.HasLinks ? throw file.Error("it holds no links in any format that Tessera knows. Check that it is the right file.")
            : new Levels(graph.Ids).Twins() is var (one, other)
                ? throw file.Error($"it has both {Wording.Quote(one)} and {Wording.Quote(other)}. Spell each id one way.")
            : graph;
    }

    public static void Write(TextWriter writer, Graph graph)
    {
        List<(string From, string? To)> rows =
        [
            .. graph.Edges.Select(edge => (graph.Ids[edge.From], graph.Ids[edge.To])),
            .. graph.Islands.Select(id => (id, (string?)null)),
        ];
        CsvOutput.Write(writer, new Table().With("from", rows.Select(row => row.From)).With("to", rows.Select(row => row.To)));
    }

    /// <summary>The first row's words appear nowhere else, and are either unlike the ids or the usual names of columns.</summary>
    private static bool IsHeader(List<CellRow> rows)
    {
        string[] first = rows[0].Cells, second = rows[Math.Min(1, rows.Count - 1)].Cells;
        bool isUnlikeIds = first.Zip(second).Any(pair => !pair.First.Any(char.IsAsciiDigit) && pair.Second.Any(char.IsAsciiDigit))
            || (double.IsNaN(Column.ParseNumber(first[0])) && !double.IsNaN(Column.ParseNumber(second[0])));
        return (isUnlikeIds || HeaderWords.Any(word => first[0].StartsWith(word, StringComparison.OrdinalIgnoreCase)))
            && !rows.Skip(1).Any(row => row.Cells.Contains(first[0]));
    }
}
