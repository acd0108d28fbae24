using System.Text.RegularExpressions;
using Tessera.Models.Data;
using Tessera.Models.Regression;
using Tessera.Models.Times;

namespace Tessera.Models.Preparation;

/// <summary>Gives dates and periods their positions in time, where a model uses them as a time or a trend.</summary>
internal static partial class TimeColumns
{
    /// <summary>A covariate of times is a factor if it has this many rows for each time, on average.</summary>
    private const int RowsForALevel = 3;

    /// <summary>How many numbers such as 202012 must look like times: for a term of time, and for a covariate.</summary>
    private const int FewestCodesOfTime = 2, FewestCodesOfCovariate = 6;

    public static FitInput Read(FitInput input) => input with { Table = input.Table.Map(column => Read(column, input)) };

    /// <summary>The column on a scale that it is to follow.</summary>
    public static Column OnScale(Table table, Column column, TimeScale scale)
    {
        var positions = column.Cells.Distinct().ToDictionary(label => label, scale.PositionOf);
        table.Refuse(
            row => column.Cell(row) is { } label && positions[label] is null,
            row => $"{Wording.Quote(column.Cell(row)!)} in column {Wording.Quote(column.Name)} is not a time like the fitted ones. "
                + $"Write it like {Wording.Quote(scale.Last)}.");
        double[] numbers = Array.ConvertAll(column.Text, label => label is null ? double.NaN : positions[label]!.Value);
        return new(column.Name, column.Text, numbers) { Time = scale };
    }

    private static Column Read(Column column, FitInput input)
    {
        if (!input.Uses.Has(column, ColumnUse.Covariate | ColumnUse.Number) || IsOutcome(column, input))
        {
            return column;
        }

        var scale = column.Words.Any() ? OfText(column, input) : OfDigits(column, input);
        if (scale is null)
        {
            return column;
        }

        input.Notes.Notice(
            $"Column {Wording.Quote(column.Name)} was read as {scale.Notation.Description}, from {scale.First} to {scale.Last}. "
            + $"It is counted in {scale.Unit.Name}s since the first.");
        return OnScale(input.Table, column, scale);
    }

    private static bool IsOutcome(Column column, FitInput input) =>
        input.Models.Any(model => model.Offsets.Append(model.Response).Any(variable => variable.ColumnsUsed.Contains(column.Name)));

    /// <summary>Numbers such as 202012 stay as they are wherever a formula does arithmetic on them.</summary>
    private static TimeScale? OfDigits(Column column, FitInput input)
    {
        if (input.Uses.Has(column, ColumnUse.Value) || !HoldsAYear().IsMatch(column.Cells.FirstOrDefault() ?? ""))
        {
            return null;
        }

        List<string> labels = [.. column.Cells.Distinct()];
        bool isTime = input.Uses.Has(column, ColumnUse.Time);
        if (labels.Count < (isTime ? FewestCodesOfTime : FewestCodesOfCovariate))
        {
            return null;
        }

        var scale = TimeScale.Candidates(labels).FirstOrDefault(candidate => candidate.Notation.IsDigits);
        if (scale is { Unit.Months: 1 } && labels.Exists(label => label.EndsWith(".9", StringComparison.Ordinal))
            && !labels.Exists(label => label.EndsWith(".10", StringComparison.Ordinal)))
        {
            throw new TesseraInputException(
                $"{input.Table.Source.Name}: column {Wording.Quote(column.Name)} seems to hold years and months, in which October has lost "
                + "its zero and looks like January. Write them as 2024-10.");
        }

        // Within one year, a covariate's numbers are already evenly spaced.
        bool changesGaps = scale is not null
            && labels.Select(label => Column.ParseNumber(label) - scale.PositionOf(label)).Distinct().Skip(1).Any();
        return isTime || changesGaps ? scale : null;
    }

