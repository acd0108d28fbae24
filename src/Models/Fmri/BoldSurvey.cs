using Tessera.Models.Images;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Models.Fmri;

/// <summary>A first pass over the volumes, which finds the voxels to analyse.</summary>
/// <param name="Mean">The mean volume, with zero where it is not finite.</param>
/// <param name="IsUsable">Whether a voxel is always finite, and varies in every run.</param>
/// <param name="Faults">For each run, what is to be modelled out. That includes the volumes that are dropped.</param>
internal sealed record BoldSurvey(double[] Mean, bool[] IsUsable, RunFaults[] Faults)
{
    /// <summary>An automatic mask keeps what is above this share of the 98th percentile, in pieces of at least this size.</summary>
    private const double BrainShare = 0.2, SmallestPiece = 8;

    /// <summary>Where the mean has been removed already, brightness says nothing.</summary>
    public bool IsCentred(IEnumerable<int> voxels)
    {
        double[] sorted = [.. voxels.Select(voxel => Mean[voxel]).Order()];
        return OrderStatistics.Quantile(sorted, 0.02) <= -BrainShare * OrderStatistics.Quantile(sorted, 0.98);
    }

    [MethodImpl(Hot)]
    public static BoldSurvey Of(IReadOnlyList<FmriRun> runs, FmriModel model, int[]? chosen, Notes notes, CancellationToken cancellation)
    {
        int size = runs[0].Bold.Grid.VoxelCount;
        double[] mean = new double[size], first = [];
        double share = 1.0 / runs.Sum(run => run.Bold.VolumeCount - model.DroppedVolumes);
        bool[] isUsable = [.. Enumerable.Repeat(true, size)];
        List<double> levels = [];
        List<RunFaults> faults = [];
        foreach (var run in runs)
        {
            var varies = new bool[size];
            var outliers = new OutlyingVolumes(chosen is [_, ..] ? chosen : [.. Enumerable.Range(0, size)]);
            List<double> sizes = [];
            foreach (var (time, volume) in run.Bold.Volumes().Skip(model.DroppedVolumes).Index())
            {
                cancellation.ThrowIfCancellationRequested();
                first = time == 0 ? [.. volume] : first;
                Vectors.AddScaled(mean, share, volume);
                outliers.Add(volume);
                double total = 0;
                for (int voxel = 0; voxel < size; voxel++)
                {
                    varies[voxel] |= volume[voxel] != first[voxel];
                    total += double.IsFinite(volume[voxel]) ? Math.Abs(volume[voxel]) : 0;
                }

                sizes.Add(total);
                if (!volume.Any(double.IsFinite))
                {
                    throw new TesseraInputException(
                        $"{run.Bold.Name}: volume {model.DroppedVolumes + time + 1} has no finite value. "
                            + "Set it to zeros, and it will be ignored.");
                }
            }

            levels.Add(OrderStatistics.Quantile([.. sizes.Order()], 0.5));
            isUsable = [.. isUsable.Select((soFar, voxel) => soFar && varies[voxel] && double.IsFinite(mean[voxel]))];
            var task = TaskRegressors.Of(run, model, notes).Values.Select(regressor => regressor[model.DroppedVolumes..]);
            var found = outliers.Find([.. task]);
            int[] outlying = Array.ConvertAll(found.Volumes, time => time + model.DroppedVolumes);
            int[] steps = Array.ConvertAll(found.Steps, time => time + model.DroppedVolumes);
            NoteOutliers(run, outlying, model, notes);
            NoteSteps(run, steps, model, notes);
            int[] dropped = [.. Enumerable.Range(0, model.DroppedVolumes)];
            faults.Add(model.KeepOutliers ? new(dropped, []) : new([.. dropped, .. outlying], steps));
        }

        if (levels.Max() > 1.5 * levels.Min() && model.Scale != SignalScale.Percent)
        {
            notes.Warn(
                $"{runs[levels.IndexOf(levels.Max())].Bold.Name} is {Wording.Rounded(levels.Max() / levels.Min(), 2)} times as bright as "
                    + $"{runs[levels.IndexOf(levels.Min())].Bold.Name}. Runs share their effects and their noise, so scale them alike, "
                    + $"as {OptionNames.Percent} does.");
        }

        return new(Array.ConvertAll(mean, value => double.IsFinite(value) ? value : 0), isUsable, [.. faults]);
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

        double floor = BrainShare * OrderStatistics.Quantile([.. usable.Select(voxel => Mean[voxel]).Order()], 0.98);
        bool isCentred = IsCentred(usable);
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

    private static void NoteSteps(FmriRun run, int[] steps, FmriModel model, Notes notes)
    {
        string found =
            $"{run.Bold.Name} changes suddenly and for good at volume {Wording.FirstFew(steps.Select(time => $"{time + 1}"), 12)}, "
            + "as when the head moves or runs are joined.";
        if (steps.Length > 0 && model.KeepOutliers)
        {
            notes.Warn($"{found} That was fitted as it is, and may hide activation or pass for it.");
        }
        else if (steps.Length > 0)
        {
            notes.Notice($"{found} Each such step was modelled out.");
        }
    }

    private static void NoteOutliers(FmriRun run, int[] outlying, FmriModel model, Notes notes)
    {
        if (outlying.Length == 0)
        {
            return;
        }

        string found =
            $"{run.Bold.Name} has {Wording.Count(outlying.Length, "outlying volume")}, far brighter, darker or more changed than "
            + $"those beside {(outlying.Length == 1 ? "it" : "them")}: {Wording.FirstFew(outlying.Select(time => $"{time + 1}"), 12)}."
            + (outlying[0] == model.DroppedVolumes ? " The first volumes may not have reached a steady state." : "");
        if (model.KeepOutliers)
        {
            notes.Warn($"{found} They were fitted as they are, and may hide activation.");
        }
        else if (outlying.Length > run.Bold.VolumeCount / 5)
        {
            notes.Warn($"{found} They were modelled out, but they are over a fifth of the run. Look at its images.");
        }
        else
        {
            notes.Notice($"{found} Each was modelled out by a regressor of its own.");
        }
    }
}
