using Tessera.Host.Report;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Host.Regression;

/// <summary>The report's checks of the model against its data.</summary>
internal static class CheckSection
{
    public static Html Of(IReadOnlyList<ResponseFit> responses) =>
        $"""<section id="checks"><h2>Does the model fit?</h2>{responses.Select(fit => Checks(fit, responses.Count > 1 ? $": {fit.Model.Response.Label}" : ""))}</section>""";

    private static Html Checks(ResponseFit fit, string which)
    {
        var check = fit.PredictiveCheck;
        List<string> surprises =
        [
            .. check
                .Statistics.Where(statistic => statistic.IsSurprising)
                .Select(statistic => char.ToLowerInvariant(statistic.Name[0]) + statistic.Name[1..]),
        ];
        var rows = check.Statistics.Select(
            string[] (statistic) =>

                [
                    statistic.Name,
                    Wording.Rounded(statistic.Observed),
                    $"{Wording.Rounded(statistic.Lower)} to {Wording.Rounded(statistic.Upper)}",
                    Wording.Estimate(statistic.Above, 1),
                ]
        );
        return $"""
            {Autocorrelation(fit, which)}
            <h3>Posterior predictive check{which}</h3>
            <p>{check.Replicates.Rows} data sets of {Wording.Count(check.Observed.Length, "row")} were drawn from the fitted model.
            {(fit.Compiled.Responses.IsCensored ? "Each censored value was drawn from the model too, within its bounds." : "")}
            {(
                surprises.Count == 0
                    ? "The real data look like them."
                    : $"The real data differ from nearly all of them in: {string.Join(", ", surprises)}."
            )}</p>
            <div class="figures">{Distribution(fit, check)}{Html.Table(
                "numbers",
                ["", "Data", "95% of replicates", "Share above"],
                rows
            )}</div>
            """;
    }

    private static Html Autocorrelation(ResponseFit fit, string which)
    {
        if (fit.Autocorrelation is not var (statistic, expected, pValue))
        {
            return Html.Empty;
        }

        string reading = pValue >= 0.05 ? "There is no sign of spatial pattern left in the residuals."
            : $"Neighbouring residuals are still alike. Try {(fit.Model.IsSpatial ? "a finer spatial term" : "a spatial term")}.";
        return $"""
            <h3>Residual Moran's I{which}</h3>
            <p>{reading} Moran's I of the Pearson residuals is {statistic:F3}, where chance would give {expected:F3}
            (one-sided p {(
                pValue < 0.001 ? "< 0.001" : $"= {Wording.Rounded(pValue, 2)}"
            )}; a guide only, since fitting a spatial term lowers it).</p>
            """;
    }

    /// <summary>The data's distribution function over a band that holds 95% of the replicates'.</summary>
    [MethodImpl(Hot)]
    private static Html Distribution(ResponseFit fit, PredictiveCheck check)
    {
        const int Steps = 60;
        double low = check.Observed[0],
            high = Math.Max(OrderStatistics.Quantile(check.Observed, 0.99), low + (fit.Model.Family.IsDiscrete ? 1 : 1e-300));
        double step = fit.Model.Family.IsDiscrete ? Math.Ceiling((high - low) / Steps) : (high - low) / Steps;
        double[] x = [.. Enumerable.Range(0, (int)Math.Ceiling((high - low) / step) + 1).Select(i => low + i * step)];
        var replicated = Matrix.FromRows([.. Enumerable.Range(0, check.Replicates.Rows).Select(s => Shares(check.Replicates.Row(s)))]);
        double[][] sorted = [.. x.Select((_, i) => replicated.Column(i).Order().ToArray())];
        return new Chart("Share of rows at or below each value: data (line) and replicates (band)", fit.Model.Response.Label)
            .Band(
                x,
                sorted.Select(shares => OrderStatistics.Quantile(shares, 0.025)),
                sorted.Select(shares => OrderStatistics.Quantile(shares, 0.975))
            )
            .Line("main", x, Shares(check.Observed))
            .Render();

        [MethodImpl(Hot)]
        double[] Shares(ReadOnlySpan<double> values)
        {
            var shares = new double[x.Length + 1];
            foreach (double value in values)
            {
                shares[(int)Math.Clamp(Math.Ceiling((value - low) / step), 0, x.Length)] += 1.0 / values.Length;
            }

            for (int i = 1; i < x.Length; i++)
            {
                shares[i] += shares[i - 1];
            }

            return shares[..^1];
        }
    }
}