    private static TimeScale? OfText(Column column, FitInput input)
    {
        List<string> labels = [.. column.Cells.Distinct()];
        var order = input.Table.Source.DateOrder;
        var scales = TimeScale.Candidates(labels).Where(scale => IsAllowed(scale.Notation, order)).Take(3).ToList();
        bool isReplicated = RowsForALevel * labels.Count <= input.Table.RowCount && labels.Count < FixedEffects.MostCoefficients;
        if (!input.Uses.Has(column, ColumnUse.Number) && (isReplicated || scales is [{ Notation.HasYear: false }, ..]))
        {
            if (scales is [{ Notation.HasYear: true }, ..])
            {
                input.Notes.Notice(
                    $"Column {Wording.Quote(column.Name)} holds dates or periods, and is a factor with {labels.Count} levels. "
                    + $"For a trend, write as.numeric({ColumnVariable.Spell(column.Name)}).");
            }

            return null;
        }

        if (scales.Count == 0)
        {
            RefuseIfNearlyTimes(input.Table, column, labels);
            RefuseIfNoTime(input, column);
            return null;
        }

        RefuseIfOrderIsOpen(input.Table, column, scales, labels);
        return scales[0];
    }

    private static bool IsAllowed(TimeNotation notation, DateOrder? order) =>
        order is null || notation.Order is null || notation.Order == order;

    /// <summary>
    /// Dates with dots have the day first, wherever they are written. Most dates with short years could have the year first, but would then
    /// be strewn over decades.
    /// </summary>
    private static void RefuseIfOrderIsOpen(Table table, Column column, List<TimeScale> scales, List<string> labels)
    {
        var first = scales[0];
        var rivals = scales.Skip(1).Where(scale => scale.Notation.Order switch
        {
            DateOrder.MonthFirst => !labels[0].Contains('.'),
            DateOrder.YearFirst => scale.Span < first.Span,
            _ => false,
        });
        if (labels.Find(label => rivals.Any(rival => rival.Notation.Parse(label) != first.Notation.Parse(label))) is { } unclear)
        {
            throw new TesseraInputException(
                $"{table.Source.Name}: the date {Wording.Quote(unclear)} in column {Wording.Quote(column.Name)} could be read in more than "
                + $"one order, and so could all the others. Say which with {OptionNames.DateOrder}.");
        }
    }

    private static void RefuseIfNoTime(FitInput input, Column column)
    {
        if (input.Uses.Has(column, ColumnUse.Time) && column.Measurements is null && column.Ambiguity is null)
        {
            var (row, label) = column.Words.First();
            throw new TesseraInputException(
                $"{input.Table.Locate([row])}: {Wording.Quote(label)} in column {Wording.Quote(column.Name)} is not a number, or a time "
                + "that is understood. Write times as 2024-03-01, 2024-W09, 2024-03, 2024-Q1 or 2023/24, or number them 1, 2, 3.");
        }
    }

    /// <summary>If most labels are times, the others are mistakes, and must not make the column a factor.</summary>
    private static void RefuseIfNearlyTimes(Table table, Column column, List<string> labels)
    {
        const int SampleSize = 200;
        List<string> sample = [.. labels.Take(SampleSize)];
        var likeliest = TimeNotations.All
            .Where(notation => notation.HasYear && !notation.IsDigits && IsAllowed(notation, table.Source.DateOrder))
            .MaxBy(notation => sample.Count(label => notation.Parse(label) is not null))!;
        List<string> good = sample.FindAll(label => likeliest.Parse(label) is not null);
        table.Refuse(
            row => 2 * good.Count >= sample.Count && column.Cell(row) is { } label && likeliest.Parse(label) is null,
            row => $"{Wording.Quote(column.Cell(row)!)} in column {Wording.Quote(column.Name)} does not exist, or is not written like the "
                + $"other {likeliest.Description}, such as {Wording.Quote(good[0])}. Correct it, or give it to {OptionNames.Missing}.");
    }

    [GeneratedRegex(@"^((19|20)[0-9]{3,6}|(19|20)[0-9]{2}\.[0-9]{1,2}|[01][0-9]\.(19|20)[0-9]{2})$")]
    private static partial Regex HoldsAYear();
}
