using Tessera.Models.Data;

namespace Tessera.Models.Preparation;

/// <summary>Rules for the columns that a model takes as numbers.</summary>
internal static class NumberColumns
{
    /// <summary>Signs, units, flags and marks are left out where a column is used as numbers, and kept where it is a factor.</summary>
    public static FitInput UseMeasurements(FitInput input)
    {
        return input with { Table = input.Table.Map(AsUsed) };

        Column AsUsed(Column column)
        {
            if (column.Measurements is not { } measurements)
            {
                return column;
            }

            bool isSlope = input.Uses.Has(column, ColumnUse.Covariate) && !measurements.MayBeCategories;
            if (!isSlope && !input.Uses.Has(column, ColumnUse.Number))
            {
                return column with { Measurements = null };
            }

            return measurements.Column.Ambiguity is { } ambiguity ? throw new TesseraInputException(ambiguity) : measurements.Column;
        }
    }

    /// <summary>
    /// 39.871 as a count or an exposure is likelier to be thousands than it is as a covariate. Expected counts are the exception, and show
    /// themselves by adding up to about the observed ones.
    /// </summary>
    public static FitInput CheckPoints(FitInput input)
    {
        foreach (var column in input.Table.Columns.Where(column => input.Uses.Has(column, ColumnUse.Covariate | ColumnUse.Number)))
        {
            if (column.DoubtOfPoints is not { } doubt)
            {
                continue;
            }

            if (input.Models.Any(model => IsCounted(column, model, input.Table)))
            {
                throw new TesseraInputException(doubt);
            }

            input.Notes.Notice($"{doubt} It was read as a decimal mark.");
        }

        return input;
    }

    public static FitInput RepeatRemarks(FitInput input)
    {
        foreach (var column in input.Table.Columns.Where(input.Uses.Includes))
        {
            Repeat(column, input.Notes);
        }

        return input;
    }

    public static void Repeat(Column column, Notes notes)
    {
        foreach (var remark in column.Remarks)
        {
            if (remark.IsWarning)
            {
                notes.Warn(remark.Text);
            }
            else
            {
                notes.Notice(remark.Text);
            }
        }
    }

    private static bool IsCounted(Column column, RegressionModel model, Table table)
    {
        if (!model.Family.IsDiscrete)
        {
            return false;
        }

        if (model.Response.ColumnsUsed.Concat(model.TrialCount?.ColumnsUsed ?? []).Contains(column.Name))
        {
            return true;
        }

        if (!model.Offsets.Any(offset => offset is not ColumnVariable && offset.ColumnsUsed.Contains(column.Name)))
        {
            return false;
        }

        double observedOverExpected =
            model.Response.Evaluate(table).Where(double.IsFinite).Sum() / column.Numbers.Where(double.IsFinite).Sum();
        return observedOverExpected is < 2.0 / 3 or > 1.5;
    }
}
