using Tessera.Samplers.Algebra;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Shares;

/// <summary>
/// Chains in groups, each of which is a sampler with its own seed and tuning. A group fills a device's lanes, and lives on one
/// rank.
/// </summary>
internal sealed class ChainGroups : ILatentSampler
{
    public const int MostGroups = 64;

    // What a group shares of its block: these numbers, and then its three arrays.
    private const int Length = 0, LatentSize = 1, HyperCount = 2, Divergences = 3, FirstArray = 4;

    private readonly Ranks ranks;
    private readonly int chains;
    private readonly ILatentSampler?[] groups;
    private readonly ILatentSampler[] own;
    private readonly SharedState state;
    private DrawBlock? block;

    public ChainGroups(Device device, Ranks ranks, ChainSettings settings, Func<ChainSettings, ILatentSampler> create)
    {
        this.ranks = ranks;
        chains = settings.Chains;
        groups = new ILatentSampler?[CountFor(device, chains)];
        foreach (int k in Enumerable.Range(0, Count).Where(ranks.Owns))
        {
            groups[k] = create(settings with { Chains = Tile.Count(chains, Count), Seed = RandomUses.SeedOfPart(settings.Seed, k) });
        }

        own = [.. groups.OfType<ILatentSampler>()];
        state = new(ranks, groups);
    }

    public int Count => groups.Length;

    public string Method => own is [var first, ..] ? first.Method : "";

    public WarmupSchedule Warmup => own is [var first, ..] ? first.Warmup : new(length: 0);

    public static int CountFor(Device device, int chains) => Math.Min(MostGroups, Tile.Count(chains, device.Cut.Batch));

    public bool WarmUp() => ranks.Any(Array.ConvertAll(own, group => group.WarmUp()).Contains(true));

    public DrawBlock Advance()
    {
        if (groups.Length == 1 && ranks.Count == 1)
        {
            return own[0].Advance();
        }

        double[][] shared = ranks.Share(groups.Length, k => Pack(groups[k]!.Advance()));
        block ??= new(chains, (int)shared[0][Length], (int)shared[0][LatentSize], (int)shared[0][HyperCount]);
        block.Divergences = (int)shared.Sum(numbers => numbers[Divergences]);

        int rows = Tile.Count(chains, groups.Length) * block.Length;
        Unpack(shared, FirstArray, rows, block.LogDensity);
        Unpack(shared, FirstArray + rows, rows * block.Latent.Columns, block.Latent.Values);
        Unpack(shared, FirstArray + rows * (1 + block.Latent.Columns), rows * block.Hyper.Columns, block.Hyper.Values);
        return block;
    }

    public void Gather() => state.Gather();

    public void Transfer(SamplerState state) => this.state.Transfer(state);

    public void Dispose() => Array.ForEach(own, group => group.Dispose());

    private static double[] Pack(DrawBlock one) =>
        [one.Length, one.Latent.Columns, one.Hyper.Columns, one.Divergences, .. one.LogDensity, .. one.Latent.Values, .. one.Hyper.Values];

    /// <summary>Joins one array of every group's. The last group may have chains to spare.</summary>
    private static void Unpack(double[][] shared, int start, int length, double[] target)
    {
        for (int k = 0; k * length < target.Length; k++)
        {
            shared[k].AsSpan(start, Math.Min(length, target.Length - k * length)).CopyTo(target.AsSpan(k * length));
        }
    }
}
