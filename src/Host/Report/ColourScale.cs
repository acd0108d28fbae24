using Tessera.Models.Data;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Host.Report;

/// <summary>Classes of values and their colours, from Brewer's schemes, which are safe for colour-blind readers.</summary>
/// <param name="Breaks">The boundaries between classes, ascending.</param>
/// <param name="Colours">One more than the breaks.</param>
internal sealed record ColourScale(double[] Breaks, string[] Colours)
{
    public const string NoData = "#c9c9c9";

    private static readonly string[] YellowToRed = ["#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026"];
    private static readonly string[] BlueToRed = ["#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b"];

    public static ColourScale Probability { get; } = new([0.025, 0.1, 0.2, 0.8, 0.9, 0.975], BlueToRed);

    /// <summary>Classes that hold about equally many areas.</summary>
    public static ColourScale Quantiles(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Where(double.IsFinite).DefaultIfEmpty().Order()];
        double middle = OrderStatistics.Quantile(sorted, 0.85) - OrderStatistics.Quantile(sorted, 0.15),
            spread = Math.Min(sorted[^1] - sorted[0], middle > 0 ? 3 * middle : double.MaxValue);
        double[] breaks =
        [
            .. Enumerable
                .Range(1, YellowToRed.Length - 1)
                .Select(k => Column.ParseNumber(Wording.Estimate(OrderStatistics.Quantile(sorted, (double)k / YellowToRed.Length), spread)))
                .Distinct(),
        ];
        return new(breaks, YellowToRed);
    }

    /// <summary>Classes of equal width, with white about zero.</summary>
    public static ColourScale AboutZero(IEnumerable<double> values)
    {
        double[] sizes = [.. values.Where(double.IsFinite).Select(Math.Abs).DefaultIfEmpty().Order()];
        double half = Column.ParseNumber(Wording.Rounded(OrderStatistics.Quantile(sizes, 0.98) / 6, 1));
        return new([.. Enumerable.Range(0, 6).Select(k => (2 * k - 5) * (half > 0 ? half : 1))], BlueToRed);
    }

    /// <summary>For effects drawn over a grey image: warm above zero and cool below, and brighter as they grow.</summary>
    public static ColourScale Signed(IEnumerable<double> values)
    {
        double third = AboutZero(values).Breaks[4] * 2 / 3;
        return new([.. Enumerable.Range(-2, 5).Select(k => k * third)], ["#9ff0ff", "#3f9bff", "#2146d8", "#d7191c", "#fd8d3c", "#ffed6f"]);
    }

    public string ColourOf(double value) => double.IsNaN(value) ? NoData : Colours[Breaks.Count(boundary => value >= boundary)];

    public Html Legend(bool hasNoData) =>
        Html.Of(
            $"""
            <div class="legend">{Enumerable.Range(0, Breaks.Length + 1).Select(k => Key(Colours[k], Range(k)))}{(
                hasNoData ? Key(NoData, "no data") : Html.Empty
            )}</div>
            """
        );

    private static Html Key(string colour, string label) => $"""<span><i style="background:{colour}"></i>{label}</span>""";

    private string Range(int k) =>
        k == 0 ? $"below {Break(0)}"
        : k == Breaks.Length ? $"{Break(k - 1)} and above"
        : $"{Break(k - 1)} to {Break(k)}";

    private string Break(int k) => Wording.Rounded(Breaks[k], 8);
}
