namespace Tessera.Models.Fmri;

/// <summary>One event of a run.</summary>
/// <param name="Row">Its row of the table.</param>
/// <param name="Condition">Its condition.</param>
/// <param name="Onset">Seconds from the time at which the first volume is taken to have been measured.</param>
/// <param name="Duration">Seconds; 0 for an impulse.</param>
/// <param name="Height">What multiplies its response.</param>
internal sealed record TaskEvent(int Row, string Condition, double Onset, double Duration, double Height);

/// <summary>Reads a run's table of events, and says what in it is doubtful.</summary>
internal sealed class TaskEvents
{
    private const string DefaultColumn = "trial_type", OnlyCondition = "task";

    private static readonly string[] HeightNames = ["modulation", "amplitude"];
    private static readonly string[] UnusedHeightNames = ["weight", "height", "magnitude", "intensity", "parametric_modulation", "pmod"];

    private readonly FmriRun run;
    private readonly FmriModel model;
    private readonly Notes notes;
    private readonly Table table;
    private readonly IReadOnlyList<double> onsets, durations;
    private readonly string? heightColumn;
    private readonly IReadOnlyList<string?> conditions;

    private TaskEvents(FmriRun run, FmriModel model, Notes notes)
    {
        this.run = run;
        this.model = model;
        this.notes = notes;
        table = run.Events;
        onsets = table.Numbers(Find("onset") ?? "onset");
        durations = table.Numbers(Find("duration") ?? "duration");
        heightColumn = HeightNames.Select(Find).FirstOrDefault(IsFree);
        conditions = Conditions();
    }

    public static List<TaskEvent> Of(FmriRun run, FmriModel model, Notes notes) => new TaskEvents(run, model, notes).Read();

