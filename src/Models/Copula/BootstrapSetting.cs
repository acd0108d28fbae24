using Tessera.Samplers.Algebra;
using Tessera.Samplers.Shares;

namespace Tessera.Models.Copula;

/// <summary>What an estimator works with, besides the data.</summary>
/// <param name="Device">Where to compute.</param>
/// <param name="Replicates">The size of the bootstrap.</param>
/// <param name="Seed">Its seed.</param>
/// <param name="Notes">Takes its warnings.</param>
/// <param name="Report">Is told how many replicates are done.</param>
/// <param name="Cancellation">Stops it.</param>
internal sealed record BootstrapSetting(
    Device Device,
    int Replicates,
    ulong Seed,
    Notes Notes,
    Action<int> Report,
    CancellationToken Cancellation
)
{
    public const int Lanes = 32;

    public Ranks Ranks { get; init; } = Ranks.Alone;

    /// <summary>A row for each replicate. They are made in numbered batches of <see cref="Lanes"/>, which the ranks share.</summary>
    public List<double[]> Repeat(Func<int, IEnumerable<double[]>> rowsOf) => RepeatTogether(batches => batches.SelectMany((batch, done) =>
    {
        Report(done * Replicates / batches.Length);
        return rowsOf(batch);
    }));

    /// <summary>The same, where a rank makes all its batches at once.</summary>
    public List<double[]> RepeatTogether(Func<int[], IEnumerable<double[]>> rowsOf)
    {
        int count = Tile.Count(Replicates, Lanes);
        double[][] own =
        [
            .. rowsOf([.. Enumerable.Range(0, count).Where(Ranks.Owns)])
                .Chunk(Lanes)
                .Select(rows =>
                {
                    Cancellation.ThrowIfCancellationRequested();
                    return Matrix.FromRows(rows).Values;
                }),
        ];
        return
        [
            .. Ranks
                .Share(count, batch => own[batch / Ranks.Count])
                .SelectMany(values => values.Chunk(values.Length / Lanes))
                .Take(Replicates),
        ];
    }
}
