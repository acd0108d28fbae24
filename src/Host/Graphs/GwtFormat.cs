using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera.Host.Graphs;

/// <summary>GeoDa's GWT: GAL's header, then a line "from to weight" for each link. Islands go unmentioned.</summary>
internal static class GwtFormat
{
    public static LinkList Read(InputBytes file, List<CellRow> lines)
    {
        int nodes = GalFormat.ReadHeader(new(file, lines), lines);
        var graph = new LinkList(file);
        foreach (var (line, cells) in lines.Skip(1))
        {
            if (cells.Length != 3 || Column.ParseNumber(cells[2]) is double.NaN)
            {
                throw file.Error($"line {line} is not a link. Write each as: from, to and weight, with spaces between.");
            }

            // The weight may be a distance, and two points in one place are still neighbours.
            graph.Add(graph.Node(cells[0]), graph.Node(cells[1]), Column.ParseNumber(cells[2]) == 1 ? 1 : 2);
        }

        int unnamed = nodes - graph.Ids.Count;
        if (unnamed < 0 || unnamed > LinkList.MostIslands)
        {
            throw file.Error(
                $"its header declares {Wording.Count(nodes, "node")}, but its links name {graph.Ids.Count}. Correct the header."
            );
        }

        if (graph.Ids.TrueForAll(id => Words.AsCount(id) is >= 1 and var number && number <= nodes && id[0] != '0'))
        {
            graph.DeclareNumbered(nodes);
        }
        else if (unnamed > 0)
        {
            graph.Notices.Add(
                $"{file.Name}: left out {Wording.Count(unnamed, "island")}, which a GWT file does not name. A GAL file would keep them."
            );
        }

        return graph;
    }
}