    private static string Plain(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToUpperInvariant();

    /// <summary>The column of that name, or else the one that differs from it only in case and separators.</summary>
    private string? Find(string name) => table.Has(name) ? name : table.ColumnNames.FirstOrDefault(other => Plain(other) == Plain(name));

    /// <summary>Whether there is such a column, and the model has no other use for it.</summary>
    private bool IsFree(string? name) => name is not null && name != model.ConditionColumn && !model.Modulators.Contains(name);

    private List<TaskEvent> Read()
    {
        double[] heights = Heights();
        table.Refuse(
            row => conditions[row] is not null && !double.IsNaN(onsets[row]) && !double.IsFinite(onsets[row] + heights[row]),
            row =>
                $"the {(double.IsFinite(onsets[row]) ? heightColumn : "onset")} is missing or not finite. Correct it, or remove the row.");
        table.Refuse(
            row => durations[row] < 0 || double.IsInfinity(durations[row]),
            row => $"a duration cannot be {Wording.Exact(durations[row])}. Give it in seconds.");
        if (table.RowCount > 0 && onsets.All(double.IsNaN))
        {
            table.Refuse(_ => true, _ => "the onset is missing, as in every row. Fill it in.");
        }

        Mention(row => conditions[row] is null, notes.Notice, "no condition is named, so the event was left out.");
        Mention(row => conditions[row] is not null && !IsEvent(row), notes.Notice, "no onset is given, so the event was left out.");
        Mention(row => IsEvent(row) && double.IsNaN(durations[row]), notes.Notice,
            "no duration is given, so the event was taken as an impulse.");
        WarnOfTimes();
        WarnOfNames();
        double shift = model.OnsetShift - run.SliceTime;
        return [.. table.RowsWhere(IsEvent).Select(EventIn)];

        TaskEvent EventIn(int row) => new(row, conditions[row]!, onsets[row] + shift, Length(row), heights[row]);
    }

    private double Length(int row) => double.IsNaN(durations[row]) ? 0 : durations[row];

    private bool IsEvent(int row) => conditions[row] is not null && !double.IsNaN(onsets[row]);

    /// <summary>A condition with no height at all has heights of 1.</summary>
    private double[] Heights()
    {
        if (UnusedHeightNames.Select(Find).FirstOrDefault(IsFree) is { } unused)
        {
            notes.Notice(
                $"{table.Source.Name}: the column {Wording.Quote(unused)} was not used. If it holds the events' heights, call it "
                    + $"modulation; to fit its own effect, give it to {Phrase.Either("--modulator", "FmriModel.Modulators")}.");
        }

        if (heightColumn is null || (heightColumn != HeightNames[0] && !table.Find(heightColumn).Numbers.Any(double.IsFinite)))
        {
            return [.. onsets.Select(_ => 1.0)];
        }

        if (heightColumn != HeightNames[0])
        {
            notes.Notice($"{table.Source.Name}: the column {Wording.Quote(heightColumn)} was taken as each event's height, or modulation.");
        }

        var heights = table.Numbers(heightColumn);
        var modulated = table.RowsWhere(row => !double.IsNaN(heights[row])).Select(row => conditions[row]).ToHashSet();
        return [.. heights.Select((height, row) => modulated.Contains(conditions[row]) ? height : 1)];
    }

    private IReadOnlyList<string?> Conditions()
    {
        if ((model.ConditionColumn ?? Find(DefaultColumn)) is { } column)
        {
            return table.Text(column);
        }

        string?[] known = [Find("onset"), Find("duration"), heightColumn, .. model.Modulators];
        if (table.ColumnNames.Where(name => !known.Contains(name)).ToList() is [_, ..] others)
        {
            throw new TesseraInputException(
                $"{table.Source.Name} has no column '{DefaultColumn}'. Name the column of conditions with {OptionNames.ConditionColumn}. "
                    + Wording.Suggest(DefaultColumn, others));
        }

        notes.Notice($"{table.Source.Name} has no {DefaultColumn}, so its events are one condition, '{OnlyCondition}'.");
        return [.. Enumerable.Repeat(OnlyCondition, table.RowCount)];
    }

    private void WarnOfTimes()
    {
        Mention(
            row => onsets[row] + model.OnsetShift >= run.Duration,
            notes.Warn,
            $"the event begins after the scan's end, at {Wording.Rounded(run.Duration, 6)} s. "
                + "Check that the times are in seconds, and the repetition time.");
        Mention(
            row => durations[row] > run.Duration, notes.Warn,
            "the event lasts longer than the scan. Check that the durations are in seconds.");

        // Times that count volumes end near the number of volumes, and leave the rest of the run empty.
        double[] ends = [.. table.RowsWhere(IsEvent).Select(row => onsets[row] + Length(row))];
        if (ends.Length > 1 && ends.Max() <= run.Bold.VolumeCount + 1 && run.Duration - ends.Max() > Math.Max(45, run.Duration / 4))
        {
            notes.Warn(
                $"{table.Source.Name}: the last event ends at {Wording.Rounded(ends.Max(), 4)}, and the scan's {run.Bold.VolumeCount} "
                    + $"volumes last {Wording.Rounded(run.Duration, 6)} s. Times were taken to be in seconds. If they count volumes, "
                    + $"multiply the onsets and durations by {Wording.Exact(run.RepetitionTime)}.");
        }
    }

    private void WarnOfNames()
    {
        var spellings = conditions.OfType<string>().Distinct().GroupBy(name => name.ToUpperInvariant().TrimEnd('.'));
        if (spellings.FirstOrDefault(alike => alike.Count() > 1)?.ToList() is [var first, var second, ..])
        {
            notes.Warn(
                $"{table.Source.Name}: {Wording.Quote(first)} and {Wording.Quote(second)} differ only in case or by a full stop, "
                    + "and were fitted as different conditions.");
        }
    }

    private void Mention(Func<int, bool> condition, Action<string> say, string what)
    {
        if (table.RowsWhere(condition) is [_, ..] rows)
        {
            say($"{table.Locate(rows)}: {what}");
        }
    }
}
