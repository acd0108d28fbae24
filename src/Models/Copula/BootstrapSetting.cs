namespace Tessera.Models;

/// <summary>What an estimator works with, besides the data.</summary>
/// <param name="Device">Where to compute.</param>
/// <param name="Replicates">The size of the bootstrap.</param>
/// <param name="Seed">Its seed.</param>
/// <param name="Notes">Takes its warnings.</param>
/// <param name="Report">Is told how many replicates are done.</param>
/// <param name="Cancellation">Stops it.</param>
internal sealed record BootstrapSetting(Device Device, int Replicates, ulong Seed, Notes Notes, Action<int> Report, CancellationToken Cancellation)
{
    public const int Lanes = 32;

    /// <summary>The results of so many replicates, made a batch at a time.</summary>
    public List<T> Repeat<T>(int count, Func<int, IEnumerable<T>> batch)
    {
        List<T> results = [];
        while (results.Count < count)
        {
            Cancellation.ThrowIfCancellationRequested();
            results.AddRange(batch(results.Count / Lanes).Take(count - results.Count));
            Report(count == Replicates ? results.Count : 0);
        }

        return results;
    }
}
