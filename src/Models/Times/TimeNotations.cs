namespace Tessera.Models.Times;

/// <summary>
/// Every way of writing times that is understood. A column is read by the first that fits all its labels. Saved runs rely on each to go on
/// giving the same times: see <see cref="TimeScale.Recover"/>.
/// </summary>
internal static class TimeNotations
{
    private const string Year = "(?<year>1[5-9][0-9]{2}|2[0-2][0-9]{2})";
    private const string ShortYear = "(?<year>[0-9]{2})";
    private const string AnyYear = $"(?:{Year}|{ShortYear})";
    private const string RecentYear = "(?<year>(?:19|20)[0-9]{2})";
    private const string Month = "(?<month>[0-9]{1,2})";
    private const string Day = "(?<day>[0-9]{1,2})";
    private const string Ordinal = @"(?:st|nd|rd|th|er|\.)?";
    private const string Name = @"(?<name>\p{L}{3,12})\.?";
    private const string Gap = "(?: de |[-/_.,: ]{0,3})";
    private const string Quarter = @"(?:(?:Q|T|K|Qtr\.?|Quarter|Quartal|Trimestre) ?(?<quarter>[1-4]))";
    private const string QuarterFirst = @"(?:(?<quarter>[1-4])(?:\. |º )?(?:Q|T|Quartal|Trimestre))";
    private const string Half = "[HS](?<half>[12])";
    private const string Week = "(?:W|Wk|Week|KW|S|SE|EW|V|Semaine|Semana|Woche) ?(?<week>[0-9]{1,2})";
    private const string Zone = "(?:Z|UTC|(?<sign>[-+])(?<zoneHours>[01][0-9])(?::?(?<zoneMinutes>[0-5][0-9]))?)";
    private const string Seconds = "(?::(?<second>[0-5][0-9])(?:[.,][0-9]+)?)";
    private const string Clock = $"(?:[T, ]{{1,2}}(?<hour>[01]?[0-9]|2[0-4]):(?<minute>[0-5][0-9]){Seconds}? ?(?<noon>[AP]M)? ?{Zone}?)?";

    private const string Weekday = @"(?<weekday>\p{L}{2,12}\.?,? )";
    private const string YearFirst = $"{Year}[-/.]{Month}[-/.]{Day}{Clock}|{Year}年{Month}月{Day}日";
    private const string Weeks = $"{Year}{Gap}{Week}|{Week}{Gap}{Year}|{Year}[-/_ ](?<week>[0-9]{{1,2}})";
    private const string CompactWeeks = $"{RecentYear}(?<week>[0-9]{{2}})";

