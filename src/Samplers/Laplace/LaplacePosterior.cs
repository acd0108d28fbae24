using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Proposals;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Laplace;

/// <summary>
/// An approximate posterior: a mixture of the Gaussians at some weighted values of θ (Rue, Martino and Chopin 2009).
/// The values are the mode alone, for empirical Bayes, or else quasi-random points weighted by Laplace's
/// approximation, which unlike a grid serve any number of hyperparameters.
/// </summary>
internal sealed class LaplacePosterior : IDisposable
{
    private const int PointsPerHyperparameter = 48;

    private readonly SparseStructure structure;
    private readonly LaplaceBatch laplace;
    private readonly double[][] points;
    private readonly double[] weights = [1];

    /// <summary>Takes ownership of the structure.</summary>
    public LaplacePosterior(SparseStructure structure, bool integrates, CancellationToken cancellation)
    {
        (this.structure, laplace) = (structure, new(structure, cancellation));
        var mode = HyperMode.Find(laplace);
        bool isSound = mode.HasConverged && mode.Rivals(laplace, leastShare: 0.05).Count == 0;
        (points, HasConverged) = ([mode.Theta], isSound);
        var proposal = new SkewedT(mode.Theta, mode.Covariance, Ridges.None);
        for (int round = 0; integrates && proposal.Size > 0 && round < 4 && (round == 0 || EffectivePoints < 0.7 * points.Length); round++)
        {
            if (round > 0)
            {
                proposal.Refit(points, weights, EffectivePoints);
            }

            points = [.. Enumerable.Range(1, PointsPerHyperparameter * proposal.Size).Select(index => HaltonPoint(proposal, index))];
            double[] logs =
            [
                .. laplace
                    .LogMarginals(points)
                    .Zip(points, (value, point) => value - proposal.LogDensity(point)),
            ];
            weights = [.. logs.Select(value => Math.Exp(value - logs.Max()))];
            Vectors.Scale(weights, 1 / weights.Sum());
            HasConverged = isSound && EffectivePoints >= 8 * proposal.Size;
        }
    }

    /// <summary>Whether the mode was found, and the points' weights are even enough to integrate with.</summary>
    public bool HasConverged { get; }

    public int PointCount => points.Length;

    public double EffectivePoints => 1 / Vectors.Dot(weights, weights);

    /// <summary>Makes independent draws, each in a block of its own, and hands them over with their places, in no order.</summary>
    public void Draw(int count, ulong seed, Action<int, DrawBlock> take)
    {
        var block = new DrawBlock(1, 1, structure.Visible.Length, points[0].Length);
        var random = new HostRandom(RandomUse.Start.Stream(seed));
        int[] places = Combinatorics.GeneratePermutation(count, random);
        var smoother = Smoother();
        var fields = new Matrix(structure.Size, LaplaceBatch.Lanes);
        int made = 0;
        int clock = 0;
        foreach (var batch in Shares(count).Chunk(LaplaceBatch.Lanes))
        {
            laplace.LogMarginals(batch.Select(share => share.Point));
            laplace.MoveToMeans();

            // A draw that the model rules out, such as cuts out of order, is made again.
            int[] left = Array.ConvertAll(batch, share => share.Draws);
            for (int turn = 0; left.Any(draws => draws > 0); turn++)
            {
                if (turn > 100 * (batch[0].Draws + 10))
                {
                    throw new TesseraInputException(
                        $"Nearly every draw from the approximation is impossible under the model. Use {OptionNames.Mcmc}.");
                }

                double[] densities = laplace.Draw(RandomUse.FieldProposal.Stream(seed, clock++), fields);
                foreach (int lane in Enumerable.Range(0, batch.Length).Where(lane => left[lane] > 0 && double.IsFinite(densities[lane])))
                {
                    left[lane]--;
                    block.SetLatent(0, fields, first: 0, lane, structure.Visible);
                    smoother(batch[lane].Point, random).CopyTo(block.Hyper.Row(0));
                    structure.Model.Report(block.Hyper.Row(0));
                    block.LogDensity[0] = densities[lane];
                    take(places[made++], block);
                }
            }
        }
    }

    public void Dispose()
    {
        laplace.Dispose();
        structure.Dispose();
    }

    /// <summary>Halton's sequence, mapped to the proposal: a normal in each coordinate, over the root of a χ².</summary>
    private static double[] HaltonPoint(SkewedT proposal, int index)
    {
        double[] uniforms =
        [
            .. Enumerable
                .Range(2, 1000)
                .Where(n => Enumerable.Range(2, n - 2).All(d => n % d != 0))
                .Take(proposal.Size + 1)
                .Select(prime =>
                {
                    double value = 0,
                        scale = 1;
                    for (int rest = index; rest > 0; rest /= prime)
                    {
                        value += rest % prime * (scale /= prime);
                    }

            return value;
        })];
        double stretch = Math.Sqrt(SkewedT.Freedom / ChiSquared.InvCDF(SkewedT.Freedom, uniforms[^1]));
        return proposal.Quantile([.. uniforms[..^1].Select(p => stretch * MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, p))]);
    }

    /// <summary>Each point's whole number of the draws, most first. A lone point is spread over a whole batch.</summary>
    private IEnumerable<(double[] Point, int Draws)> Shares(int count)
    {
        int copies = points.Length == 1 ? LaplaceBatch.Lanes : 1;
        double[] ends =
        [
            .. Enumerable
                .Range(0, copies * points.Length + 1)
                .Select(i => Math.Round(count * Enumerable.Range(0, i).Sum(k => weights[k / copies] / copies))),
        ];
        return ends.Skip(1)
            .Select((end, i) => (Point: points[i / copies], Draws: (int)(end - ends[i])))
            .Where(share => share.Draws > 0)
            .OrderByDescending(share => share.Draws);
    }

    /// <summary>
    /// Blurs the points for reporting, so that their quantiles are not steps. Means and variances stay (Liu and West 2001).
    /// </summary>
    private Func<double[], Random, double[]> Smoother()
    {
        const double Blur = 0.3;
        double[] means = [.. points[0].Select((_, k) => points.Select((point, i) => weights[i] * point[k]).Sum())];
        double[] sds =
        [
            .. means.Select((mean, k) => Math.Sqrt(points.Select((point, i) => weights[i] * Math.Pow(point[k] - mean, 2)).Sum())),
        ];
        return (point, random) =>

            [
                .. point.Select(
                    (x, k) =>
                        means[k]
                        + Math.Sqrt(1 - Blur * Blur) * (x - means[k])
                        + Blur * sds[k] * MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1)
                ),
            ];
    }
}
