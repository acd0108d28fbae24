using Tessera.Samplers.Shares;
using Tessera.Samplers.State;
using Tessera.Samplers.Voxels;

namespace Tessera.Models.Fmri;

/// <summary>
/// A brain's parcels in groups, each with its own sampler and seed, on one rank. Parcels are independent, but for the Ising prior,
/// which links them and so has one group.
/// </summary>
internal sealed class ParcelGroups
{
    private readonly Ranks ranks;
    private readonly int[][] voxels;
    private readonly CompiledFmri?[] groups;
    private SpikeSlabSampler?[] samplers = [];

    public ParcelGroups(Workspace memory, Ranks ranks, FmriModel model, BoldData data)
    {
        var (lattice, parcels) = (data.Lattice(model), Parcellation.Members(data.Parcels));
        int[][][] members =
        [
            .. parcels.Chunk(
                model.Prior == ActivationPrior.Ising
                    ? parcels.Length
                    : Math.Max(memory.Device.Cut.Batch, Tile.Count(parcels.Length, ChainGroups.MostGroups))
            ),
        ];
        (this.ranks, voxels) = (ranks, Array.ConvertAll(members, CompiledFmri.VoxelsOf));
        groups = [.. members.Select((own, k) => ranks.Owns(k) ? new CompiledFmri(memory, model, data, lattice, own) : null)];
        Classical = new(
            Joined(k => groups[k]!.Classical.Estimates),
            Joined(k => groups[k]!.Classical.Errors),
            Joined(k => groups[k]!.Classical.Noise)
        );
    }

    public int Count => groups.Length;

    public ClassicalFit Classical { get; }

    /// <summary>Makes the samplers, and returns their state.</summary>
    public IResumable Start(ChainSettings settings, CancellationToken cancellation)
    {
        samplers =
        [
            .. groups.Select(
                (group, k) =>
                    group?.CreateSampler(settings with { Seed = RandomUses.SeedOfPart(settings.Seed, k) }, cancellation, Classical.Errors)
            ),
        ];
        return new SharedState(ranks, samplers);
    }

    /// <summary>The number so far.</summary>
    public int Sweeps() => (int)ranks.Share(1, _ => [samplers[0]!.Sweeps])[0][0];

    /// <summary>Takes each group in turn through some sweeps, which keeps its arrays in cache.</summary>
    public void Sweep(int count, bool isKept)
    {
        foreach (var sampler in samplers)
        {
            for (int sweep = 0; sweep < count; sweep++)
            {
                sampler?.Sweep(isKept);
            }
        }
    }

    /// <summary>Some of the samplers' sums, with a column for each of the brain's voxels.</summary>
    public Matrix Read(Func<VoxelSums, VoxelArray> sums) => Joined(k => groups[k]!.Regression.Layout.Read(sums(samplers[k]!.Sums)));

    [MethodImpl(Hot)]
    private Matrix Joined(Func<int, Matrix> part)
    {
        double[][] shared = ranks.Share(Count, k => part(k).Values);
        var whole = new Matrix(shared[0].Length / voxels[0].Length, voxels.Sum(own => own.Length));
        foreach (var (values, own) in shared.Zip(voxels))
        {
            for (int at = 0; at < values.Length; at++)
            {
                whole[at / own.Length, own[at % own.Length]] = values[at];
            }
        }

        return whole;
    }
}
