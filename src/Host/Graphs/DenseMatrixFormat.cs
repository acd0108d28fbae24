using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera.Host.Graphs;

/// <summary>A square table of weights, with ids along the top, down the side, both or neither.</summary>
internal static class DenseMatrixFormat
{
    /// <summary>The links, or null if the cells are not shaped like a matrix.</summary>
    public static LinkList? TryRead(InputBytes file, List<CellRow> rows, bool ofColumns)
    {
        int width = rows[^1].Cells.Length;
        bool hasCorner = rows.Count == width && rows[0].Cells.Length == width && double.IsNaN(Weight(rows[0].Cells[0]));
        bool hasHeader = hasCorner || rows.Count == width + 1 || (rows.Count == width && rows[0].Cells.Length == width - 1);
        var body = rows[(hasHeader ? 1 : 0)..];
        int size = body.Count, labels = width - size;

        // Two or three columns are an edge list, unless every cell could be a weight.
        if (
            labels is not (0 or 1)
            || size == 0
            || (
                width <= 4
                && !body.TrueForAll(row => row.Cells.Length == width && row.Cells[labels..].All(cell => Weight(cell) is >= 0 and <= 1))
            )
        )
        {
            return null;
        }

        string[] header = hasHeader && rows[0].Cells.Length >= size ? rows[0].Cells[^size..] : [];
        var graph = new LinkList(file);
        bool hasOwnLabels = labels == 1 && !(ofColumns && header is [not "V1", ..] && body[0].Cells[0] == "1");
        foreach (var (i, row) in body.Index())
        {
            graph.Declare(hasOwnLabels ? row.Cells[0] : header is [] or ["V1", ..] ? $"{i + 1}" : header[i], row.Line);
        }

        // Columns go by their names where those are the rows' names, in whatever order.
        int[] columns = [.. header.Select(graph.Find).OfType<int>().Distinct()];
        bool isLower = body.Index().All(row => row.Item.Extent <= labels + row.Index + 1);
        bool isUpper = body.Index().All(row => row.Item.Cells.Skip(labels).Take(row.Index).All(cell => cell.Length == 0));
        graph.MayListOneWay = isLower || isUpper;
        foreach (var (i, row) in body.Index())
        {
            for (int j = 0; j < size; j++)
            {
                // One triangle may stand for both.
                bool isLeftOut = row[labels + j].Length == 0 && (j == i || (j > i ? isLower : isUpper));
                double weight = isLeftOut ? 0 : Weight(row[labels + j]);
                if (double.IsNaN(weight) || row.Cells.Length > width)
                {
                    throw file.Error(
                        $"line {row.Line} does not have a number for each of the {size} nodes. Write 0 where there is no link.");
                }

                graph.Add(i, columns.Length == size ? columns[j] : j, weight);
            }
        }

        return graph;
    }

    private static double Weight(string cell) => cell switch { "TRUE" => 1, "FALSE" => 0, _ => Column.ParseNumber(cell.Replace(',', '.')) };
}
