using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Models.Fmri;

/// <summary>
/// Finds the volumes of a run that no task could explain: those far brighter or darker than their neighbours in time, and those that
/// differ from both neighbours far more than volumes usually do. One such volume can swamp the noise, and hide every activation.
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

    private readonly List<double> levels = [];

    /// <summary>For each volume, the mean squared difference from the one before it, and from the one before that.</summary>
    private readonly List<double> fromLast = [], fromEarlier = [];
    private double[] last = new double[voxels.Length], earlier = new double[voxels.Length];

    private int Count => levels.Count;

    [MethodImpl(Hot)]
    public void Add(double[] volume)
    {
        double level = 0, near = 0, far = 0;
        for (int i = 0; i < voxels.Length; i++)
        {
            double value = double.IsFinite(volume[voxels[i]]) ? volume[voxels[i]] : last[i];
            level += value;
            near += (value - last[i]) * (value - last[i]);
            far += (value - earlier[i]) * (value - earlier[i]);
            earlier[i] = value;
        }

        (last, earlier) = (earlier, last);
        levels.Add(level / voxels.Length);
        fromLast.Add(near / voxels.Length);
        fromEarlier.Add(far / voxels.Length);
    }

    /// <summary>Their numbers, from 0.</summary>
    /// <param name="task">
    /// Each condition's regressor. In a small mask activation moves the level, so its part is taken out first. That part is fitted a few
    /// times over, each time without the volumes last found.
    /// </param>
    public int[] Find(IReadOnlyList<double[]> task)
    {
        var isOut = new bool[Count];
        for (int round = 0; round < Rounds && Count >= 10; round++)
        {
            isOut = Judge(LevelsWithout(task, isOut));
        }

        return [.. Enumerable.Range(0, Count).Where(t => isOut[t])];
    }

    private static double Median(IEnumerable<double> values) => OrderStatistics.Quantile([.. values.Order()], 0.5);

    private static (double Median, double Sd) MedianAndSd(IEnumerable<double> values)
    {
        double[] all = [.. values];
        double median = Median(all);
        return (median, 1.4826 * Median(all.Select(value => Math.Abs(value - median))));
    }

    private double[] LevelsWithout(IReadOnlyList<double[]> task, bool[] isOut)
    {
        double[][] columns = [[.. levels.Select(_ => 1.0)], .. task];
        double[][] kept = Array.ConvertAll(columns, column => column.Select((value, t) => isOut[t] ? 0 : value).ToArray());

        // The ridge is for a condition that has no volume left.
        var gram =
            Matrix.Build(kept.Length, kept.Length, (i, j) => Vectors.Dot(kept[i], kept[j]) * (i == j ? 1 + 1e-9 : 1) + (i == j ? 1e-6 : 0));
        double[] adjusted = [.. levels];
        double middle = Median(levels);
        double[] centred = Array.ConvertAll(adjusted, level => level - middle);
        double[] slopes = DenseCholesky.Factor(gram).Solve(Array.ConvertAll(kept, column => Vectors.Dot(column, centred)));
        for (int j = 1; j < columns.Length; j++)
        {
            Vectors.AddScaled(adjusted, -slopes[j], columns[j]);
        }

        return adjusted;
    }

    private bool[] Judge(double[] adjusted)
    {
        var (usual, spread) = MedianAndSd(fromLast.Skip(1).Select(Math.Sqrt));
        double jump = Math.Pow(Math.Max(1.5 * usual, usual + Sds * spread), 2);
        double[] departures = [.. adjusted.Select((level, t) => level - Median(adjusted.Skip(WindowStart(t)).Take(Window)))];
        double sd = MedianAndSd(departures).Sd, least = LeastShare * Math.Abs(Median(levels));
        bool[] isOut = [.. departures.Select((departure, t) => Math.Abs(departure) > Math.Max(Sds * sd, least) || IsSpike(t))];
        for (int t = 1; t < Window / 2 && t < Count && isOut[t - 1]; t++)
        {
            isOut[t] |= departures[t] * Math.Sign(departures[0]) > Math.Max(Sds * sd / 2, least / 4);
        }

        return isOut;

        bool IsSpike(int t) => OwnJump(t, adjusted) > jump;
    }

    private int WindowStart(int t) => Math.Clamp(t - Window / 2, 0, Math.Max(0, Count - Window));

    /// <summary>
    /// The mean product of a volume's differences from its two nearest, but no more than either's square. It is large for a spike, and
    /// not for a step, a ramp or a spike's neighbour.
    /// </summary>
    private double OwnJump(int t, double[] adjusted)
    {
        var (first, second) = t == 0 ? (1, 2) : t == Count - 1 ? (t - 1, t - 2) : (t - 1, t + 1);
        double product = (Between(t, first) + Between(t, second) - Between(first, second)) / 2;
        return Math.Min(product, Math.Min(Between(t, first), Between(t, second)));

        // The change in level counts without the task's part.
        double Between(int one, int other) => (Math.Abs(one - other) == 1 ? fromLast : fromEarlier)[Math.Max(one, other)]
            - Math.Pow(levels[one] - levels[other], 2)
            + Math.Pow(adjusted[one] - adjusted[other], 2);
    }
}
