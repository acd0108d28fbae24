namespace Tessera.Models.Times;

/// <summary>What a column of times is counted in: a fixed length, or a number of calendar months.</summary>
internal sealed record TimeUnit(string Name, TimeSpan Length, int Months)
{
    public static TimeUnit Hour { get; } = new("hour", TimeSpan.FromHours(1), 0);

    public static TimeUnit Day { get; } = new("day", TimeSpan.FromDays(1), 0);

    public static TimeUnit Week { get; } = new("week", TimeSpan.FromDays(7), 0);

    public static TimeUnit Month { get; } = new("month", default, 1);

    public static TimeUnit Quarter { get; } = new("quarter", default, 3);

    public static TimeUnit HalfYear { get; } = new("half-year", default, 6);

    public static TimeUnit Year { get; } = new("year", default, 12);
}
