using System.Text.RegularExpressions;
using Tessera.Host.Files;
using Tessera.Models.Data;

namespace Tessera.Host.Graphs;

/// <summary>WinBUGS's list(num = c(…), adj = c(…)), as GeoBUGS exports it or R's dput writes it. Nodes count from 1.</summary>
internal static partial class WinBugsFormat
{
    public static bool IsOne(string text) => Vector().IsMatch(text);

    public static LinkList Read(InputBytes file, string text)
    {
        var vectors = Vector().Matches(text).ToLookup(match => match.Groups[1].Value, match => match.Groups[2].Value);
        List<int> counts = Integers("num"), neighbours = Integers("adj");
        if (counts.Sum(count => (long)count) != neighbours.Count)
        {
            throw file.Error(
                $"num adds up to {counts.Sum(count => (long)count)}, but adj has {Wording.Count(neighbours.Count, "element")}. Correct one of them."
            );
        }

        var graph = new LinkList(file)
        {
            HasWeights = vectors["weights"].SelectMany(Elements).Any(weight => Column.ParseNumber(weight) != 1),
        };
        graph.DeclareNumbered(counts.Count);
        foreach (var (node, neighbour) in counts.SelectMany((count, node) => Enumerable.Repeat(node, count)).Zip(neighbours))
        {
            graph.Add(node, neighbour >= 1 && neighbour <= counts.Count ? neighbour - 1
                : throw file.Error($"adj names node {neighbour}, but num has only {counts.Count}. Correct one of them."));
        }

        return graph;

        List<int> Integers(string name) =>
            vectors[name].ToList() is [var only]
                ?
                [
                    .. Elements(only)
                        .Select(word =>
                            Words.AsCount(word) ?? throw file.Error($"{Wording.Quote(word)} in {name} is not a whole number. Correct it.")
                        ),
                ]
                : throw file.Error($"it needs one complete {name} = c(…). Check whether it was cut short.");
    }

    private static IEnumerable<string> Elements(string vector) =>
        vector.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries).Select(word => word.TrimEnd('L'));

    [GeneratedRegex(@"\b(num|adj|weights)\s*=\s*c\s*\(([^()]*)\)")]
    private static partial Regex Vector();
}
