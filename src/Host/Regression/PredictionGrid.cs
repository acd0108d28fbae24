namespace Tessera.Host;

/// <summary>A grid over a model's points, with every other predictor at a typical value.</summary>
internal static class PredictionGrid
{
    private const int MostSide = 1000;

    public static Table Of(CompiledRegression model, int side)
    {
        var sites =
            model.Terms.FirstOrDefault(term => term.Points is not null)?.Points!.Sites ?? throw new TesseraInputException(
                "A grid needs a picar() or gp() term, and this model has none. "
                    + Phrase.Either("Give the rows to predict with --data.", "Give Predict the rows themselves.")
            );
        var grid = side is >= 2 and <= MostSide
            ? sites.Grid(side)
            : throw new TesseraInputException($"A grid cannot have {side} points along its side. Give from 2 to {MostSide}.");

        // A column that only names groups gets a new one, so that no fitted group's own effect colours the map.
        var others = (model.Model with { Terms = [.. model.Model.Terms.Where(term => term is not IidTerm)] }).PredictorColumns;
        var groups = model.Model.Terms.OfType<IidTerm>().Select(term => term.Columns[0]).Except(others).ToList();
        Column[] held =
        [
            .. model
                .Model.PredictorColumns.Except(grid.ColumnNames)
                .Select(model.Rows.Find)
                .Select(column =>
                    groups.Contains(column.Name)
                        ? Column.OfText(column.Name, [.. Enumerable.Repeat("a new group", grid.RowCount)])
                        : column.Select([.. Enumerable.Repeat(TypicalRow(column), grid.RowCount)])
                ),
        ];
        return new([.. grid.Columns, .. held], new("The grid", "point", []), grid.Lines)
        {
            Notices =
                held.Length == 0
                    ? []
                    :
                    [
                        $"Over the grid, {string.Join(", ", held.Select(column => $"{column.Name} = {(column.IsMostlyNumeric ? Wording.Rounded(column.Numbers[0], 6) : column.Text[0])}"))}.",
                    ],
        };
    }

    private static int TypicalRow(Column column) => column.IsMostlyNumeric
        ? column.Numbers.Index().OrderBy(cell => cell.Item).ElementAt(column.Numbers.Length / 2).Index
        : Array.IndexOf(column.Text, column.Text.CountBy(text => text ?? "").MaxBy(level => level.Value).Key);
}
