using System.Globalization;
using System.Text.RegularExpressions;

namespace Tessera.Models.Times;

/// <summary>One way of writing times. A label stands for the moment at which its period begins.</summary>
/// <param name="description">What a note calls such labels.</param>
/// <param name="unit">The period that a label names.</param>
/// <param name="pattern">A regular expression, whose groups are named for the parts of a time.</param>
internal sealed class TimeNotation(string description, TimeUnit unit, string pattern)
{
    /// <summary>A month's name on its own is placed in this year.</summary>
    private const int AnyYear = 2001;

    private readonly Lazy<Regex> regex = new(() => new($"^(?:{pattern})$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant));

    public string Description => description;

    public TimeUnit Unit => unit;

    /// <summary>Null unless the day and the month could be taken for each other.</summary>
    public DateOrder? Order { get; init; }

    /// <summary>A year's first week is the one that holds 4 January. It begins on this day.</summary>
    public DayOfWeek WeekStart { get; init; } = DayOfWeek.Monday;

    /// <summary>Whether to go by the local clock, so that midnights stay a day apart when the clocks change.</summary>
    public bool IgnoresZone { get; init; }

    /// <summary>Whether its labels could be plain numbers, as 202012 could.</summary>
    public bool IsDigits { get; init; }

    /// <summary>Whether a column's distinct labels, which all parse, are likely to be meant in this way.</summary>
    public Func<TimeNotation, IReadOnlyList<string>, bool> IsPlausible { get; init; } = (_, _) => true;

    public bool HasYear => pattern.Contains("<year>", StringComparison.Ordinal);

    /// <summary>Null if the label is not written in this way, or names a day or week that does not exist.</summary>
    public DateTime? Parse(string label)
    {
        var match = regex.Value.Match(label);
        if (!match.Success || DayOf(match) is not { } day)
        {
            return null;
        }

        int hour = Part(match, "hour") ?? 0;
        if (match.Groups["noon"].Success)
        {
            hour = hour % 12 + (match.Groups["noon"].Value[0] is 'P' or 'p' ? 12 : 0);
        }

        var clock = new TimeSpan(hour, Part(match, "minute") ?? 0, Part(match, "second") ?? 0);
        return day + clock - ZoneOf(match);
    }

    /// <summary>How many years lie between the two of a label such as 2007/08.</summary>
    public int YearsSpanned(string label) => YearsSpanned(regex.Value.Match(label));

    /// <summary>The label of a moment, made by changing the parts of another label.</summary>
    public string Write(DateTime moment, string example)
    {
        var match = regex.Value.Match(example);
        string label = example;
        var parts = match.Groups.Values.Skip(1).Where(group => group.Success);
        foreach (var part in parts.OrderByDescending(group => group.Index))
        {
            label = label.Remove(part.Index, part.Length).Insert(part.Index, Spell(part, moment + ZoneOf(match), match));
        }

        return label;
    }

    private static int? Part(Match match, string name) =>
        match.Groups[name].Success ? int.Parse(match.Groups[name].ValueSpan, CultureInfo.InvariantCulture) : null;

    private static int YearsSpanned(Match match)
    {
        int years = Part(match, "end")!.Value - Part(match, "year")!.Value;
        return match.Groups["end"].Length == 2 ? (years % 100 + 100) % 100 : years;
    }

    private static int MonthOf(Match match)
    {
        if (match.Groups["name"].Success)
        {
            return MonthNames.NumberOf(match.Groups["name"].Value);
        }

        return Part(match, "month") ?? 3 * Part(match, "quarter") - 2 ?? 6 * Part(match, "half") - 5 ?? 1;
    }

    private TimeSpan ZoneOf(Match match)
    {
        var offset = new TimeSpan(Part(match, "zoneHours") ?? 0, Part(match, "zoneMinutes") ?? 0, 0);
        return IgnoresZone ? default : (match.Groups["sign"].Value == "-" ? -offset : offset);
    }

    private DateTime? DayOf(Match match)
    {
        int year = CultureInfo.InvariantCulture.Calendar.ToFourDigitYear(Part(match, "year") ?? AnyYear);
        if (Part(match, "week") is { } week)
        {
            var start = FirstWeekOf(year).AddDays(7 * (week - 1));
            return week >= 1 && start < FirstWeekOf(year + 1) ? start : null;
        }

        int month = MonthOf(match);
        int day = Part(match, "day") ?? 1;
        bool exists = month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month);
        return exists ? new DateTime(year, month, day) : null;
    }

    private DateTime FirstWeekOf(int year)
    {
        var fourth = new DateTime(year, 1, 4);
        return fourth.AddDays(-((fourth.DayOfWeek - WeekStart + 7) % 7));
    }

    private string Spell(Group part, DateTime moment, Match example)
    {
        // A week belongs to the year of its fourth day.
        int year = unit == TimeUnit.Week ? moment.AddDays(3).Year : moment.Year;
        return part.Name switch
        {
            "year" => Digits(part.Length == 2 ? year % 100 : year),
            "end" => Digits((year + YearsSpanned(example)) % (part.Length == 2 ? 100 : 10_000)),
            "half" => Digits((moment.Month + 5) / 6),
            "quarter" => Digits((moment.Month + 2) / 3),
            "month" => Digits(moment.Month),
            "name" => MonthNames.Like(part.Value, moment.Month),
            "week" => Digits((moment - FirstWeekOf(year)).Days / 7 + 1),
            "day" => Digits(moment.Day),
            "hour" => Digits(example.Groups["noon"].Success ? (moment.Hour + 11) % 12 + 1 : moment.Hour),
            "minute" => Digits(moment.Minute),
            "second" => Digits(moment.Second),
            "noon" => moment.Hour < 12 ? "AM" : "PM",
            "weekday" => "",
            _ => part.Value,
        };

        string Digits(int value) => value.ToString($"D{part.Length}", CultureInfo.InvariantCulture);
    }
}
