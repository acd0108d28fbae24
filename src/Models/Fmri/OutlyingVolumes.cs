using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Models.Fmri;

/// <summary>What is wrong with a run, by its volumes' numbers from 0.</summary>
/// <param name="Volumes">Those that are to be ignored.</param>
/// <param name="Steps">Those at which the image changes at once and stays changed, as when the head moves.</param>
internal sealed record RunFaults(int[] Volumes, int[] Steps);

/// <summary>
/// Finds the changes in a run that no task could explain: volumes that are blank, or far brighter or darker than their neighbours in time;
/// and jumps from one volume to the next. One such change can swamp the noise and hide every activation, or pass for activation itself.
/// </summary>
/// <param name="voxels">Those that it looks at.</param>
internal sealed class OutlyingVolumes(int[] voxels)
{
    /// <summary>
    /// A volume must be this many robust sds out. First volumes settle gradually, so after one of those half as many will do.
    /// </summary>
    private const double Sds = 6;

    /// <summary>Its level must also differ by this share, which leaves room for a response that the task's regressors miss.</summary>
    private const double LeastShare = 0.02;

    private const int Window = 31, Rounds = 4;

    /// <summary>A stretch between two jumps that is shorter than this is ignored whole.</summary>
    private const int ShortestStretch = 8;

    private readonly List<double> levels = [], sizes = [];

    /// <summary>For each volume, the mean squared difference from the one before it, and from the one before that.</summary>
    private readonly List<double> fromLast = [], fromEarlier = [];
    private double[] last = new double[voxels.Length], earlier = new double[voxels.Length];

    /// <summary>The mean squared difference between volumes that counts as a jump.</summary>
    private double leastJump;

    private int Count => levels.Count;

    [MethodImpl(Hot)]
    public void Add(double[] volume)
    {
        double level = 0, size = 0, near = 0, far = 0;
        for (int i = 0; i < voxels.Length; i++)
        {
            double value = double.IsFinite(volume[voxels[i]]) ? volume[voxels[i]] : last[i];
            level += value;
            size += Math.Abs(value);
            near += (value - last[i]) * (value - last[i]);
            far += (value - earlier[i]) * (value - earlier[i]);
            earlier[i] = value;
        }

        (last, earlier) = (earlier, last);
        levels.Add(level / voxels.Length);
        sizes.Add(size);
        fromLast.Add(near / voxels.Length);
        fromEarlier.Add(far / voxels.Length);
    }

    /// <summary>Judges the volumes that have been added.</summary>
    /// <param name="task">
    /// Each condition's regressor. In a small mask activation moves the level, so its part is taken out first. That part is fitted a few
    /// times over, each time allowing for the volumes and steps last found.
    /// </param>
    public RunFaults Find(IReadOnlyList<double[]> task)
    {
        if (Count < 10)
        {
            return new([], []);
        }

        var (usual, spread) = MedianAndSd(fromLast.Skip(1).Select(Math.Sqrt));
        leastJump = Math.Pow(Math.Max(1.5 * usual, usual + Sds * spread), 2);
        var isOut = new bool[Count];
        int[] cuts = [];
        for (int round = 0; round < Rounds; round++)
        {
            double[] adjusted = LevelsWithout(task, isOut, cuts);
            cuts = [.. Enumerable.Range(1, Count - 1).Where(t => IsLoneJump(t, adjusted))];
            isOut = Judge(adjusted, cuts);
        }

        return new([.. Enumerable.Range(0, Count).Where(t => isOut[t])], Array.FindAll(cuts, t => !isOut[t] && !isOut[t - 1]));
    }

    private static double Median(IEnumerable<double> values) => OrderStatistics.Quantile([.. values.Order()], 0.5);

    private static (double Median, double Sd) MedianAndSd(IEnumerable<double> values)
    {
        double[] all = [.. values];
        double median = Median(all);
        return (median, 1.4826 * Median(all.Select(value => Math.Abs(value - median))));
    }

