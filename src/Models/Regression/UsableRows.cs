namespace Tessera.Models.Regression;

/// <summary>The rows that a model can use.</summary>
/// <param name="Kept">Their positions in the user's table.</param>
/// <param name="Rows">Their columns.</param>
/// <param name="Responses">Their checked responses.</param>
internal sealed record UsableRows(int[] Kept, Table Rows, Responses Responses)
{
    public static UsableRows Read(RegressionModel model, Table data, CompileSetting setting)
    {
        ModelChecks.Require(model, setting.Graph);
        int[] kept = RowSelection.Usable(model, data, setting.Graph, setting.Notes);
        var rows = data.SelectColumns(model.ColumnsUsed.Concat(WrittenBounds.ColumnsIn(data, model))).SelectRows(kept);
        var responses = Responses.Read(model, rows);
        if (responses.Informative.Length == 0)
        {
            throw new TesseraInputException(
                $"{data.Source.Name} has no usable row with a value of {model.Response.Label}. Check the table.");
        }

        ResponseNotes.Add(model, rows, responses, setting.Notes);
        RowSelection.WarnOfRepeats(model, rows, isMap: data.Outlines is not null, setting.Notes);
        return new(kept, rows, responses);
    }
}
