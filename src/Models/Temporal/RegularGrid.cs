namespace Tessera.Models.Temporal;

/// <summary>Evenly spaced times, on which a timeline's lie.</summary>
/// <param name="First">The earliest.</param>
/// <param name="Step">The gap between them.</param>
/// <param name="Count">How many there are, with those that the timeline skips.</param>
/// <param name="Tolerance">How far from one of them a time may lie, in steps.</param>
internal sealed record RegularGrid(double First, double Step, double Count, double Tolerance)
{
    private const double UsualTolerance = 0.02, WidestTolerance = 0.3;

    /// <summary>
    /// The grid of the timeline's own step; or, if the times are off that, the one that they are likely to be rounded from.
    /// </summary>
    public static RegularGrid Of(Timeline timeline)
    {
        double[] times = timeline.Times;
        var plain = Spanning(times, Math.Round(timeline.Steps[^1]), UsualTolerance);
        if (times.All(plain.Holds))
        {
            return plain;
        }

        // Months as decimal years have gaps of 0.083 and 0.084. Their mean is much nearer a twelfth than their median is.
        double[] gaps = TimeGaps.Of(times);
        double step = gaps.Where(gap => Math.Abs(gap / timeline.Step - 1) < WidestTolerance).Average();
        double rounding = LastPlaceOf(times) / step;
        var rounded = Spanning(times, gaps.Sum(gap => Math.Round(gap / step)), UsualTolerance + rounding);
        return rounding < WidestTolerance && times.All(rounded.Holds) ? rounded : plain;
    }

    public bool Holds(double time) =>
        StepsTo(time) is var steps && Math.Abs(steps - Math.Round(steps)) < Tolerance && Math.Abs(steps) < 1e9;

    public int IndexOf(double time) => (int)Math.Round(StepsTo(time));

    private static RegularGrid Spanning(double[] times, double steps, double tolerance) =>
        new(times[0], (times[^1] - times[0]) / steps, steps + 1, tolerance);

    /// <summary>The value of the last decimal place that any of the times has. Whole numbers are not taken to be rounded.</summary>
    private static double LastPlaceOf(double[] times)
    {
        const int MostDecimals = 6;
        int decimals = Enumerable.Range(0, MostDecimals + 1).FirstOrDefault(count => times.All(time => Math.Round(time, count) == time));
        return decimals == 0 ? 0 : Math.Pow(10, -decimals);
    }

    private double StepsTo(double time) => (time - First) / Step;
}
