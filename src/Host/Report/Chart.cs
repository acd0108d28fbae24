using Tessera.Models.Times;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Report;

/// <summary>A small SVG chart of lines and bands. A plotting library's native start-up would take longer than a fit.</summary>
internal sealed class Chart(string title, string xLabel)
{
    private const double Width = 440, Height = 200, Left = 58, Right = 14, Top = 8, Bottom = 38;

    private readonly List<(string Style, double[] X, double[] Y)> paths = [];

    /// <summary>Set if x is a position in time.</summary>
    public TimeScale? Time { get; init; }

    public Chart Line(string style, IEnumerable<double> x, IEnumerable<double> y)
    {
        paths.Add(($"line {style}", [.. x], [.. y]));
        return this;
    }

    public Chart Band(IEnumerable<double> x, IEnumerable<double> lower, IEnumerable<double> upper)
    {
        paths.Add(("band", [.. x, .. x.Reverse()], [.. lower, .. upper.Reverse()]));
        return this;
    }

    public Html Render()
    {
        Axis across = new(paths.SelectMany(path => path.X), Left, Width - Right),
            up = new(paths.SelectMany(path => path.Y), Height - Bottom, Top);
        return $"""
            <figure><figcaption>{title}</figcaption><svg viewBox="0 0 {Width} {Height}" role="img" aria-label="{title}">
            {up.Ticks.Select(tick =>
                Html.Of(
                    $"""<path class="grid" d="M{Left} {up.At(tick)}H{Width - Right}"/><text x="{Left - 6}" y="{up.At(tick) + 4}" text-anchor="end">{Wording.Rounded(tick, 6)}</text>"""
                )
            )}
            {TicksAcross(across).Select(tick =>
                Html.Of(
                    $"""<text x="{across.At(tick.Value)}" y="{Height - Bottom + 16}" text-anchor="middle">{tick.Label}</text>"""
                )
            )}
            <text x="{(Left + Width - Right) / 2}" y="{Height - 4}" text-anchor="middle">{xLabel}</text>
            {paths.Select(path => Html.Of($"""<polyline class="{path.Style}" points="{Points(path.X, path.Y, across, up)}"/>"""))}
            </svg></figure>
            """;
    }

    /// <summary>Labels of times are long, so they are fewer, and keep clear of the right edge.</summary>
    private IEnumerable<(double Value, string Label)> TicksAcross(Axis across)
    {
        const double LetterWidth = 7;
        if (Time is null)
        {
            return across.Ticks.Select(tick => (tick, Wording.Rounded(tick, 8)));
        }

        List<(double Value, string Label)> ticks = [];
        double taken = 0;
        foreach (double tick in across.Ticks.Where(double.IsInteger))
        {
            string label = Time.LabelOf(tick);
            double reach = LetterWidth * label.Length / 2;
            if (across.At(tick) - reach >= taken && across.At(tick) + reach <= Width)
            {
                ticks.Add((tick, label));
                taken = across.At(tick) + reach;
            }
        }

        return ticks;
    }

    [MethodImpl(Hot)]
    private static Html Points(double[] x, double[] y, Axis across, Axis up)
    {
        var points = Html.Empty;
        for (int i = 0; i < x.Length; i++)
        {
            if (double.IsFinite(x[i] + y[i]))
            {
                points.AppendFormatted(across.At(x[i]), "F1");
                points.AppendLiteral(",");
                points.AppendFormatted(up.At(y[i]), "F1");
                points.AppendLiteral(" ");
            }
        }

        return points;
    }

    /// <summary>Takes the range of some values to a range of pixels, with ticks at round numbers.</summary>
    private sealed class Axis
    {
        private readonly double low, span, start, end;

        public Axis(IEnumerable<double> values, double start, double end)
        {
            double[] finite = [.. values.Where(double.IsFinite).DefaultIfEmpty()];
            (low, this.start, this.end) = (finite.Min(), start, end);
            span = Math.Max(finite.Max() - low, 1e-9 * Math.Abs(low)) is > 0 and < double.PositiveInfinity and var range ? range : 1;
            double power = Math.Pow(10, Math.Floor(Math.Log10(span / 5)));
            double step = power * (span / power <= 12 ? 2 : span / power <= 28 ? 5 : 10), first = Math.Ceiling(low / step);
            Ticks = [.. Enumerable.Range(0, 7).Select(i => (first + i) * step + 0.0).TakeWhile(tick => tick <= low + span * (1 + 1e-9))];
        }

        public double[] Ticks { get; }

        public double At(double value) => start + (value - low) / span * (end - start);
    }
}
