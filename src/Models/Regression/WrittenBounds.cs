namespace Tessera.Models.Regression;

/// <summary>
/// The bounds that a response's cells gave, such as &lt;5. They are kept in two more columns of a run's table, which are blank
/// in other rows.
/// </summary>
internal static class WrittenBounds
{
    public static string LowerName(string column) => $"{column} (lower bound as written)";

    public static string UpperName(string column) => $"{column} (upper bound as written)";

    /// <summary>Those of a model's response that a table has.</summary>
    public static IEnumerable<string> ColumnsIn(Table table, RegressionModel model) =>
        model.Response.ColumnsUsed.SelectMany(column => new[] { LowerName(column), UpperName(column) }).Where(table.Has);

    /// <summary>The rows that have bounds, with those of the response, which may be a function of the column.</summary>
    public static IEnumerable<(int Row, Bounds Bounds)> Of(RegressionModel model, Table rows)
    {
        if (model.Response.ColumnsUsed.FirstOrDefault(column => rows.Has(LowerName(column))) is not { } name || !model.Family.CanBeCensored)
        {
            return [];
        }

        double[] lower = rows.Find(LowerName(name)).Numbers;
        double[] upper = rows.Find(UpperName(name)).Numbers;
        double[] atLower = ResponseAt(lower);
        double[] atUpper = ResponseAt(upper);

        // Whether the response rises or falls with the column shows between two values within the bounds.
        double[] inside = [.. lower.Zip(upper, (from, to) => double.IsFinite(to) ? to : from + 1)];
        double[] atInside = ResponseAt(inside);
        double[] atNearby = ResponseAt(Array.ConvertAll(inside, value => value - 1e-6 * Math.Abs(value) - 1e-300));
        return rows.RowsWhere(row => !double.IsNaN(lower[row]) && !double.IsNaN(atInside[row])).Select(row => (row, BoundsAt(row)));

        double[] ResponseAt(double[] values) => model.Response.Evaluate(rows.With(name, values));

        Bounds BoundsAt(int row)
        {
            double sign = atNearby[row] > atInside[row] ? -1 : 1;
            double from = double.IsFinite(lower[row]) ? atLower[row] : sign * double.NegativeInfinity;
            double to = double.IsFinite(upper[row]) ? atUpper[row] : sign * double.PositiveInfinity;
            return new(Math.Min(from, to), Math.Max(from, to));
        }
    }
}
