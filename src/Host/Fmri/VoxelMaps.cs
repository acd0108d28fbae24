using MathNet.Numerics;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Voxels;

namespace Tessera.Host.Fmri;

/// <summary>What is kept of a condition or contrast: a matrix with these rows, and a column for each voxel.</summary>
internal static class VoxelMaps
{
    public const int Probability = 0, Effect = 1, Sd = 2, Z = 3, Mcse = 4, RHat = 5;

    /// <summary>The classical estimate and its variance, whatever the prior. A run that was finished before format 4 lacks them.</summary>
    public const int Estimate = 6, Variance = 7, Count = 8;

    /// <summary>The classical fit's. Its probability is one less the two-sided p-value.</summary>
    public static Matrix[] Classical(ClassicalFit fit, int freedom) => [.. Enumerable.Range(0, fit.Estimates.Rows).Select(estimand =>
    {
        var map = new Matrix(Count, fit.Estimates.Columns);
        for (int voxel = 0; voxel < map.Columns; voxel++)
        {
            double effect = fit.Estimates[estimand, voxel], sd = fit.Errors[estimand, voxel], t = effect / sd;
            double tail = Math.Max(1e-300, SpecialFunctions.BetaRegularized(freedom / 2.0, 0.5, freedom / (freedom + t * t)));
            (map[Probability, voxel], map[Effect, voxel], map[Sd, voxel]) = (1 - tail, effect, sd);
            (map[Estimate, voxel], map[Variance, voxel]) = (effect, sd * sd);
            map[Z, voxel] = Math.CopySign(PortableLane.First(Normal.Quantile<PortableLane>(tail / 2)), t);
        }

        return map;
    })];

    /// <summary>
    /// Replaces all but the classical fit's own rows by the posterior's. A contrast's probability is that of its likelier sign. R-hat is
    /// the indicator's, whose variance is p(1 − p), of which the part between half chains should be small.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Update(Matrix[] maps, int conditions, BatchMeans chances, Matrix moments, double draws)
    {
        foreach (var (estimand, map) in maps.Index())
        {
            int row = estimand < conditions ? estimand : 2 * estimand - conditions;
            for (int voxel = 0; voxel < map.Columns; voxel++)
            {
                var (p, error, between) = chances.Of(row, voxel);
                if (estimand >= conditions && chances.Of(row + 1, voxel) is var below && below.Mean > p)
                {
                    (p, error, between) = below;
                }

                double mean = moments[2 * estimand, voxel] / draws, within = Math.Max(p * (1 - p) - between, 1e-6);
                (map[Probability, voxel], map[Mcse, voxel], map[RHat, voxel]) = (Math.Min(p, 1), error, Math.Sqrt(1 + between / within));
                (map[Effect, voxel], map[Sd, voxel]) = (
                    mean,
                    Math.Sqrt(Math.Max(0, moments[2 * estimand + 1, voxel] / draws - mean * mean))
                );
            }
        }
    }

    public static double Quantile(Matrix map, int row, double probability)
    {
        double[] values = [.. map.Row(row)];
        Array.Sort(values);
        return double.IsNaN(values[0]) ? double.PositiveInfinity : OrderStatistics.Quantile(values, probability);
    }
}
