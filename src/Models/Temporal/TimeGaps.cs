namespace Tessera.Models.Temporal;

/// <summary>The gaps between successive times.</summary>
internal static class TimeGaps
{
    /// <param name="times">In order.</param>
    public static double[] Of(double[] times) => [.. times.Skip(1).Zip(times, (later, earlier) => later - earlier)];

    /// <summary>The lower median, so that it is one of the gaps.</summary>
    public static double Median(double[] gaps) => gaps.Order().ElementAt((gaps.Length - 1) / 2);
}
