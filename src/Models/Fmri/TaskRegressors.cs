using MathNet.Numerics;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Fmri;

/// <summary>
/// A run's events, convolved with the response. The convolution is exact: a block is a difference of gamma distribution functions.
/// </summary>
internal static class TaskRegressors
{
    private const string DefaultColumn = "trial_type", OnlyCondition = "task", Height = "modulation";

    /// <summary>Seconds after which a response is below rounding.</summary>
    private const double Lasts = 80;

    /// <summary>Each condition's regressor. Events that overlap add up.</summary>
    public static Dictionary<string, double[]> Of(FmriRun run, FmriModel model, Notes notes)
    {
        var events = run.Events;
        IReadOnlyList<double> onsets = events.Numbers("onset"), durations = events.Numbers("duration");
        double[] heights = [.. events.Has(Height) ? events.Numbers(Height) : onsets.Select(_ => 1.0)];
        var conditions = Conditions(events, model.ConditionColumn, notes);
        var modulated = events.RowsWhere(row => !double.IsNaN(heights[row])).Select(row => conditions[row]).ToHashSet();
        heights = [.. heights.Select((height, row) => modulated.Contains(conditions[row]) ? height : 1)];
        events.Refuse(
            row => conditions[row] is not null && !double.IsFinite(onsets[row] + heights[row]),
            row => $"the {(double.IsFinite(onsets[row]) ? Height : "onset")} is missing. Fill it in, or remove the row."
        );
        events.Refuse(
            row => durations[row] < 0 || double.IsInfinity(durations[row]),
            row => $"a duration cannot be {Wording.Exact(durations[row])}. Give it in seconds."
        );
        Mention(row => conditions[row] is null, notes.Notice, "no condition is named, so the event was left out.");
        Mention(
            row => conditions[row] is not null && double.IsNaN(durations[row]),
            notes.Notice,
            "no duration is given, so the event was taken as an impulse."
        );
        Mention(
            row => onsets[row] + model.OnsetShift >= run.Duration,
            notes.Warn,
            $"the event begins after the scan's end, at {Wording.Rounded(run.Duration, 6)} s. Check that the times are in seconds, and the repetition time."
        );
        Mention(
            row => durations[row] > run.Duration,
            notes.Warn,
            "the event lasts longer than the scan. Check that the durations are in seconds."
        );
        foreach (
            var alike in conditions.OfType<string>().Distinct().GroupBy(name => name.ToUpperInvariant()).Where(names => names.Count() > 1)
        )
        {
            notes.Warn(
                $"{events.Source.Name}: {string.Join(" and ", alike.Select(Wording.Quote))} differ only in case, and were fitted as different conditions."
            );
        }

        Dictionary<string, double[]> regressors = [];
        foreach (int row in events.RowsWhere(row => conditions[row] is not null))
        {
            double[] regressor = regressors.TryGetValue(conditions[row]!, out var found)
                ? found
                : regressors[conditions[row]!] = new double[run.Bold.VolumeCount];
            for (int volume = 0; volume < regressor.Length; volume++)
            {
                regressor[volume] +=
                    heights[row]
                    * Response(
                        model.Response,
                        volume * run.RepetitionTime + run.SliceTime - onsets[row] - model.OnsetShift,
                        durations[row]
                    );
            }

            if (regressors.Count > FmriDesign.MostConditions)
            {
                throw new TesseraInputException(
                    $"{events.Source.Name} names more than {FmriDesign.MostConditions} conditions. "
                        + $"Group the trials, or name another column with {OptionNames.ConditionColumn}."
                );
            }
        }

        return regressors;

        void Mention(Func<int, bool> condition, Action<string> say, string what)
        {
            if (events.RowsWhere(condition) is [_, ..] rows)
            {
                say($"{events.Locate(rows)}: {what}");
            }
        }
    }

    /// <summary>The response some time after an onset. An impulse has the area of a block of one second.</summary>
    public static double Response(HemodynamicResponse kind, double time, double duration)
    {
        return time <= 0 || time > Lasts + (duration > 0 ? duration : 0) ? 0
            : kind == HemodynamicResponse.Gamma ? Part(6)
            : (6 * Part(6) - Part(16)) / 5;

        double Part(int shape) => duration > 0 ? Below(shape, time) - Below(shape, time - duration)
            : Math.Exp((shape - 1) * Math.Log(time) - time - SpecialFunctions.GammaLn(shape));

        static double Below(int shape, double x) => x <= 0 ? 0 : x > Lasts ? 1 : SpecialFunctions.GammaLowerRegularized(shape, x);
    }

    private static IReadOnlyList<string?> Conditions(Table events, string? column, Notes notes)
    {
        if (column is not null || events.Has(DefaultColumn))
        {
            return events.Text(column ?? DefaultColumn);
        }

        if (events.ColumnNames.Except(["onset", "duration", Height]).ToList() is [_, ..] others)
        {
            throw new TesseraInputException(
                $"{events.Source.Name} has no column '{DefaultColumn}'. Name the column of conditions with {OptionNames.ConditionColumn}. "
                    + Wording.Suggest(DefaultColumn, others)
            );
        }

        notes.Notice($"{events.Source.Name} has no {DefaultColumn}, so its events are one condition, '{OnlyCondition}'.");
        return [.. Enumerable.Repeat(OnlyCondition, events.RowCount)];
    }
}
