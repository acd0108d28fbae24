using System.Text.RegularExpressions;
using Tessera.Models.Data;
using Tessera.Models.Regression;

namespace Tessera.Models.Preparation;

/// <summary>Reads a response's cells such as &lt;5, 1-9, &lt;0.4 or 100+ as censored values.</summary>
internal static partial class BoundCells
{
    private const string Number = @"-?[0-9]*[.,]?[0-9]+(e[-+]?[0-9]+)?";
    private const RegexOptions Options = RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture;

    public static FitInput Read(FitInput input)
    {
        if (!input.TakesBounds)
        {
            return input;
        }

        var table = input.Table;
        foreach (var model in input.Models.Where(model => model.Family.CanBeCensored && !model.Response.DependsOnAllRows))
        {
            // A bound on the number of trials is no bound on the response.
            foreach (string name in model.Response.ColumnsUsed.Take(1).Except(model.TrialCount?.ColumnsUsed ?? []))
            {
                table = WithBounds(table, table.Find(name), model, input.Notes);
            }
        }

        return input with { Table = table };
    }

    private static Table WithBounds(Table table, Column column, RegressionModel model, Notes notes)
    {
        bool isCount = model.Family.IsDiscrete;
        var written = column.Words.Where(word => Bound().IsMatch(word.Text)).ToList();
        if (written.Count == 0)
        {
            return table;
        }

        int[] rows = [.. written.Select(word => word.Row)];
        var numbers = (column.Measurements?.Column ?? column).Without(rows.ToHashSet());
        numbers = numbers with { Measurements = null, Remarks = [.. numbers.Remarks.Where(remark => !remark.IsOfBounds)] };

        // Where zeros are shown, a count that is suppressed is not one.
        bool showsZeros = isCount && numbers.Numbers.Contains(0);
        bool hasDecimalCommas = numbers.Cells.Any(cell => cell.Contains(','));
        double[] lower = Array.ConvertAll(column.Numbers, _ => double.NaN);
        double[] upper = [.. lower];
        foreach (var (row, cell) in written)
        {
            var bounds = Parse(cell, isCount, showsZeros, hasDecimalCommas);
            if (!(bounds.Lower <= bounds.Upper))
            {
                throw new TesseraInputException(
                    $"{table.Locate([row])}: {Wording.Quote(cell)} in column {Wording.Quote(column.Name)} is no clear bound. "
                        + "Write it as in <5, 1-9, <0.4 or >1000, with a decimal point and no thousands separator.");
            }

            lower[row] = bounds.Lower;
            upper[row] = bounds.Upper;
        }

        WarnOfMissingTrials(table, rows, model, notes);
        string reason = showsZeros && lower[rows[0]] == 1 && !written[0].Text.StartsWith('1') ? ", since the column shows its zeros" : "";
        notes.Notice(
            $"{table.Locate(rows)}: {Wording.Quote(written[0].Text)} in column {Wording.Quote(column.Name)} was read as censored: "
                + $"{InWords(new(lower[rows[0]], upper[rows[0]]), isCount)}{reason}. "
                + $"The fit allows for such bounds, in {Wording.Count(rows.Length, "row")} of {table.RowCount}.");
        return table.With(numbers).With(WrittenBounds.LowerName(column.Name), lower).With(WrittenBounds.UpperName(column.Name), upper);
    }

    private static void WarnOfMissingTrials(Table table, int[] rows, RegressionModel model, Notes notes)
    {
        var trials = (model.TrialCount?.ColumnsUsed ?? []).Select(table.Find).Select(column => column.Measurements?.Column ?? column)
            .ToList();
        if (Array.FindAll(rows, row => trials.Exists(column => column.IsMissing(row))) is [_, ..] unusable)
        {
            notes.Warn(
                $"{table.Locate(unusable)}: the response is a bound and its trials are missing, so the row was left out. "
                    + "Such rows are the small ones, and a fit without them overstates the mean. Give the trials if you can.");
        }
    }

    private static Bounds Parse(string cell, bool isCount, bool showsZeros, bool hasDecimalCommas)
    {
        var parts = Bound().Match(cell).Groups;
        double lower = parts["lower"].Success ? Value(parts["lower"].Value) : double.NegativeInfinity;
        double upper = parts["upper"].Success ? Value(parts["upper"].Value) : double.PositiveInfinity;
        if (!isCount)
        {
            return new(lower, upper);
        }

        int excluded = parts["strict"].Success ? 1 : 0;
        upper -= excluded;
        double least = showsZeros && upper >= 1 ? 1 : 0;
        return new(parts["lower"].Success ? lower + excluded : least, upper);

        // A mark before three digits separates thousands in a count. Elsewhere it is clear only if it is a point among points.
        double Value(string numeral)
        {
            if (!MayBeThousands().IsMatch(numeral))
            {
                return Column.ParseNumber(numeral.Replace(',', '.'));
            }

            if (isCount)
            {
                return Column.ParseNumber(string.Concat(numeral.Where(char.IsAsciiDigit)));
            }

            return hasDecimalCommas ? double.NaN : Column.ParseNumber(numeral);
        }
    }

    private static string InWords(Bounds bounds, bool isCount)
    {
        string what = isCount ? "a count" : "a value";
        if (double.IsInfinity(bounds.Lower))
        {
            return $"{what} below {Wording.Exact(bounds.Upper)}";
        }

        return double.IsInfinity(bounds.Upper)
            ? $"{what} of {Wording.Exact(bounds.Lower)} or more"
            : $"{what} from {Wording.Exact(bounds.Lower)} to {Wording.Exact(bounds.Upper)}";
    }

    [GeneratedRegex(
        $@"^((<=|≤|(?<strict><|(less|fewer) than|under|below)) ?(?<upper>{Number})|(?<upper>{Number}) or (fewer|less)"
            + $@"|(>=|≥|(?<strict>>|(more|greater) than|over|above)) ?(?<lower>{Number})|(?<lower>{Number})( or more|\+)"
            + $@"|(?<lower>{Number}) ?(-|–|to) ?(?<upper>{Number})) ?%?$",
        Options)]
    private static partial Regex Bound();

    [GeneratedRegex("^[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    private static partial Regex MayBeThousands();
}
