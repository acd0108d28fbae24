using Tessera.Models.Images;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Models.Fmri;

/// <summary>A first pass over the volumes, which finds the voxels to analyse.</summary>
/// <param name="Mean">The mean volume, with zero where it is not finite.</param>
/// <param name="IsUsable">Whether a voxel is always finite, and varies in every run.</param>
internal sealed record BoldSurvey(double[] Mean, bool[] IsUsable)
{
    /// <summary>An automatic mask keeps what is above this share of the 98th percentile, in pieces of at least this size.</summary>
    private const double BrainShare = 0.2, SmallestPiece = 8;

    [MethodImpl(Hot)]
    public static BoldSurvey Of(IReadOnlyList<FmriRun> runs, Notes notes, CancellationToken cancellation)
    {
        int size = runs[0].Bold.Grid.VoxelCount;
        double[] mean = new double[size], first = [];
        double share = 1.0 / runs.Sum(run => run.Bold.VolumeCount);
        bool[] isUsable = [.. Enumerable.Repeat(true, size)];
        List<double> levels = [];
        foreach (var run in runs)
        {
            var varies = new bool[size];
            foreach (var (time, volume) in run.Bold.Volumes().Index())
            {
                cancellation.ThrowIfCancellationRequested();
                first = time == 0 ? [.. volume] : first;
                Vectors.AddScaled(mean, share, volume);
                for (int voxel = 0; voxel < size; voxel++)
                {
                    varies[voxel] |= volume[voxel] != first[voxel];
                }
            }

            levels.Add(first.Where(double.IsFinite).Sum(Math.Abs));
            isUsable = [.. isUsable.Select((soFar, voxel) => soFar && varies[voxel] && double.IsFinite(mean[voxel]))];
        }

        if (levels.Max() > 1.5 * levels.Min())
        {
            notes.Warn(
                $"{runs[levels.IndexOf(levels.Max())].Bold.Name} is {Wording.Rounded(levels.Max() / levels.Min(), 2)} times as bright as "
                    + $"{runs[levels.IndexOf(levels.Min())].Bold.Name}. Runs share their effects and their noise, so scale them alike."
            );
        }

        return new(Array.ConvertAll(mean, value => double.IsFinite(value) ? value : 0), isUsable);
    }

    /// <summary>The usable voxels among those that the user chose, or if none were chosen, in the brain.</summary>
    public int[] Voxels(Image bold, int[]? chosen, Notes notes)
    {
        int[] usable = [.. (chosen ?? Enumerable.Range(0, Mean.Length)).Where(voxel => IsUsable[voxel])];
        if (usable.Length == 0)
        {
            throw new TesseraInputException(
                $"{bold.Name} has no voxel {(chosen is null ? "" : "in the mask ")}that is finite and varies. Check the image and the mask."
            );
        }

        if (chosen is not null)
        {
            if (usable.Length < chosen.Length)
            {
                notes.Notice($"Left out, as constant or not finite: {Wording.Count(chosen.Length - usable.Length, "voxel")} of the mask.");
            }

            return usable;
        }

        // Where the mean has been removed already, brightness says nothing.
        double[] sorted = [.. usable.Select(voxel => Mean[voxel]).Order()];
        double bright = OrderStatistics.Quantile(sorted, 0.98), floor = BrainShare * bright;
        bool isCentred = OrderStatistics.Quantile(sorted, 0.02) <= -floor;
        var lattice = new VoxelLattice(bold.Grid, isCentred ? usable : [.. usable.Where(voxel => Mean[voxel] > floor)], 26);
        var pieces = lattice.Pieces(Enumerable.Range(0, lattice.Count));
        double least = Math.Min(SmallestPiece, pieces.Max(piece => piece.Length));
        int[] voxels =
        [
            .. pieces.Where(piece => piece.Length >= least).SelectMany(piece => piece).Select(voxel => lattice.Voxels[voxel]).Order(),
        ];
        notes.Notice(
            $"No mask was given. The one made has {Wording.Count(voxels.Length, "voxel")}: those that are finite and vary"
                + (isCentred ? "." : $", and whose mean is above {Wording.Rounded(floor)}.")
        );
        return voxels;
    }
}
