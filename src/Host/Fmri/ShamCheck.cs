using Tessera.Host.Runs;
using Tessera.Models.Fmri;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Shares;
using Tessera.Samplers.State;

namespace Tessera.Host.Fmri;

/// <summary>What a map of one sham design declared.</summary>
/// <param name="Imitated">See <see cref="ShamDesign.Imitated"/>.</param>
/// <param name="Voxels">How many were active.</param>
/// <param name="GreatestMass">See <see cref="ActivationMap.GreatestMass"/>.</param>
internal readonly record struct ShamFinds(int Imitated, double Voxels, double GreatestMass);

/// <summary>
/// The run's check of itself: each sham condition is fitted beside the real ones, with the same model and thresholds. That counts the
/// false finds of the run's own noise, whatever it is like in space and time.
/// </summary>
/// <param name="AsConditions">Each sham's finds, under the rule for a condition.</param>
/// <param name="AsContrasts">The same, under the rule for a contrast.</param>
internal sealed record ShamCheck(ShamFinds[] AsConditions, ShamFinds[] AsContrasts)
{
    /// <summary>
    /// One short chain is enough for a count. It starts from every voxel beyond two standard errors, and so errs on the high side.
    /// </summary>
    private const int Warmup = 40, Draws = 60;

    private const string Name = "sham";

    public static ShamCheck None { get; } = new([], []);

    public int Count => AsConditions.Length;

    public static ShamCheck Run(Device device, FmriModel model, BoldReduction reduction, FitOptions options, CancellationToken cancellation)
    {
        var shams = reduction.Shams;
        var lattice = reduction.Data.Lattice(model);
        double[][] finds = options.Ranks.Share(shams.Count, index =>
        {
            var data = reduction.Wide.For(device, reduction.Data.Design.With(Name, shams[index].Regressor), model.ArOrder);
            var maps = Fit(device, model, data, RandomUses.SeedOfPart(options.Seed, -(index + 1) * lattice.Count), cancellation);
            var declared = maps.Select((values, row) => new ActivationMap(Name, isContrast: row > 0, values, model, lattice));
            return [.. declared.SelectMany(map => new[] { map.Found.Length, map.GreatestMass })];
        });
        return new(
            [.. shams.Zip(finds, (sham, found) => new ShamFinds(sham.Imitated, found[0], found[1]))],
            [.. shams.Zip(finds, (sham, found) => new ShamFinds(sham.Imitated, found[2], found[3]))]);
    }

    public static ShamCheck Read(StateReader reader)
    {
        return new(reader.ReadList(ReadOne), reader.ReadList(ReadOne));

        ShamFinds ReadOne() => new(reader.ReadInt32(), reader.ReadDouble(), reader.ReadDouble());
    }

    public void Write(StateWriter writer)
    {
        writer.WriteList(AsConditions, WriteOne);
        writer.WriteList(AsContrasts, WriteOne);

        void WriteOne(ShamFinds finds)
        {
            writer.Write(finds.Imitated);
            writer.Write(finds.Voxels);
            writer.Write(finds.GreatestMass);
        }
    }

    /// <summary>
    /// The false finds to expect in a map: the mean of some shams' counts, plus its standard error, since a few shams can miss a rare
    /// outbreak. A condition's own imitations count if they find more than all the shams do.
    /// </summary>
    public static double Expected(ShamFinds[] finds, int map)
    {
        return Math.Max(Upper(finds), Upper(Array.FindAll(finds, one => one.Imitated == map)));

        static double Upper(ShamFinds[] some)
        {
            if (some.Length < 2)
            {
                return some.Sum(one => one.Voxels);
            }

            var (mean, variance) = ChainDiagnostics.Moments(Array.ConvertAll(some, one => one.Voxels));
            return mean + Math.Sqrt(variance / some.Length);
        }
    }

    /// <summary>The share of some shams that have a cluster of at least this mass; NaN if there are none.</summary>
    public static double ShareAsStrong(ShamFinds[] finds, double mass) =>
        (double)finds.Count(one => one.GreatestMass >= mass) / finds.Length;

    private static Matrix[] Fit(Device device, FmriModel model, BoldData data, ulong seed, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        using var memory = new Workspace(device);
        var fit = new ParcelGroups(memory, Ranks.Alone, ActivationModels.WithSignOf(Name, model), data);
        var maps = VoxelMaps.Classical(fit.Classical, data.Design.Shape(model.ArOrder).Freedom);
        if (model.Prior == ActivationPrior.None)
        {
            return maps;
        }

        fit.Start(new(Chains: 1, seed), cancellation);
        fit.Sweep(Warmup, isKept: false);
        fit.Sweep(Draws, isKept: true);
        var chances = fit.Read(sums => sums.Chances);
        for (int voxel = 0; voxel < chances.Columns; voxel++)
        {
            maps[0][VoxelMaps.Probability, voxel] = chances[0, voxel] / Draws;
            maps[1][VoxelMaps.Probability, voxel] = Math.Max(chances[1, voxel], chances[2, voxel]) / Draws;
        }

        return maps;
    }
}