    private double[] LevelsWithout(IReadOnlyList<double[]> task, bool[] isOut, int[] cuts)
    {
        double[][] columns = [.. task, .. cuts.Prepend(0).Select(cut => levels.Select((_, t) => t < cut ? 0.0 : 1).ToArray())];
        double[][] kept = Array.ConvertAll(columns, column => column.Select((value, t) => isOut[t] ? 0 : value).ToArray());

        // The ridge is for a condition that has no volume left.
        var gram =
            Matrix.Build(kept.Length, kept.Length, (i, j) => Vectors.Dot(kept[i], kept[j]) * (i == j ? 1 + 1e-9 : 1) + (i == j ? 1e-6 : 0));
        double[] adjusted = [.. levels];
        double middle = Median(levels);
        double[] centred = Array.ConvertAll(adjusted, level => level - middle);
        double[] slopes = DenseCholesky.Factor(gram).Solve(Array.ConvertAll(kept, column => Vectors.Dot(column, centred)));
        for (int j = 0; j < task.Count; j++)
        {
            Vectors.AddScaled(adjusted, -slopes[j], columns[j]);
        }

        return adjusted;
    }

    private bool[] Judge(double[] adjusted, int[] cuts)
    {
        var departures = new double[Count];
        var isOut = new bool[Count];
        foreach (var (start, end) in cuts.Prepend(0).Zip(cuts.Append(Count)))
        {
            for (int t = start; t < end; t++)
            {
                int first = Math.Clamp(t - Window / 2, start, Math.Max(start, end - Window));
                departures[t] = adjusted[t] - Median(adjusted[first..Math.Min(end, first + Window)]);
                isOut[t] = end - start < ShortestStretch;
            }
        }

        double sd = MedianAndSd(departures).Sd, least = LeastShare * Math.Abs(Median(levels));
        double blank = 0.1 * OrderStatistics.Quantile([.. sizes.Order()], 0.75);
        for (int t = 0; t < Count; t++)
        {
            isOut[t] |= sizes[t] < blank || Math.Abs(departures[t]) > Math.Max(Sds * sd, least) || OwnJump(t, adjusted) > leastJump;
        }

        for (int t = 1; t < Window / 2 && t < Count && isOut[t - 1]; t++)
        {
            isOut[t] |= departures[t] * Math.Sign(adjusted[0] - adjusted[t]) > Math.Max(Sds * sd / 2, least / 4);
        }

        return isOut;
    }

    /// <summary>A response builds up over several volumes, so a change that dwarfs those on either side of it is something else.</summary>
    private bool IsLoneJump(int t, double[] adjusted)
    {
        double before = t > 1 ? Between(t - 2, t - 1, adjusted) : 0, after = t + 1 < Count ? Between(t, t + 1, adjusted) : 0;
        return Between(t - 1, t, adjusted) > Math.Max(leastJump, 4 * Math.Max(before, after));
    }

    /// <summary>
    /// The mean product of a volume's differences from its two nearest, but no more than either's square. It is large for a spike, and
    /// not for a step, a ramp or a spike's neighbour.
    /// </summary>
    private double OwnJump(int t, double[] adjusted)
    {
        var (first, second) = t == 0 ? (1, 2) : t == Count - 1 ? (t - 1, t - 2) : (t - 1, t + 1);
        double toFirst = Between(t, first, adjusted), toSecond = Between(t, second, adjusted);
        return Math.Min((toFirst + toSecond - Between(first, second, adjusted)) / 2, Math.Min(toFirst, toSecond));
    }

    /// <summary>The mean squared difference of two nearby volumes. The change in their level counts without the task's part.</summary>
    private double Between(int one, int other, double[] adjusted) =>
        (Math.Abs(one - other) == 1 ? fromLast : fromEarlier)[Math.Max(one, other)]
        - Math.Pow(levels[one] - levels[other], 2)
        + Math.Pow(adjusted[one] - adjusted[other], 2);
}
