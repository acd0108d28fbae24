using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class GraphCommand : Command
{
    public GraphCommand(Terminal terminal)
        : base("graph", "Inspect a neighbour or polygon file, and convert it.")
    {
        var file = this.WithArgument(
            "file",
            "GAL, GWT, INLA, WinBUGS, BayesX, MatrixMarket, an edge list, a matrix, a shapefile, GeoJSON or a GeoPackage."
        );
        var input = new GraphInput(
            this,
            this.With(Text("--id", "FIELD", "The polygons' ids. Default: their numbers, from 1.")),
            this.With(Layer())
        );
        var target = this.With(Text("--out", "FILE", "Write the graph as .gal, .csv (an edge list), .graph (INLA) or .mtx."));
        var overwrite = this.With(Overwrite());
        var json = this.With(Flag("--json", "Print the counts as JSON."));

        SetAction(given =>
        {
            var graph = terminal.Reading(() => GraphFile.Read(given.GetRequiredValue(file), input.Read(given)));
            if (given.GetValue(target) is { } path)
            {
                GraphFile.Write(graph, path, given.GetValue(overwrite));
                if (
                    Path.GetExtension(path).ToLowerInvariant() is ".graph" or ".mtx"
                    && graph.Ids.Where((id, node) => id != $"{node + 1}").Any()
                )
                {
                    terminal.Notes(
                        [
                            $"{path} cannot hold ids, so its nodes are numbered from 1, in the order of the input. A .gal or .csv file would keep them.",
                        ],
                        []
                    );
                }
            }

            terminal.Notes(graph.Notices, []);
            int[] degrees = [.. graph.Ids.Select((_, node) => graph.Neighbours(node).Count)];
            terminal.Output.WriteLine(
                given.GetValue(json)
                    ? $$"""{"nodes": {{graph.NodeCount}}, "edges": {{graph.EdgeCount}}, "components": {{graph.ComponentCount}}, "islands": {{graph.Islands.Count}}}"""
                    : $"""
                    nodes       {graph.NodeCount} ({Wording.FirstFew(graph.Ids, 3)})
                    edges       {graph.EdgeCount}
                    neighbours  {degrees.Min()} to {degrees.Max()}, {degrees.Average():F1} on average
                    components  {graph.ComponentCount}
                    islands     {graph.Islands.Count}{(graph.Islands.Count > 0 ? $" ({Wording.FirstFew(graph.Islands, 10)})" : "")}
                    """);
        });
    }
}
