using Tessera.Models.Data;

namespace Tessera.Models.Preparation;

/// <summary>Reads rows to predict as the fitted ones were read.</summary>
internal static class NewRows
{
    public static Table Like(Table fitted, Table rows, RegressionModel model, Notes notes)
    {
        var uses = new ColumnUses([model]);
        HashSet<string> needed =
            [.. model.PredictorColumns, .. model.TrialCount?.ColumnsUsed ?? [], .. model.StandardErrors?.ColumnsUsed ?? []];
        needed.IntersectWith(fitted.ColumnNames);
        return rows.Map(column => needed.Contains(column.Name) ? Like(fitted.Find(column.Name), column) : column);

        Column Like(Column known, Column column)
        {
            if (known.Time is { } scale)
            {
                return TimeColumns.OnScale(rows, column, scale);
            }

            bool isNumber = uses.Has(known, ColumnUse.Number) || (uses.Has(known, ColumnUse.Covariate) && known.IsMostlyNumeric);
            if (!isNumber)
            {
                return known.Text.Contains("NA") ? column.WithNAAsText() : column;
            }

            var numbers = column.Measurements?.Column ?? column;
            NumberColumns.Repeat(numbers, notes);
            return numbers;
        }
    }
}
