using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Pointwise;

/// <summary>The posterior of one row of data.</summary>
/// <param name="Linear">η less the offset, with its interval.</param>
/// <param name="Rate">The mean of y without the offset, with its probability of exceeding the threshold.</param>
/// <param name="Mean">The mean of y for one trial.</param>
/// <param name="Score">How well y is predicted, up to the density's constant.</param>
internal readonly record struct RowPosterior(Marginal Linear, Marginal Rate, Marginal Mean, PointwiseScore Score)
{
    /// <summary>That of each category, for an ordinal response; of a zero, for a <see cref="TwoPart"/>.</summary>
    public double[]? Probabilities { get; init; }

    /// <summary>The mean of any predictor for presence.</summary>
    public double Presence { get; init; }

    /// <summary>The mean of any predictor for the dispersion.</summary>
    public double Dispersion { get; init; }

    /// <summary>Streams the draws of the field past every row.</summary>
    /// <param name="device">Where to compute.</param>
    /// <param name="response">The response's distribution in each draw.</param>
    /// <param name="data">The rows.</param>
    /// <param name="design">Their design.</param>
    /// <param name="latent">The field's draws, one in each column.</param>
    /// <param name="threshold">The rate whose exceedance is wanted.</param>
    /// <param name="cancellation">Stops the pass.</param>
    public static RowPosterior[] Of(
        Device device,
        IResponseDraws response,
        Observations data,
        Design design,
        DeviceMatrix latent,
        double threshold,
        CancellationToken cancellation
    )
    {
        using var memory = new Workspace(device);
        var blocks = new RowBlocks(memory, response, data, design, latent, threshold);
        var rows = new RowPosterior[data.Count];
        for (int first = 0; first < rows.Length; first += blocks.MostRows)
        {
            cancellation.ThrowIfCancellationRequested();
            var block = blocks.Fill(first, Math.Min(blocks.MostRows, rows.Length - first));
            response.Summarise(block).CopyTo(rows, first);
        }

        return rows;
    }
}
