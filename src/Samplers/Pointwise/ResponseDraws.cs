using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Pointwise;

/// <summary>A response's distribution in each draw of the posterior.</summary>
internal interface IResponseDraws
{
    /// <summary>The family's own, with a column for each draw.</summary>
    DeviceMatrix Parameters { get; }

    /// <summary>Writes each draw's rate, mean and log density.</summary>
    void Evaluate(RowBlock rows);

    RowPosterior[] Summarise(RowBlock rows);
}

/// <summary>Some rows whose predictor has been drawn.</summary>
/// <param name="Device">Where.</param>
/// <param name="Summariser">Has room for them.</param>
/// <param name="Values">The predictor, and room for the rest.</param>
/// <param name="Second">If there is a second predictor: that, and room for one more value.</param>
/// <param name="Offsets">The rows'.</param>
/// <param name="Threshold">The rate whose exceedance is wanted.</param>
internal sealed record RowBlock(
    Device Device,
    RowSummariser Summariser,
    PointwiseArguments Values,
    Func<int, DeviceMatrix> Second,
    double[] Offsets,
    double Threshold
)
{
    /// <summary>The posteriors of values that have been written, and are no function of the one predictor alone.</summary>
    public IEnumerable<RowPosterior> Posteriors()
    {
        Marginal[] mean = Summariser.Intervals(Values.Mean), rate = Summariser.Intervals(Values.Rate, Threshold);
        var scores = Summariser.Scores(Values.LogDensity);
        return Summariser.Intervals(Values.Linear).Select((linear, i) => new RowPosterior(linear, rate[i], mean[i], scores[i]));
    }
}

/// <param name="Likelihood">The family.</param>
/// <param name="Parameters">Two rows: φ and ln φ.</param>
internal sealed record FamilyDraws(Likelihood Likelihood, DeviceMatrix Parameters) : IResponseDraws
{
    public void Evaluate(RowBlock rows) => Likelihood.Pointwise(rows.Device, rows.Values);

    public RowPosterior[] Summarise(RowBlock rows)
    {
        var (summariser, values) = (rows.Summariser, rows.Values);
        Evaluate(rows);
        Marginal[] mean = summariser.Moments(values.Mean), rate = summariser.Moments(values.Rate, rows.Threshold);
        var scores = summariser.Scores(values.LogDensity);
        return
        [
            .. summariser
                .Intervals(values.Linear)
                .Select(
                    (linear, i) =>
                        new RowPosterior(linear, Through(rate[i], linear, 0), Through(mean[i], linear, rows.Offsets[i]), scores[i])
                ),
        ];
    }

    /// <summary>The inverse link increases, so it takes quantiles to quantiles.</summary>
    private Marginal Through(Marginal moments, Marginal linear, double offset) =>
        moments with { Lower = Likelihood.InverseLink(linear.Lower + offset), Upper = Likelihood.InverseLink(linear.Upper + offset) };
}

/// <param name="Model">The family.</param>
/// <param name="Parameters">It has none.</param>
internal sealed record TwoPartDraws(TwoPart Model, DeviceMatrix Parameters) : IResponseDraws
{
    public void Evaluate(RowBlock rows) => rows.Device.Run(new TwoPartValues(Model, rows.Values, rows.Second(0), rows.Second(1)));

    public RowPosterior[] Summarise(RowBlock rows)
    {
        Evaluate(rows);
        Marginal[] presence = rows.Summariser.Moments(rows.Second(0)), zero = rows.Summariser.Moments(rows.Second(1));
        return [.. rows.Posteriors().Select((row, i) => row with { Presence = presence[i].Mean, Probabilities = [zero[i].Mean] })];
    }
}
