using Tessera.Host.Files;
using Tessera.Host.Tables;

namespace Tessera.Host.Graphs;

/// <summary>
/// GeoDa's GAL: a header ("n", or "0 n name key"), then for each node a line "id count" and a line of neighbours' ids.
/// </summary>
internal static class GalFormat
{
    public static LinkList Read(InputBytes file, List<CellRow> lines)
    {
        var words = new Words(file, lines);
        int nodes = ReadHeader(words, lines);
        var graph = new LinkList(file);
        List<(int From, string To, int Line)> links = [];
        for (int i = 0; i < nodes; i++)
        {
            string id = words.Next($"node {i + 1} of {nodes}");
            int node = graph.Declare(id, words.Line);
            int count = words.NextCount($"the number of neighbours of {Wording.Quote(id)}");
            for (int k = 0; k < count; k++)
            {
                links.Add((node, words.Next($"a neighbour of {Wording.Quote(id)}"), words.Line));
            }

            if (!words.AtLineStart)
            {
                throw words.Error(
                    $"the neighbours of {Wording.Quote(id)} do not number {count}, as its own line says. Correct one of them."
                );
            }
        }

        words.RequireEnd();
        foreach (var (from, to, line) in links)
        {
            graph.Add(from, graph.Find(to) ?? throw file.Error(
                $"line {line} names the neighbour {Wording.Quote(to)}, which has no entry of its own. Add one, or remove the link."));
        }

        return graph;
    }

    /// <summary>The number of nodes, from the header that GAL and GWT share.</summary>
    public static int ReadHeader(Words words, List<CellRow> lines)
    {
        if (lines is [{ Cells.Length: > 1 }, ..])
        {
            words.Next("the header");
        }

        int nodes = words.NextCount("the number of nodes", least: 1);
        words.SkipRestOfLine();
        return nodes;
    }

    public static void Write(TextWriter writer, Graph graph)
    {
        if (graph.Ids.FirstOrDefault(id => id.Length == 0 || id.Any(char.IsWhiteSpace)) is { } spaced)
        {
            throw new TesseraInputException(
                $"The id {Wording.Quote(spaced)} has a space, which a GAL file cannot hold. Choose another id column, or write an edge list (.csv)."
            );
        }

        writer.WriteLine($"0 {graph.NodeCount} graph id");
        for (int node = 0; node < graph.NodeCount; node++)
        {
            writer.WriteLine($"{graph.Ids[node]} {graph.Degree(node)}");
            writer.WriteLine(string.Join(' ', graph.Neighbours(node).Select(neighbour => graph.Ids[neighbour])));
        }
    }
}
