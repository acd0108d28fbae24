using Tessera.Models.Data;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

/// <summary>A grid over a model's points, with every other predictor at a typical value.</summary>
internal static class PredictionGrid
{
    private const int MostSide = 1000;

    public static Table Of(IReadOnlyList<CompiledRegression> responses, int side)
    {
        var layout =
            responses.SelectMany(response => response.AllTerms).Select(term => term.Points).FirstOrDefault(points => points is not null);
        if (layout is null)
        {
            throw new TesseraInputException(
                "A grid needs a picar() or gp() term, and this model has none. " +
                Phrase.Either("Give the rows to predict with --data.", "Give Predict the rows themselves."));
        }

        if (side is < 2 or > MostSide)
        {
            throw new TesseraInputException($"A grid cannot have {side} points along its side. Give from 2 to {MostSide}.");
        }

        var grid = layout.Sites.Grid(side);
        var groups = GroupColumns([.. responses.Select(response => response.Model)]);
        var predictors =
            responses.SelectMany(response => response.Model.PredictorColumns.Except(grid.ColumnNames).Select(response.Rows.Find));
        Column[] held =
            [.. predictors.DistinctBy(column => column.Name).Select(column => Held(column, groups.Contains(column.Name), grid.RowCount))];
        return new([.. grid.Columns, .. held], new("The grid", "point", []), grid.Lines)
        {
            Notices = held.Length == 0 ? [] : [$"Over the grid, {string.Join(", ", held.Select(Describe))}."],
        };

        static string Describe(Column column) =>
            $"{column.Name} = {(column.IsMostlyNumeric ? column.Show(column.Numbers[0]) : column.Text[0])}";
    }

    /// <summary>The columns that only name groups.</summary>
    private static List<string> GroupColumns(RegressionModel[] models)
    {
        var others = models.SelectMany(model => WithoutGroups(model).PredictorColumns);
        return [.. models.SelectMany(model => model.AllTerms).Where(IsOfGroups).Select(term => term.Columns[0]).Except(others)];

        static bool IsOfGroups(Term term) => term is IidTerm or CorrelatedTerm;

        static RegressionModel WithoutGroups(RegressionModel model) =>
            model.MapTerms((predictor, _) => predictor.Terms.Where(term => !IsOfGroups(term)));
    }

    /// <summary>A column of groups gets a new one, so that no fitted group's own effect colours the map.</summary>
    private static Column Held(Column column, bool namesGroups, int rows) => namesGroups
        ? Column.OfText(column.Name, [.. Enumerable.Repeat("a new group", rows)])
        : column.Select([.. Enumerable.Repeat(TypicalRow(column), rows)]);

    private static int TypicalRow(Column column) => column.IsMostlyNumeric
        ? column.Numbers.Index().OrderBy(cell => cell.Item).ElementAt(column.Numbers.Length / 2).Index
        : Array.IndexOf(column.Text, column.Text.CountBy(text => text ?? "").MaxBy(level => level.Value).Key);
}
