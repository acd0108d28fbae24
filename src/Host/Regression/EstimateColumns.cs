using Tessera.Models.Data;
using Tessera.Samplers.Pointwise;

namespace Tessera.Host.Regression;

/// <summary>The named columns of posterior summaries, the same for fitted rows, predictions and the pooled cells of a map.</summary>
internal static class EstimateColumns
{
    /// <param name="means">The expected response of one trial.</param>
    /// <param name="trials">The number of trials at each position.</param>
    public static Column[] OfResponse(Marginal[] means, Func<int, double> trials)
    {
        return
        [
            Scaled("mean", mean => mean.Mean),
            Scaled("sd", mean => mean.Sd),
            Scaled("q2.5", mean => mean.Lower),
            Scaled("q97.5", mean => mean.Upper),
        ];

        Column Scaled(string name, Func<Marginal, double> value) =>
            Column.OfNumbers(name, [.. means.Select((mean, i) => value(mean) * trials(i))]);
    }

    public static Column[] OfRate(Marginal[] rates) =>
    [
        Of("rate", rates, rate => rate.Mean),
        Of("rate_q2.5", rates, rate => rate.Lower),
        Of("rate_q97.5", rates, rate => rate.Upper),
        Of("exceedance", rates, rate => rate.Above),
    ];

    public static Column[] OfLinearPredictor(Marginal[] predictors) =>
    [
        Of("linear_mean", predictors, predictor => predictor.Mean),
        Of("linear_sd", predictors, predictor => predictor.Sd),
    ];

    public static Column[] OfSpatialEffect(Marginal[] effects) =>
    [
        Of("spatial_mean", effects, effect => effect.Mean),
        Of("spatial_sd", effects, effect => effect.Sd),
        Of("spatial_prob_positive", effects, effect => effect.Above),
    ];

    private static Column Of(string name, Marginal[] marginals, Func<Marginal, double> value) =>
        Column.OfNumbers(name, [.. marginals.Select(value)]);
}
