using Tessera.Samplers.Algebra;

namespace Tessera.Models.Copula;

/// <summary>Maximises a smooth function of a few numbers, from its gradient.</summary>
internal static class Newton
{
    private const int MostSteps = 100;
    private const double Nudge = 1e-4, LongestStep = 10;

    /// <summary>Each number's standard error should be of the order of 1.</summary>
    public static double[] Maximise(Func<double[], double> function, Func<double[], double[]> gradient, double[] start)
    {
        var (x, height) = (start, function(start));
        for (int step = 0; step < MostSteps; step++)
        {
            double[] slope = gradient(x), direction = InverseCurvature(gradient, x).Apply(slope);
            double length = Math.Min(1, LongestStep / Vectors.Norm(direction));
            var higher = Enumerable
                .Range(0, 30)
                .Select(halvings => x.Zip(direction, (at, change) => at + Math.ScaleB(length, -halvings) * change).ToArray())
                .Select(trial => (At: trial, Height: function(trial)))
                .FirstOrDefault(trial => trial.Height > height);
            (x, height) = higher.At is null ? (x, height) : higher;
            if (higher.At is null || Vectors.Dot(slope, direction) < 1e-9)
            {
                break;
            }
        }

        return x;
    }

    /// <summary>By differences. Where the function bends the wrong way, the size of the bend is used.</summary>
    public static Matrix InverseCurvature(Func<double[], double[]> gradient, double[] x)
    {
        double[][] rows =
        [
            .. x.Select(
                double[] (_, j) =>
                    [.. gradient(Moved(x, j, -Nudge)).Zip(gradient(Moved(x, j, Nudge)), (before, after) => (before - after) / (2 * Nudge))]
            ),
        ];
        var (bends, axes) = SymmetricEigen.Of(Matrix.Build(x.Length, x.Length, (j, k) => (rows[j][k] + rows[k][j]) / 2));
        return Matrix.Build(
            x.Length,
            x.Length,
            (j, k) => bends.Select((bend, m) => axes[m, j] * axes[m, k] / Math.Max(Math.Abs(bend), 1e-6)).Sum()
        );
    }

    /// <summary>A gradient by central differences.</summary>
    public static double[] Differences(Func<double[], double> function, double[] x) =>
        [.. x.Select((_, j) => (function(Moved(x, j, 100 * Nudge)) - function(Moved(x, j, -100 * Nudge))) / (200 * Nudge))];

    private static double[] Moved(double[] x, int j, double change) => [.. x.Select((value, k) => k == j ? value + change : value)];
}
