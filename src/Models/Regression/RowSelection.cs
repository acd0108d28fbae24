using Tessera.Models.Data;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Regression;

/// <summary>Decides which rows can be modelled: those with every predictor, and an id that the graph has.</summary>
internal static class RowSelection
{
    public static int[] Usable(RegressionModel model, Table data, Graph? graph, Notes notes)
    {
        if (!model.DropMissing)
        {
            RequirePredictors(model, data, $"Fill it in, or drop such rows with {OptionNames.DropMissing}.");
            return data.RowsWhere(_ => true);
        }

        var columns = model.PredictorColumns.Select(data.Find).ToList();
        List<int[]> nodes = graph is null ? [] : [.. model.NodeColumns.Select(column => graph.Nodes.Match(data, column, notes.Notice))];
        int[] dropped = data.RowsWhere(row => !IsUsable(row));
        if (dropped.Length > 0)
        {
            notes.Notice(
                $"Dropped {Wording.Count(dropped.Length, "row")} with a missing value or an id that the graph lacks: {data.Locate(dropped)}."
            );
        }

        return data.RowsWhere(IsUsable);

        bool IsUsable(int row) =>
            columns.TrueForAll(column => !column.IsMissing(row)) && nodes.TrueForAll(matched => matched[row] != Levels.Unknown);
    }

    public static void RequirePredictors(RegressionModel model, Table data, string remedy)
    {
        foreach (var column in model.PredictorColumns.Select(data.Find))
        {
            string remarks = string.Concat(column.Remarks.Select(remark => $" {remark.Text}"));
            data.Refuse(column.IsMissing, _ => $"column {Wording.Quote(column.Name)} has no value. {remedy}{remarks}");
        }
    }

    /// <summary>
    /// Individuals can be alike, but an area with the same count and exposure twice is a row pasted twice, or a
    /// polygon split into its parts.
    /// </summary>
    public static void WarnOfRepeats(RegressionModel model, Table rows, bool isMap, Notes notes)
    {
        if (model.Id is not { } id || !(isMap || model.Offsets.Count > 0 || model.TrialCount is not null))
        {
            return;
        }

        var shared = rows.Text(id).CountBy(label => label ?? "").Where(label => label.Value > 1).Select(label => label.Key).ToHashSet();
        var (ids, seen) = (rows.Find(id).Text, new HashSet<string>());
        if (
            rows.RowsWhere(row =>
                shared.Contains(ids[row] ?? "") && !seen.Add(string.Join('\0', rows.Columns.Select(column => column.Text[row])))
            )
            is [_, ..] repeats
        )
        {
            notes.Warn(
                $"{rows.Locate(repeats)}: the same area and values as an earlier row, and counted again. If that is a copy, or a polygon split into parts, keep one."
            );
        }
    }

    /// <param name="model">The model.</param>
    /// <param name="nodes">Each usable row's; null if no column names them.</param>
    /// <param name="setting">Gives any graph, and takes the note.</param>
    public static void NoteUnusedNodes(RegressionModel model, int[]? nodes, CompileSetting setting)
    {
        if (setting.Graph is not { } graph)
        {
            return;
        }

        if (nodes is null)
        {
            setting.Notes.Notice(
                "The model has no spatial term, so the graph is unused. " +
                $"For maps and the residuals' Moran's I, name the id column with {OptionNames.Id}.");
        }
        else if (model.IsSpatial && Enumerable.Range(0, graph.NodeCount).Except(nodes).ToList() is { Count: > 0 } empty)
        {
            setting.Notes.Notice(
                $"The table has no usable row for {Wording.Count(empty.Count, "node")} of the graph " +
                $"({Wording.FirstFew(empty.Select(node => graph.Ids[node]))}). Their spatial effects are predicted from their neighbours.");
        }
    }
}
