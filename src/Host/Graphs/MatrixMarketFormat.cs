using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera.Host.Graphs;

/// <summary>NIST's MatrixMarket, in coordinates or as an array. Each entry that is not zero is a link; nodes count from 1.</summary>
internal static class MatrixMarketFormat
{
    private const string Banner = "%%MatrixMarket";

    public static bool IsOne(string text) => text.TrimStart().StartsWith(Banner, StringComparison.OrdinalIgnoreCase);

    public static LinkList Read(InputBytes file, List<CellRow> lines)
    {
        if (
            Array.ConvertAll(lines[0].Cells, word => word.ToLowerInvariant())
            is not [
                _,
                "matrix",
                var layout
                and ("coordinate" or "array"),
                var field
                and ("real" or "integer" or "pattern"),
                var symmetry
                and ("general" or "symmetric"),
            ]
        )
        {
            throw file.Error("its first line does not declare a real, integer or pattern matrix, general or symmetric. Export it as one.");
        }

        var words = new Words(file, lines.FindAll(line => line.Cells[0][0] != '%'));
        int size = words.NextCount("the number of rows", least: 1);
        words.NextCount("the same number of columns", least: size, most: size);
        bool isSymmetric = symmetry == "symmetric";
        var positions =
            layout == "array"
                ? Enumerable
                    .Range(0, size)
                    .SelectMany(j => Enumerable.Range(isSymmetric ? j : 0, isSymmetric ? size - j : size).Select(i => (i, j)))
                : Enumerable
                    .Range(0, words.NextCount("the number of entries", most: int.MaxValue))
                    .Select(_ => (words.NextCount("a row", 1, size) - 1, words.NextCount("a column", 1, size) - 1));

        var graph = new LinkList(file);
        long entries = 0;
        foreach (var (i, j) in positions)
        {
            double weight = field == "pattern" ? 1 : Column.ParseNumber(words.Next("an entry's value"));
            graph.Add(i, j, double.IsNaN(weight) ? throw words.Error("an entry's value is not a number. Correct it.") : weight);
            graph.Add(j, i, isSymmetric && i != j ? weight : 0);
            entries++;
        }

        words.RequireEnd();
        graph.DeclareNumbered(size - 2 * entries <= LinkList.MostIslands ? size
            : throw file.Error($"it declares {Wording.Count(size, "row")} for only {entries} entries. Correct the header."));
        return graph;
    }

    public static void Write(TextWriter writer, Graph graph)
    {
        writer.WriteLine($"{Banner} matrix coordinate pattern symmetric");
        writer.WriteLine($"{graph.NodeCount} {graph.NodeCount} {graph.EdgeCount}");
        foreach (var (from, to) in graph.Edges)
        {
            writer.WriteLine($"{to + 1} {from + 1}");
        }
    }

    public static void Write(TextWriter writer, int size, IReadOnlyList<(int Row, int Column, double Value)> lowerTriangle)
    {
        writer.WriteLine($"{Banner} matrix coordinate real symmetric");
        writer.WriteLine($"{size} {size} {lowerTriangle.Count}");
        foreach (var (row, column, value) in lowerTriangle)
        {
            writer.WriteLine($"{row + 1} {column + 1} {Wording.Exact(value)}");
        }
    }
}
