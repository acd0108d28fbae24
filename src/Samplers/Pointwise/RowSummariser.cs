using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Pointwise;

/// <summary>The posterior of one quantity. <c>Above</c> is the probability that it exceeds some threshold.</summary>
internal readonly record struct Marginal(double Mean, double Sd, double Above, double Lower = double.NaN, double Upper = double.NaN);

/// <summary>Summarises each row of a block of draws: moments on the device, order statistics on the host.</summary>
internal sealed class RowSummariser(Workspace memory, int blockRows, int draws)
{
    private const double TailProbability = 0.025;

    private readonly Device device = memory.Device;
    private readonly DeviceMatrix moments = memory.Matrix(blockRows, RowMoments.Count);
    private readonly DeviceMatrix logSums = memory.Matrix(blockRows, 2);
    private readonly Matrix host = new(blockRows, draws);
    private readonly TailSelector tails = new(draws);

    /// <summary>The marginal of every row of a function of the field, with its probability of being positive.</summary>
    public static Marginal[] Summarise(Device device, Design design, DeviceMatrix latent, bool withIntervals)
    {
        using var memory = new Workspace(device);
        var predictor = new PredictorDraws(memory, design, latent);
        var summariser = new RowSummariser(memory, predictor.BlockRows, predictor.Draws);
        var block = memory.Matrix(predictor.BlockRows, predictor.Draws);
        var marginals = new Marginal[predictor.Rows];
        for (int first = 0; first < predictor.Rows; first += predictor.BlockRows)
        {
            var rows = block.SliceRows(0, Math.Min(predictor.BlockRows, predictor.Rows - first));
            predictor.Fill(first, rows);
            (withIntervals ? summariser.Intervals(rows) : summariser.Moments(rows)).CopyTo(marginals, first);
        }

        return marginals;
    }

    /// <summary><see cref="Scores"/> for any number of rows.</summary>
    public static PointwiseScore[] ScoreAll(Device device, DeviceMatrix logDensities)
    {
        int blockRows = Math.Min(logDensities.Rows, Math.Max(32, device.Cut.BlockElements / logDensities.Columns));
        using var memory = new Workspace(device);
        var summariser = new RowSummariser(memory, blockRows, logDensities.Columns);
        var scores = new PointwiseScore[logDensities.Rows];
        for (int first = 0; first < scores.Length; first += blockRows)
        {
            summariser.Scores(logDensities.SliceRows(first, Math.Min(blockRows, scores.Length - first))).CopyTo(scores, first);
        }

        return scores;
    }

    public Marginal[] Moments(in DeviceMatrix values, double threshold = 0)
    {
        var target = moments.SliceRows(0, values.Rows);
        device.Run(new RowMoments(values, threshold, target));
        var read = device.Read(target);
        var marginals = new Marginal[values.Rows];
        for (int i = 0; i < marginals.Length; i++)
        {
            marginals[i] = new(read[i, RowMoments.Mean], read[i, RowMoments.Sd], read[i, RowMoments.Above]);
        }

        return marginals;
    }

    /// <summary>The moments, and the central 95% interval.</summary>
    public Marginal[] Intervals(in DeviceMatrix values, double threshold = 0)
    {
        var marginals = Moments(values, threshold);
        device.Read(values, host.Values.AsSpan(0, values.Rows * draws));
        for (int i = 0; i < marginals.Length; i++)
        {
            marginals[i] = marginals[i] with { Lower = Bound(i, marginals[i], 1), Upper = Bound(i, marginals[i], -1) };
        }

        return marginals;
    }

    /// <summary>How well each observation is predicted, from the draws of its log density.</summary>
    public PointwiseScore[] Scores(in DeviceMatrix logDensities)
    {
        var marginals = Moments(logDensities);
        var target = logSums.SliceRows(0, logDensities.Rows);
        device.Run(new RowLogSums(logDensities, target));
        var sums = device.Read(target);
        device.Read(logDensities, host.Values.AsSpan(0, logDensities.Rows * draws));
        var scores = new PointwiseScore[marginals.Length];
        for (int i = 0; i < scores.Length; i++)
        {
            var (mean, sd) = (marginals[i].Mean, marginals[i].Sd);
            if (!double.IsFinite(mean))
            {
                scores[i] = new(mean, sd * sd, sums[i, 0] - Math.Log(draws), LeaveOneOut: double.NaN, ParetoShape: double.PositiveInfinity);
                continue;
            }

            int count = Math.Min(draws, ParetoSmoothing.TailLength(draws) + 1);
            var lowest = tails.Lowest(host.Row(i), 1, count, mean - 1.3 * sd);
            var (leaveOneOut, shape) = ParetoSmoothing.LeaveOneOut(lowest, draws, Math.Exp(sums[i, 1] + lowest[0]));
            scores[i] = new(mean, sd * sd, sums[i, 0] - Math.Log(draws), leaveOneOut, sd == 0 ? 0 : shape);
        }

        return scores;
    }

    private double Bound(int row, Marginal marginal, double sign)
    {
        int count = Math.Min(draws, (int)((draws - 1) * TailProbability) + 2);
        var lowest = tails.Lowest(host.Row(row), sign, count, sign * marginal.Mean - 1.75 * marginal.Sd);
        return sign * OrderStatistics.Quantile(lowest, draws, TailProbability);
    }
}

/// <summary>One observation's share of the information criteria.</summary>
/// <param name="MeanLog">The posterior mean of its log density.</param>
/// <param name="VarianceLog">The posterior variance of its log density.</param>
/// <param name="LogMean">The logarithm of the posterior mean of its density.</param>
/// <param name="LeaveOneOut">Its log predictive density, were it left out.</param>
/// <param name="ParetoShape">The reliability of that; see <see cref="ParetoSmoothing"/>.</param>
internal readonly record struct PointwiseScore(
    double MeanLog, double VarianceLog, double LogMean, double LeaveOneOut, double ParetoShape)
{
    /// <summary>The score of the density times exp(<paramref name="constant"/>).</summary>
    public PointwiseScore Plus(double constant) =>
        this with { MeanLog = MeanLog + constant, LogMean = LogMean + constant, LeaveOneOut = LeaveOneOut + constant };
}
