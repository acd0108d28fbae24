namespace Tessera.Models.Times;

/// <summary>Takes a column's labels of times to numbers, and back. A time's position is its number of units since the earliest.</summary>
internal sealed class TimeScale
{
    private const int MonthEnd = 31;

    private readonly DateTime origin;
    private readonly Dictionary<double, string> labelAt = [];

    /// <summary>The label that others are modelled on. The shortest shows whether numbers are padded with zeros.</summary>
    private readonly string example;

    /// <summary>The day on which each month of the scale begins.</summary>
    private readonly int anchorDay;

    /// <summary>Whether months with no year run on past December, as those of a winter do.</summary>
    private readonly bool passesNewYear;

    private TimeScale(TimeNotation notation, IReadOnlyList<string> labels, List<DateTime> moments)
    {
        Notation = notation;
        example = labels.MinBy(label => label.Length)!;
        passesNewYear = !notation.HasYear && AreInTurn(moments);
        origin = passesNewYear ? moments[0] : moments.Min();
        Span = moments.Max() - moments.Min();
        anchorDay = moments.TrueForAll(moment => moment.AddDays(1).Day == 1) ? MonthEnd : moments.Max(moment => moment.Day);
        Unit = notation.Unit == TimeUnit.Day ? UnitOfDates(moments) : notation.Unit;
        foreach (var (label, moment) in labels.Zip(moments))
        {
            labelAt.TryAdd(PositionOf(moment), label);
        }
    }

    public TimeNotation Notation { get; }

    public TimeUnit Unit { get; }

    /// <summary>From its first label to its last.</summary>
    public TimeSpan Span { get; }

    public string First => LabelOf(0);

    public string Last => LabelOf(labelAt.Keys.Max());

    /// <summary>A scale for each notation that fits all of some distinct labels, the likeliest first.</summary>
    public static IEnumerable<TimeScale> Candidates(IReadOnlyList<string> labels)
    {
        // This spares an ordinary factor the making of every pattern.
        if (labels is not [var first, ..] || !(first.Any(char.IsAsciiDigit) || MonthNames.NumberOf(first.TrimEnd('.')) > 0))
        {
            yield break;
        }

        foreach (var notation in TimeNotations.All)
        {
            List<DateTime> moments = [.. labels.Select(notation.Parse).TakeWhile(moment => moment is not null).OfType<DateTime>()];
            if (moments.Count == labels.Count && notation.IsPlausible(notation, labels))
            {
                yield return new(notation, labels, moments);
            }
        }
    }

    /// <summary>
    /// The scale that gave a saved column's labels their numbers. Those alone leave the order of a date's parts in doubt: the first
    /// days of a month are spaced as the first months of a year are.
    /// </summary>
    public static TimeScale? Recover(string?[] cells, double[] numbers, DateOrder? order)
    {
        var known = cells.Zip(numbers).Where(cell => cell.First is not null).DistinctBy(cell => cell.First).ToList();
        return Candidates(known.ConvertAll(cell => cell.First!))
            .Where(scale => order is null || scale.Notation.Order == order)
            .FirstOrDefault(scale => known.TrueForAll(cell => scale.PositionOf(cell.First!) == cell.Second));
    }

    /// <summary>
    /// Null if the label is no time. New rows may use another notation for the same kind of period, or a date, if that leaves no doubt.
    /// </summary>
    public double? PositionOf(string label)
    {
        var others = TimeNotations.All.Where(other => other.Unit == Notation.Unit || other.Unit == TimeUnit.Day)
            .Where(other => other.Order is null && other.HasYear && Notation.HasYear && other.WeekStart == Notation.WeekStart);
        var moment = others.Prepend(Notation).Select(notation => notation.Parse(label)).FirstOrDefault(parsed => parsed is not null);
        return moment is null ? null : PositionOf(moment.Value);
    }

    /// <summary>The user's own label for a position, or else the nearest whole unit's in the same style.</summary>
    public string LabelOf(double position)
    {
        if (labelAt.TryGetValue(position, out string? label) || labelAt.TryGetValue(Math.Round(position), out label))
        {
            return label;
        }

        int units = (int)Math.Round(position);
        return Notation.Write(Unit.Months == 0 ? origin + units * Unit.Length : MonthStart(units * Unit.Months), example);
    }

    /// <summary>Whether months come in the calendar's order, but pass from December to January.</summary>
    private static bool AreInTurn(List<DateTime> moments)
    {
        int falls = moments.Zip(moments.Skip(1)).Count(pair => pair.Second < pair.First);
        return falls == 1 && moments[^1] < moments[0];
    }

    /// <summary>Dates that fall on one day of every month are evenly spaced in months, and not in days.</summary>
    private TimeUnit UnitOfDates(List<DateTime> moments)
    {
        if (moments.Exists(moment => moment.TimeOfDay != origin.TimeOfDay))
        {
            return TimeUnit.Hour;
        }

        bool isMonthly = moments.Count > 2 && moments.TrueForAll(moment => moment == MonthStart(MonthsTo(moment)));
        return isMonthly ? TimeUnit.Month : TimeUnit.Day;
    }

    private double PositionOf(DateTime moment)
    {
        if (Unit.Months == 0)
        {
            return (moment - origin) / Unit.Length;
        }

        if (passesNewYear && moment < origin)
        {
            moment = moment.AddYears(1);
        }

        int months = MonthsTo(moment);
        if (moment < MonthStart(months))
        {
            months--;
        }

        double share = (moment - MonthStart(months)) / (MonthStart(months + 1) - MonthStart(months));
        return (months + share) / Unit.Months;
    }

    private int MonthsTo(DateTime moment) => 12 * (moment.Year - origin.Year) + moment.Month - origin.Month;

    private DateTime MonthStart(int monthsFromOrigin)
    {
        var within = origin.AddMonths(monthsFromOrigin);
        return within.AddDays(Math.Min(anchorDay, DateTime.DaysInMonth(within.Year, within.Month)) - within.Day);
    }
}
