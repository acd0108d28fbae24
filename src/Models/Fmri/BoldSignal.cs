using Tessera.Samplers.Algebra;

namespace Tessera.Models.Fmri;

/// <summary>The runs' volumes as the model sees them: in the analysed voxels, less a baseline, and in the unit that it asks for.</summary>
internal sealed class BoldSignal
{
    private readonly IReadOnlyList<FmriRun> runs;
    private readonly int[][] ignored;
    private readonly CancellationToken cancellation;

    /// <summary>For percent signal change, each run's mean volume.</summary>
    private readonly double[][]? means;

    public BoldSignal(IReadOnlyList<FmriRun> runs, FmriModel model, BoldSurvey survey, int[] voxels, CompileSetting setting)
    {
        this.runs = runs;
        ignored = Array.ConvertAll(survey.Faults, faults => faults.Volumes);
        cancellation = setting.Cancellation;
        Voxels = voxels;
        if (model.Scale != SignalScale.Percent)
        {
            return;
        }

        means = [.. Enumerable.Range(0, runs.Count).Select(MeanOf)];
        Voxels = [.. voxels.Where(voxel => means.All(mean => mean[voxel] > 0))];
        if (survey.IsCentred(voxels) || Voxels.Length == 0)
        {
            throw new TesseraInputException(
                $"{runs[0].Bold.Name} has had its mean removed, so there is nothing to take a percentage of. "
                    + $"Give the images as they were before that, or use {Phrase.Either("--scale signal", "SignalScale.Signal")}.");
        }

        if (Voxels.Length < voxels.Length)
        {
            setting.Notes.Notice($"Left out, as their mean is not above zero: {Wording.Count(voxels.Length - Voxels.Length, "voxel")}.");
        }
    }

    public int[] Voxels { get; }

    /// <summary>
    /// A run's first good volume is taken from each, or the baseline's square would swamp the noise. The run's level absorbs that. An
    /// ignored volume has a regressor of its own, so any values will do for it, and zeros cost no digits.
    /// </summary>
    public IEnumerable<double[]> Responses()
    {
        var response = new double[Voxels.Length];
        foreach (var (index, run) in runs.Index())
        {
            double[]? baseline = null;
            double[] units = Array.ConvertAll(Voxels, voxel => means is null ? 1 : means[index][voxel] / 100);
            foreach (var (time, volume) in run.Bold.Volumes().Index())
            {
                cancellation.ThrowIfCancellationRequested();
                Array.Clear(response);
                if (!ignored[index].Contains(time))
                {
                    baseline ??= Array.ConvertAll(Voxels, voxel => volume[voxel]);
                    for (int i = 0; i < Voxels.Length; i++)
                    {
                        response[i] = (volume[Voxels[i]] - baseline[i]) / units[i];
                    }
                }

                yield return response;
            }
        }
    }

    private double[] MeanOf(int index)
    {
        var bold = runs[index].Bold;
        var mean = new double[bold.Grid.VoxelCount];
        foreach (var (_, volume) in bold.Volumes().Index().Where(one => !ignored[index].Contains(one.Index)))
        {
            cancellation.ThrowIfCancellationRequested();
            Vectors.AddScaled(mean, 1.0 / (bold.VolumeCount - ignored[index].Length), volume);
        }

        return mean;
    }
}
