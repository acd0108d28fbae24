using Tessera.Host.Files;
using Tessera.Host.Tables;

namespace Tessera.Host.Graphs;

/// <summary>R-INLA's graph: the number of nodes, then "node count neighbours…" for each. Nodes count from 1, or from 0.</summary>
internal static class InlaFormat
{
    public static LinkList Read(InputBytes file, List<CellRow> lines)
    {
        // It is GAL with other line breaks.
        var graph = GalFormat.Read(file, lines);
        if (Enumerable.Range(0, graph.Ids.Count).All(number => graph.Find($"{number}") is not null))
        {
            graph.Rename(id => $"{Words.AsCount(id) + 1}");
            graph.Notices.Add($"{file.Name}: its nodes count from 0, and were renumbered from 1, as R-INLA does.");
        }

        return graph;
    }

    public static void Write(TextWriter writer, Graph graph)
    {
        writer.WriteLine($"{graph.NodeCount}");
        for (int node = 0; node < graph.NodeCount; node++)
        {
            writer.WriteLine(
                string.Join(' ', [node + 1, graph.Degree(node), .. graph.Neighbours(node).Select(neighbour => neighbour + 1)])
            );
        }
    }
}
