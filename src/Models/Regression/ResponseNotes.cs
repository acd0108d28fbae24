using Tessera.Models.Data;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Regression;

/// <summary>What a user should know of how a response was read.</summary>
internal static class ResponseNotes
{
    private static readonly string[] NamesOfEvents =
        ["event", "events", "status", "fustat", "dead", "died", "death", "delta", "failed", "observed", "relapse", "recurrence"];

    public static void Add(RegressionModel model, Table rows, Responses responses, Notes notes)
    {
        NoteBareOffset(model, rows, responses, notes);
        if (responses.Y.Where((y, row) => double.IsNaN(y) && !responses.DetailOf(row).IsCensored).Count() is > 0 and int missing)
        {
            notes.Notice($"{model.Response.Label} is missing in {Wording.Count(missing, "row")}, which the fit predicts.");
        }

        if (model.Censored is not null)
        {
            NoteCensoring(model, responses, notes);
        }

        if (model.Weights is not null)
        {
            int[] weighted = responses.Informative;
            double total = weighted.Sum(row => responses.DetailOf(row).Weight);
            if (Math.Abs(total / weighted.Length - 1) > 0.05)
            {
                notes.Notice(
                    $"With their weights, the {Wording.Count(weighted.Length, "row")} count as {Wording.Rounded(total, 4)} observations. "
                        + "Survey weights should first be scaled to average 1, or the intervals will be wrong.");
            }
        }
    }

    private static void NoteBareOffset(RegressionModel model, Table rows, Responses responses, Notes notes)
    {
        if (model is { Family: { Link: "log", IsDiscrete: true }, Offsets: [var offset] }
            && rows.Has(offset.Label)
            && responses.OffsetSeemsAnExposure())
        {
            notes.Warn($"The offset {offset} looks like an exposure, and not its logarithm. If it is one, write offset(log({offset})).");
        }
    }

    /// <summary>
    /// Survival data usually mark events with 1, and data below a limit mark those with 1. Either would be read as censored above.
    /// </summary>
    private static void NoteCensoring(RegressionModel model, Responses responses, Notes notes)
    {
        var censored = model.Censored!;
        var rows = responses.Informative.Where(row => !double.IsNaN(responses.Given[row])).ToList();
        var bounded = rows.FindAll(row => responses.DetailOf(row).IsCensored);
        var above =
            bounded.FindAll(row => responses.DetailOf(row) is var detail && (double.IsInfinity(detail.Upper) || IsTop(detail, row)));
        var below = bounded.FindAll(row => responses.DetailOf(row).Upper == responses.Given[row]);
        notes.Notice(
            $"Of {Wording.Count(rows.Count, "row")}, {above.Count} are censored on the right (the true {model.Response.Label} is above the "
                + $"one given), {below.Count} on the left (it is at most that), "
                + $"and {bounded.Count - above.Count - below.Count} to intervals."
                + (above.Count > 0 && censored is ColumnVariable ? $" A 1 in {censored.Label} marks a censored row, and not an event."
                    : ""));

        if (above.Count > 0 && NamesOfEvents.Contains(censored.Label, StringComparer.OrdinalIgnoreCase))
        {
            notes.Warn(
                $"A 1 in {censored.Label} was read as censored, with no event seen. If it marks an event, "
                    + $"give {OptionNames.Censored} as I(1 - {censored}).");
        }
        else if (above.Count == 0 && below.Count > 0
            && censored.ColumnsUsed.Intersect(NamesOfEvents, StringComparer.OrdinalIgnoreCase).Any())
        {
            notes.Warn(
                $"{censored} censors rows on the left, and none on the right. If the column has 1 for censored and 2 for an event, "
                    + $"give {OptionNames.Censored} as I(2 - {censored.ColumnsUsed.First()}).");
        }
        else if (above.Count > 1 && above.Count < rows.Count
            && above.Max(row => responses.Given[row]) <= rows.Min(row => responses.Given[row]))
        {
            notes.Warn(
                $"The rows that are censored on the right all have the least {model.Response.Label}. If that is a limit of detection, "
                    + "they are censored on the left: code them -1 or left.");
        }

        bool IsTop(RowDetail detail, int row) =>
            model.Family.HasTrials && detail.Upper == responses.Trials[row] && detail.Lower > responses.Given[row];
    }
}