    public static IReadOnlyList<TimeNotation> All { get; } =
    [
        new("dates", TimeUnit.Day, YearFirst) { IgnoresZone = true, IsPlausible = ShareAClockTime },
        new("dates and times", TimeUnit.Day, YearFirst),
        new("dates with the day first", TimeUnit.Day, $"{Day}[-/.] ?{Month}[-/.] ?{AnyYear}{Clock}") { Order = DateOrder.DayFirst },
        new("dates with the month first", TimeUnit.Day, $"{Month}[-/.]{Day}[-/.]{AnyYear}{Clock}") { Order = DateOrder.MonthFirst },
        new("dates with the year first", TimeUnit.Day, $"{ShortYear}[-/.]{Month}[-/.]{Day}{Clock}") { Order = DateOrder.YearFirst },
        new("dates", TimeUnit.Day, $"{Weekday}?(?:{Day}{Ordinal}{Gap}{Name}{Gap}{AnyYear}|{Name} {Day}{Ordinal},? {Year}){Clock}"),
        new("spans of years", TimeUnit.Year, $"(?:[AF]Y ?)?{Year} ?(?:[-/–_]|to) ?(?<end>[0-9]{{4}})") { IsPlausible = RunForwards },
        new("spans of years", TimeUnit.Year, $"(?:[AF]Y ?)?{AnyYear}[-/–_](?<end>[0-9]{{2}})") { IsPlausible = AreEqualSpans },
        new("years", TimeUnit.Year, $"(?:[ACF]Y|Y|X|Year) ?{Year}|{Year}年"),
        new("months", TimeUnit.Month, $"{Year}(?:[-/_ ]|[- ]?M){Month}|{Month}[-/]{Year}|{Year}年{Month}月"),
        new("months", TimeUnit.Month, $"{Name}{Gap}{Year}|{Year}{Gap}{Name}"),
        new("months", TimeUnit.Month, $"{Name}[-/ ']{ShortYear}|{ShortYear}-{Name}") { IsPlausible = AreNotDays },
        new("quarters", TimeUnit.Quarter, $"{Year}{Gap}(?:{Quarter}|{QuarterFirst})|(?:{Quarter}|{QuarterFirst}){Gap}{AnyYear}"),
        new("quarters of split years", TimeUnit.Quarter, $"{Year}[-/](?<end>[0-9]{{2}}){Gap}{Quarter}"),
        new("half-years", TimeUnit.HalfYear, $"{Year}{Gap}{Half}|{Half}{Gap}{Year}"),
        new("ISO weeks", TimeUnit.Week, Weeks),
        new("epidemiological weeks", TimeUnit.Week, Weeks) { WeekStart = DayOfWeek.Sunday },
        new("the months of one year", TimeUnit.Month, Name),
        new("dates (YYYYMMDD)", TimeUnit.Day, $"{RecentYear}(?<month>[0-9]{{2}})(?<day>[0-9]{{2}})") { IsDigits = true },
        new("spans of years", TimeUnit.Year, $"{RecentYear}(?<end>[0-9]{{2}})") { IsDigits = true, IsPlausible = AreEqualSpans },
        new("months (YYYYMM)", TimeUnit.Month, $"{RecentYear}(?<month>[0-9]{{2}})") { IsDigits = true },
        new("months (MM.YYYY)", TimeUnit.Month, $@"(?<month>[0-9]{{2}})\.{RecentYear}") { IsDigits = true },
        new("quarters (YYYY.Q)", TimeUnit.Quarter, $@"{RecentYear}\.(?<quarter>[1-4])") { IsDigits = true, IsPlausible = ReachYearsEnd },
        new("months (YYYY.MM)", TimeUnit.Month, $@"{RecentYear}\.{Month}") { IsDigits = true, IsPlausible = ReachYearsEnd },
        new("quarters (YYYYQ)", TimeUnit.Quarter, $"{RecentYear}(?<quarter>[1-4])") { IsDigits = true, IsPlausible = HaveFewGaps },
        new("ISO weeks (YYYYWW)", TimeUnit.Week, CompactWeeks) { IsDigits = true, IsPlausible = HaveFewGaps },
        new("epidemiological weeks (YYYYWW)", TimeUnit.Week, CompactWeeks)
        {
            WeekStart = DayOfWeek.Sunday,
            IsDigits = true,
            IsPlausible = HaveFewGaps,
        },
    ];

    private static bool ShareAClockTime(TimeNotation notation, IReadOnlyList<string> labels) =>
        labels.DistinctBy(label => notation.Parse(label)!.Value.TimeOfDay).Count() == 1;

    /// <summary>Decimal years would not run up to .4 or .12, and then leap to the next year.</summary>
    private static bool ReachYearsEnd(TimeNotation notation, IReadOnlyList<string> labels)
    {
        var moments = labels.Select(label => notation.Parse(label)!.Value).ToList();
        bool passesNewYear = moments.Exists(moment => moment.Month == 1 && moments.Contains(moment.AddMonths(-notation.Unit.Months)));
        return passesNewYear && HaveFewGaps(notation, labels);
    }

    private static bool RunForwards(TimeNotation notation, IReadOnlyList<string> labels) =>
        labels.All(label => notation.YearsSpanned(label) >= 0);

    /// <summary>2007-08 and 2008-09 are seasons, and 2007-08 and 2007-09 are months.</summary>
    private static bool AreEqualSpans(TimeNotation notation, IReadOnlyList<string> labels) =>
        labels.Count > 1
        && labels.Select(notation.YearsSpanned).Distinct().ToList() is [>= 1 and <= 10 and var years]
        && (years == 1 || labels[0].Length > "95/99".Length);

    /// <summary>A series fills much of its span, as numbers that merely look like times do not.</summary>
    private static bool HaveFewGaps(TimeNotation notation, IReadOnlyList<string> labels)
    {
        const double DaysInMonth = 30.44;
        var moments = labels.Select(label => notation.Parse(label)!.Value).ToList();
        double daysInUnit = notation.Unit.Length.TotalDays + DaysInMonth * notation.Unit.Months;
        return 3 * labels.Count >= (moments.Max() - moments.Min()).TotalDays / daysInUnit;
    }

    /// <summary>Excel writes January 2020 as Jan-20, which could also be the twentieth of January.</summary>
    private static bool AreNotDays(TimeNotation notation, IReadOnlyList<string> labels)
    {
        var years = labels.Select(label => notation.Parse(label)!.Value.Year).ToList();
        bool coversAMonth = years.Min() == 2001 && years.Max() is >= 2028 and <= 2031;
        return !coversAMonth && HaveFewGaps(notation, labels);
    }
}
