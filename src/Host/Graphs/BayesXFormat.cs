using Tessera.Host.Files;
using Tessera.Host.Tables;

namespace Tessera.Host.Graphs;

/// <summary>BayesX's .gra: the number of regions, then for each its name, its count, and its neighbours' positions from 0.</summary>
internal static class BayesXFormat
{
    public static LinkList Read(InputBytes file, List<CellRow> lines)
    {
        var words = new Words(file, lines);
        int nodes = words.NextCount("the number of regions", least: 1);
        var graph = new LinkList(file);
        for (int node = 0; node < nodes; node++)
        {
            List<string> name = [words.Next($"region {node + 1} of {nodes}")];
            while (!words.AtLineStart)
            {
                name.Add(words.Next("the region's name"));
            }

            graph.Declare(string.Join(' ', name), words.Line);
            for (int count = words.NextCount("the number of neighbours"); count > 0; count--)
            {
                graph.Add(node, words.NextCount("a neighbour's position", most: nodes - 1));
            }

            // Weights may follow on the same line.
            graph.HasWeights |= !words.AtLineStart;
            words.SkipRestOfLine();
        }

        words.RequireEnd();
        return graph;
    }
}
