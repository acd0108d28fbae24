using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Laplace;

/// <summary>The mode of Laplace's approximation to p(θ | y), with the inverse of its curvature.</summary>
internal sealed record HyperMode(double[] Theta, Matrix Covariance, bool HasConverged, double LogDensity)
{
    private const int MostSteps = 60;
    private const double LongestStep = 3, WidestSd = 4, Tolerance = 1e-3;

    private double LogMass => LogDensity + SymmetricEigen.Of(Covariance).Values.Sum(Math.Log) / 2;

    /// <summary>Newton's method on finite differences. Each set of differences, and each line search, is a batch.</summary>
    public static HyperMode Find(LaplaceBatch laplace, double[]? start = null)
    {
        double[] theta = start ?? [.. laplace.Evaluator.Structure.Model.Hyperparameters.Select(hyper => hyper.Start)];
        double[] spacing = [.. theta.Select(_ => 0.1)];
        if (!double.IsFinite(laplace.LogMarginals([theta])[0]))
        {
            throw new TesseraInputException(
                "The model overflows at its starting values. Check the offset, and rescale very large columns."
            );
        }

        laplace.StartFrom(0);
        for (int step = 0; ; step++)
        {
            var (value, gradient, covariance) = Differences(laplace, theta, spacing);
            double[] direction = covariance.Apply(gradient);
            double decrement = Vectors.Dot(gradient, direction),
                shrink = Math.Min(1, LongestStep / direction.Select(Math.Abs).DefaultIfEmpty().Max());
            if (decrement < Tolerance || step == MostSteps)
            {
                return new(theta, covariance, decrement < Tolerance, value);
            }

            double[][] trials =
            [
                .. new[] { 2, 1.4, 1, 0.7, 0.4, 0.2, 0.06, 0.01 }.Select(length =>
                    theta.Select((x, k) => x + length * shrink * direction[k]).ToArray()
                ),
            ];
            var (best, highest) = laplace.LogMarginals(trials).Index().MaxBy(trial => trial.Item);
            if (!(highest > value))
            {
                // The differences' own error is now all that is left to climb.
                return new(theta, covariance, decrement < 0.25, value);
            }

            laplace.StartFrom(best);
            theta = trials[best];
            spacing = [.. spacing.Select((_, k) => Math.Min(0.2, Math.Sqrt(covariance[k, k]) / 3))];
        }
    }

    /// <summary>
    /// Other modes whose mass is at least a share of this one's. A vague gamma prior makes one at its own peak, where the
    /// term has vanished and the likelihood is flat; a chain would seldom cross to it unaided.
    /// </summary>
    public List<HyperMode> Rivals(LaplaceBatch laplace, double leastShare)
    {
        const double WorthSearching = 200;
        List<HyperMode> rivals = [];
        foreach (var (k, hyper) in laplace.Evaluator.Structure.Model.Hyperparameters.Index().Where(hyper => hyper.Item.Prior.Power == 1))
        {
            double[] peak = [.. Theta];
            peak[k] = Math.Log(hyper.Prior.Slope / hyper.Prior.Rate);
            if (IsFar(peak) && laplace.LogMarginals([peak])[0] > LogDensity - WorthSearching && Find(laplace, peak) is var rival
                && IsFar(rival.Theta) && rival.LogMass - LogMass > Math.Log(leastShare))
            {
                rivals.Add(rival);
            }

            bool IsFar(double[] other) => other[k] - Theta[k] > 3 * Math.Sqrt(Covariance[k, k]);
        }

        laplace.LogMarginals([Theta]);
        laplace.StartFrom(0);
        return rivals;
    }

    private static (double Value, double[] Gradient, Matrix Covariance) Differences(LaplaceBatch laplace, double[] theta, double[] spacing)
    {
        int count = theta.Length;
        var axes = Enumerable.Range(0, count).ToList();
        var pairs = axes.SelectMany(j => axes.Take(j).Select(k => (j, k))).ToList();
        double[] values = laplace.LogMarginals([
            theta,
            .. axes.Select(k => Moved(1, k)),
            .. axes.Select(k => Moved(-1, k)),
            .. pairs.Select(pair => Moved(1, pair.j, pair.k))]);
        values = Array.ConvertAll(values, value => Math.Max(value, values[0] - 1e9));

        var curvature = new Matrix(count, count);
        axes.ForEach(k => curvature[k, k] = (2 * values[0] - Up(k) - Down(k)) / (spacing[k] * spacing[k]));
        foreach (var (index, (j, k)) in pairs.Index())
        {
            curvature[j, k] = curvature[k, j] = (Up(j) + Up(k) - values[0] - values[1 + 2 * count + index]) / (spacing[j] * spacing[k]);
        }

        // Where the surface is flat or bends the wrong way, the step is still uphill, and bounded.
        var (bends, vectors) = SymmetricEigen.Of(curvature);
        var covariance = Matrix.Build(
            count,
            count,
            (j, k) => axes.Sum(m => vectors[m, j] * vectors[m, k] / Math.Max(Math.Abs(bends[m]), 1 / (WidestSd * WidestSd)))
        );
        return (values[0], [.. axes.Select(k => (Up(k) - Down(k)) / (2 * spacing[k]))], covariance);

        double Up(int k) => values[1 + k];

        double Down(int k) => values[1 + count + k];

        double[] Moved(double sign, params int[] along) => [.. theta.Select((x, k) => along.Contains(k) ? x + sign * spacing[k] : x)];
    }
}
