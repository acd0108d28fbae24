namespace Tessera.Samplers;

/// <summary>
/// Chains in groups, each of which is a sampler with its own seed and tuning. A group fills a device's lanes, and lives on one
/// rank.
/// </summary>
internal sealed class ChainGroups : ILatentSampler
{
    public const int MostGroups = 64;

    private readonly Ranks ranks;
    private readonly int chains;
    private readonly ILatentSampler?[] groups;
    private readonly ILatentSampler[] own;
    private readonly SharedState state;
    private DrawBlock? block;

    public ChainGroups(Device device, Ranks ranks, ChainSettings settings, Func<ChainSettings, ILatentSampler> create)
    {
        int count = Math.Min(MostGroups, Tile.Count(settings.Chains, device.Batch));
        (this.ranks, chains) = (ranks, settings.Chains);
        groups =
        [
            .. Enumerable
                .Range(0, count)
                .Select(k =>
                    ranks.Owns(k)
                        ? create(
                            settings with
                            {
                                Chains = Tile.Count(chains, count),
                                Seed = RandomUses.SeedOfPart(settings.Seed, k),
                                Groups = count,
                            }
                        )
                        : null
                ),
        ];
        (own, state) = ([.. groups.OfType<ILatentSampler>()], new(ranks, groups));
    }

    public int Count => groups.Length;

    public string Method => own is [var first, ..] ? first.Method : "";

    public int WarmupLength => own is [var first, ..] ? first.WarmupLength : 0;

    public int WarmupDone => own is [var first, ..] ? first.WarmupDone : 0;

    public bool WarmUp() => ranks.Any(Array.ConvertAll(own, group => group.WarmUp()).Contains(true));

    public DrawBlock Advance()
    {
        if (groups.Length == 1 && ranks.Count == 1)
        {
            return own[0].Advance();
        }

        // A group's numbers are its block's shape, and then its three arrays. The last group may have chains to spare.
        double[][] shared = ranks.Share(groups.Length, k => groups[k]!.Advance() is var one
            ? [one.Length, one.Latent.Columns, one.Hyper.Columns, .. one.LogPosterior, .. one.Latent.Values, .. one.Hyper.Values] : []);
        block ??= new(chains, (int)shared[0][0], (int)shared[0][1], (int)shared[0][2]);
        int rows = Tile.Count(chains, groups.Length) * block.Length,
            start = 3;
        foreach (
            var (target, width) in new[]
            {
                (block.LogPosterior, 1),
                (block.Latent.Values, block.Latent.Columns),
                (block.Hyper.Values, block.Hyper.Columns),
            }
        )
        {
            for (int k = 0, filled = 0; filled < target.Length; k++, filled += rows * width)
            {
                shared[k].AsSpan(start, Math.Min(rows * width, target.Length - filled)).CopyTo(target.AsSpan(filled));
            }

            start += rows * width;
        }

        return block;
    }

    public void Gather() => state.Gather();

    public void Transfer(SamplerState state) => this.state.Transfer(state);

    public void Dispose() => Array.ForEach(own, group => group.Dispose());
}
