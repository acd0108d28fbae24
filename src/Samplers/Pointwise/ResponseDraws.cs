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
/// <param name="Further">See <see cref="PointwiseValues{TDensity}"/>.</param>
/// <param name="Offsets">The rows'.</param>
/// <param name="Threshold">The rate whose exceedance is wanted.</param>
internal sealed record RowBlock(
    Device Device,
    RowSummariser Summariser,
    PointwiseArguments Values,
    DeviceMatrix Further,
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
/// <param name="Form">What is wrapped round it.</param>
/// <param name="Parameters">φ, ln φ and any shape.</param>
internal sealed record FamilyDraws(Likelihood Likelihood, RowForm Form, DeviceMatrix Parameters) : IResponseDraws
{
    public void Evaluate(RowBlock rows) => Likelihood.Pointwise(rows.Device, Form, rows.Values, rows.Further);

    public RowPosterior[] Summarise(RowBlock rows)
    {
        Evaluate(rows);
        bool followsPredictor = Form.Zeros == RowForm.OnePart && !Likelihood.HasMeanFactor;
        RowPosterior[] posteriors = [.. followsPredictor ? ThroughLink(rows) : rows.Posteriors()];
        if (Form.Zeros != RowForm.OnePart)
        {
            var presence = FurtherMeans(0);
            var zeros = FurtherMeans(Form.Predictors - 1);
            posteriors = [.. posteriors.Select((row, i) => row with { Presence = presence[i], Probabilities = [zeros[i]] })];
        }

        if (Form.DispersionSlope != 0)
        {
            posteriors = [.. posteriors.Zip(FurtherMeans(Form.Predictors - 2), (row, mean) => row with { Dispersion = mean })];
        }

        return posteriors;

        double[] FurtherMeans(int index) => Array.ConvertAll(
            rows.Summariser.Moments(rows.Further.SliceRows(index * posteriors.Length, posteriors.Length)), marginal => marginal.Mean);
    }

    /// <summary>The inverse link increases, so it takes quantiles to quantiles.</summary>
    private IEnumerable<RowPosterior> ThroughLink(RowBlock rows)
    {
        var means = rows.Summariser.Moments(rows.Values.Mean);
        var rates = rows.Summariser.Moments(rows.Values.Rate, rows.Threshold);
        var scores = rows.Summariser.Scores(rows.Values.LogDensity);
        return rows.Summariser.Intervals(rows.Values.Linear).Select(
            (linear, i) => new RowPosterior(linear, Through(rates[i], linear, 0), Through(means[i], linear, rows.Offsets[i]), scores[i]));
    }

    private Marginal Through(Marginal moments, Marginal linear, double offset) =>
        moments with { Lower = Likelihood.InverseLink(linear.Lower + offset), Upper = Likelihood.InverseLink(linear.Upper + offset) };
}
