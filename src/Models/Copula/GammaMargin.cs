using System.Collections.Concurrent;
using MathNet.Numerics;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Models.Copula;

/// <summary>
/// A gamma variable with mean 1, as a function of a standard normal z. Its logarithm is interpolated in tables over z and the shape's
/// logarithm, which at any shape above 0.01 moves its mean and variance by under 0.5%.
/// </summary>
internal readonly struct GammaMargin
{
    private const double Reach = 6, PointsPerUnit = 40, TablesPerUnit = 20;

    private static readonly ConcurrentDictionary<int, (double[] Logs, double Correlation)> Tables = [];

    private readonly (double[] Logs, double Correlation) below, above;
    private readonly double share;

    public GammaMargin(double shape)
    {
        double place = Math.Log(Math.Clamp(shape, 1e-5, 1e12)) * TablesPerUnit, floor = Math.Floor(place);
        (below, above, share) = (Tables.GetOrAdd((int)floor, Tabulate), Tables.GetOrAdd((int)floor + 1, Tabulate), place - floor);
    }

    /// <summary>Its correlation with z.</summary>
    public double Correlation => double.Lerp(below.Correlation, above.Correlation, share);

    [MethodImpl(Hot)]
    public double At(double z)
    {
        double place = (Math.Clamp(z, -Reach, Reach - 1e-9) + Reach) * PointsPerUnit;
        int i = (int)place;
        return Math.Exp(
            double.Lerp(
                double.Lerp(below.Logs[i], below.Logs[i + 1], place - i),
                double.Lerp(above.Logs[i], above.Logs[i + 1], place - i),
                share
            )
        );
    }

    private static (double[] Logs, double Correlation) Tabulate(int index)
    {
        double shape = Math.Exp(index / TablesPerUnit);
        double[] z = [.. Enumerable.Range(0, (int)(2 * Reach * PointsPerUnit) + 1).Select(i => i / PointsPerUnit - Reach)];
        double[] logs = Array.ConvertAll(z, at => LogQuantile(shape, at));
        return (logs, z.Zip(logs, (at, log) => Gaussian.PDF(0, 1, at) * at * (Math.Exp(log) - 1)).Sum() / PointsPerUnit * Math.Sqrt(shape));
    }

    /// <summary>Wilson and Hilferty's cube for large shapes, and the leading term of the distribution function near zero.</summary>
    private static double LogQuantile(double shape, double z)
    {
        double p = Gaussian.CDF(0, 1, z), nearZero = (Math.Log(p) + SpecialFunctions.GammaLn(shape + 1)) / shape;
        return shape > 500 ? 3 * Math.Log(1 - 1 / (9 * shape) + z / Math.Sqrt(9 * shape))
            : nearZero < -12 ? nearZero - Math.Log(shape)
            : MathNet.Numerics.RootFinding.Brent.FindRoot(
                log => SpecialFunctions.GammaLowerRegularized(shape, Math.Exp(log)) - p,
                nearZero - 1,
                Math.Log(shape + 10 * Math.Sqrt(shape) + 30),
                1e-13,
                300
            ) - Math.Log(shape);
    }
}
