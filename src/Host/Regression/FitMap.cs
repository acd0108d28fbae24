using Tessera.Models.Graphs;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

/// <summary>The areas that a fit can be drawn on: the graph's polygons, or else the table's own.</summary>
/// <param name="Outlines">The areas.</param>
/// <param name="Labels">Their ids.</param>
/// <param name="AreaOfRow">The area of each row of the user's table, or −1.</param>
internal sealed record FitMap(Outlines Outlines, IReadOnlyList<string> Labels, int[] AreaOfRow)
{
    private static readonly Outline None = new([]);

    /// <summary>Whether some area has several rows.</summary>
    public bool SharesAreas => AreaOfRow.Where(area => area >= 0).CountBy(area => area).Any(rows => rows.Value > 1);

    /// <summary>Null if the fit has no geometry. With a graph, the areas are its nodes.</summary>
    public static FitMap? Of(TableRunState state, CompiledRegression model)
    {
        var (data, graph) = (state.Data, state.Graph);
        if (model.Nodes is null)
        {
            return data.Outlines is null
                ? null
                : new(
                    data.Outlines,
                    [.. RowEstimates.RowLabels(model.Model, data)[0].Text.Select(label => label ?? "")],
                    data.RowsWhere(_ => true)
                );
        }

        int[] nodes = graph!.Nodes.Match(data, model.Model.Id!, _ => { });
        var rowsOfNode = data.RowsWhere(_ => true).ToLookup(row => nodes[row]);
        var outlines = graph.Outlines ?? (data.Outlines is not { } own ? null : own with
        {
            Areas = [.. graph.Ids.Select((_, node) => rowsOfNode[node].Select(row => own.Areas[row]).FirstOrDefault(None))],
        });
        return outlines is null ? null : new(outlines, graph.Ids, nodes);
    }

    public Outlines OutlinesOf(IEnumerable<int> areas) =>
        Outlines with { Areas = [.. areas.Select(area => area < 0 ? None : Outlines.Areas[area])] };
}
