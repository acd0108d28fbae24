namespace Tessera.Samplers;

/// <summary>The posterior of one row of data.</summary>
/// <param name="Linear">η less the offset, with its interval.</param>
/// <param name="Rate">The inverse link of that, with its probability of exceeding the threshold.</param>
/// <param name="Mean">The mean of y for one trial.</param>
/// <param name="Score">How well y is predicted, up to the density's constant.</param>
internal readonly record struct RowPosterior(Marginal Linear, Marginal Rate, Marginal Mean, PointwiseScore Score)
{
    /// <summary>That of each category, for an ordinal response.</summary>
    public double[]? Probabilities { get; private init; }

    /// <summary>Streams the draws of the field past every row.</summary>
    /// <param name="device">Where to compute.</param>
    /// <param name="likelihood">The family.</param>
    /// <param name="data">The rows.</param>
    /// <param name="design">Their design.</param>
    /// <param name="latent">The field's draws, one in each column.</param>
    /// <param name="logDispersions">ln φ of each draw.</param>
    /// <param name="ordinal">The cuts of each draw, if the response is ordinal.</param>
    /// <param name="threshold">The rate whose exceedance is wanted.</param>
    /// <param name="cancellation">Stops the pass.</param>
    public static RowPosterior[] Of(
        Device device,
        Likelihood likelihood,
        Observations data,
        Design design,
        DeviceMatrix latent,
        double[] logDispersions,
        OrdinalDraws? ordinal,
        double threshold,
        CancellationToken cancellation)
    {
        using var memory = new Workspace(device);
        var predictor = new PredictorDraws(memory, design, latent);
        var summariser = new RowSummariser(memory, predictor.BlockRows, predictor.Draws);
        var uploaded = data.Upload(memory);
        var categories = ordinal?.UploadScores(memory);
        var dispersions = ordinal?.Cuts ?? memory.Upload(Matrix.FromRows(Array.ConvertAll(logDispersions, Math.Exp), logDispersions));
        var blocks = memory.Matrix(4 * predictor.BlockRows, predictor.Draws);
        var rows = new RowPosterior[data.Count];
        for (int first = 0; first < rows.Length; first += predictor.BlockRows)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(predictor.BlockRows, rows.Length - first);
            var block = new PointwiseArguments(uploaded, dispersions, first, Part(0), Part(1), Part(2), Part(3));
            predictor.Fill(first, block.Linear);
            if (categories is { } scored)
            {
                Ordinal(device, summariser, block, scored, threshold).CopyTo(rows, first);
                continue;
            }

            likelihood.Pointwise(device, block);
            Marginal[] linear = summariser.Intervals(block.Linear), mean = summariser.Moments(block.Mean);
            var rate = summariser.Moments(block.Rate, threshold);
            var scores = summariser.Scores(block.LogDensity);
            for (int i = 0; i < count; i++)
            {
                rows[first + i] = new(linear[i], Through(rate[i], linear[i], 0), Through(mean[i], linear[i], data.Offset[first + i]), scores[i]);
            }

            DeviceMatrix Part(int index) => blocks.SliceRows(index * count, count);
        }

        return rows;

        // The inverse link increases, so it takes quantiles to quantiles.
        Marginal Through(Marginal moments, Marginal linear, double offset) => moments with
        {
            Lower = likelihood.InverseLink(linear.Lower + offset),
            Upper = likelihood.InverseLink(linear.Upper + offset),
        };
    }

    private static RowPosterior[] Ordinal(Device device, RowSummariser summariser, PointwiseArguments block, DeviceMatrix categories, double threshold)
    {
        Marginal[][] probabilities = [.. Enumerable.Range(1, categories.Columns).Select(chosen =>
        {
            device.Run(new OrdinalValues(block, categories, chosen));
            return summariser.Moments(block.Mean);
        })];
        device.Run(new OrdinalValues(block, categories, chosen: 0));
        Marginal[] mean = summariser.Intervals(block.Mean), rate = summariser.Intervals(block.Rate, threshold);
        var scores = summariser.Scores(block.LogDensity);
        return [.. summariser.Intervals(block.Linear).Select((linear, i) => new RowPosterior(linear, rate[i], mean[i], scores[i])
        {
            Probabilities = Array.ConvertAll(probabilities, category => category[i].Mean),
        })];
    }
}
