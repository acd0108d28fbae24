using MathNet.Numerics.LinearAlgebra;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

public sealed class SpikeSlabTests
{
    private const int Voxels = 6, Times = 24;
    private const double Probability = 0.3, Strength = 3;

    [Fact]
    public void PriorAndPosteriorDrawsHaveTheSameJointDistribution() =>
        Assert.All(CalibrationOfVoxels.Run(parcels: 6000), function => Check.WithinErrors(0, function.Errors, 1, function.Name));

    /// <summary>A 3 × 2 slice with AR(1) noise, through the public API: all 64 patterns, with ρ, σ², τ² and δ by quadrature.</summary>
    [Theory]
    [InlineData(ActivationPrior.Moran)]
    [InlineData(ActivationPrior.Ising)]
    public void ProbabilitiesAndEffectsAreThoseOfEnumeration(ActivationPrior prior)
    {
        double[] x =
            [.. Enumerable.Range(0, Times).Select(t => TaskRegressors.Response(HemodynamicResponse.DoubleGamma, 3.0 * t - 12, 24))],
            effects = [1.5, 1, 0, -1.2, 0.5, 0];
        float[] values =
        [
            .. Sample.Normals(Times * Voxels, 4).Select((noise, i) => (float)(100 + noise + effects[i % Voxels] * x[i / Voxels])),
        ];
        FmriRun[] runs = [new(new(new(3, 2, 1), values), new Table().With("onset", [12.0]).With("duration", [24.0]), 3)];
        var model = new FmriModel { ArOrder = 1, Drift = DriftBasis.Polynomial, DriftDegree = 0, PriorProbability = Probability };
        double[] errors = [.. Fmri.Fit(model with { Prior = ActivationPrior.None }, runs, options: Sids.Quick).Maps[0].Sd.Volume().Order()];

        var map = Fmri.Fit(
            prior == ActivationPrior.Moran ? model with { BasisShare = 0.34 } : model with { Prior = prior, IsingStrength = Strength },
            runs,
            options: Sids.Quick with
            {
                Draws = 40_000,
            }
        ).Maps[0];

        double slabScale = Math.Pow(3 * (errors[2] + errors[3]) / 2, 2);
        double[] slabs = [.. Grid(-4, 9, 40).Select(log => slabScale * Math.Exp(log))];
        var evidence = Enumerable
            .Range(0, Voxels)
            .Select(voxel => Evidence(x, [.. values.Where((_, i) => i % Voxels == voxel)], slabs))
            .ToArray();
        double[] priors = prior == ActivationPrior.Moran ? ProbitPatterns() : IsingPatterns();
        var cells = (
            from pattern in Enumerable.Range(0, 1 << Voxels)
            from k in Enumerable.Range(0, slabs.Length)
            let factor = Enumerable
                .Range(0, Voxels)
                .Aggregate(1.0, (product, voxel) => product * (Has(pattern, voxel) ? evidence[voxel][k].Factor : 1))
            select (Pattern: pattern, K: k, Mass: priors[pattern] * factor * Math.Pow(slabs[k], -2) * Math.Exp(-slabScale / slabs[k]))
        ).ToList();
        for (int voxel = 0; voxel < Voxels; voxel++)
        {
            var active = cells.Where(cell => Has(cell.Pattern, voxel)).ToList();
            double total = cells.Sum(cell => cell.Mass), p = active.Sum(cell => cell.Mass) / total, error = map.Mcse!.Volume()[voxel];
            Assert.InRange(error, 1e-5, 0.004);
            Check.WithinErrors(p, map.Probability!.Volume()[voxel], error, $"probability {voxel}");

            // The effect is taken to have as many effective draws as the indicator.
            Check.WithinErrors(
                active.Sum(cell => cell.Mass * evidence[voxel][cell.K].Mean) / total,
                map.Effect.Volume()[voxel],
                map.Sd.Volume()[voxel] * error / Math.Sqrt(p * (1 - p)),
                $"effect {voxel}"
            );
        }
    }

    [Fact]
    public void BatchMeansAreThoseOfTheDrawsAfterMerging()
    {
        var (draws, batches, running) = (
            Sample.Normals(2, 60, 1),
            new BatchMeans(chains: 2, rows: 1, columns: 1, draws: 18),
            new Tessera.Kernels.Memory.Matrix(2, 1)
        );
        for (int t = 0; t < 60; t++)
        {
            Vectors.AddScaled(running.Values, 1, draws.Column(t));
            if (t + 1 == batches.NextBatchEnd)
            {
                batches.EndBatch(running);
            }
        }

        Assert.Equal((60, 80), (batches.Draws, batches.NextCheck));
        var (mean, error, between) = batches.Of(0, 0);
        Check.Close([draws.Values.Average(), Math.Sqrt(Variance(10) / 12), Variance(30)], [mean, error, between]);

        double Variance(int length) =>
            MathNet.Numerics.Statistics.Statistics.Variance(draws.Values.Chunk(length).Select(batch => batch.Average()));
    }

    private static bool Has(int pattern, int voxel) => (pattern >> voxel & 1) == 1;

    private static IEnumerable<double> Grid(double low, double high, int count) =>
        Enumerable.Range(0, count).Select(i => low + (high - low) * (i + 0.5) / count);

    /// <summary>For each τ²: the Bayes factor of activation, and β's mean if active.</summary>
    private static (double Factor, double Mean)[] Evidence(double[] x, double[] y, double[] slabs)
    {
        var plain = new PlainVoxel(CreateMatrix.Dense(Times, 1, 1.0), CreateMatrix.Dense(Times, 1, x), CreateVector.Dense(y), [Times]);
        var cells = (
            from rho in Grid(-1.6, 1.8, 170)
            let white = plain.Filtered([rho])
            let response = white.Residuals(CreateVector.Dense(1, 0.0))
            let regressor = response - white.Residuals(CreateVector.Dense(1, 1.0))
            from log in Grid(-3, 3, 50)
            let mass = Math.Exp(-rho * rho / 2 - (Times - 1) * log / 2 - response * response / 2 / Math.Exp(log)) / white.Z.FrobeniusNorm()
            select (Mass: mass, Precision: regressor * regressor / Math.Exp(log), Slope: regressor * response / Math.Exp(log))
        ).ToList();
        return Array.ConvertAll(
            slabs,
            slab =>
            {
                var active = cells
                    .Select(cell =>
                        (
                            Mean: cell.Slope / (cell.Precision + 1 / slab),
                            Mass: cell.Mass
                                * Math.Exp(cell.Slope * cell.Slope / (cell.Precision + 1 / slab) / 2)
                                / Math.Sqrt(1 + slab * cell.Precision)
                        )
                    )
                    .ToList();
                return (
                    active.Sum(cell => cell.Mass) / cells.Sum(cell => cell.Mass),
                    active.Sum(cell => cell.Mass * cell.Mean) / active.Sum(cell => cell.Mass)
                );
            }
        );
    }

    private static double[] IsingPatterns() =>
        [
            .. Enumerable
                .Range(0, 1 << Voxels)
                .Select(pattern =>
                    Math.Pow(Probability / (1 - Probability), int.PopCount(pattern))
                    * Math.Exp(Strength / 4 * Graph.Lattice(2, 3).Edges.Count(edge => Has(pattern, edge.From) && Has(pattern, edge.To)))
                ),
        ];

    /// <summary>
    /// With κ integrated out, δ is Student's t with 100 degrees of freedom, scaled so that Mδ's mean variance is about 1.
    /// </summary>
    private static double[] ProbitPatterns()
    {
        // The patterns are the level and the slope along the slice, with equal penalties.
        var root = CreateMatrix.Dense(
            Voxels,
            2,
            (voxel, k) => Math.Sqrt(Voxels / 2.0) * (k == 0 ? 1 / Math.Sqrt(Voxels) : (voxel % 3 - 1) / 2.0)
        );
        var cells = (
            from a in Grid(-7, 7, 70)
            from b in Grid(-7, 7, 70)
            select (
                Mass: Math.Pow(1 + (a * a + b * b) / 100, -51),
                Chances: (root * CreateVector.Dense([a, b])).Map(mean => Gaussian.CDF(0, 1, mean + Gaussian.InvCDF(0, 1, Probability)))
            )
        ).ToList();
        return
        [
            .. Enumerable
                .Range(0, 1 << Voxels)
                .Select(pattern =>
                    cells.Sum(cell =>
                        cell.Chances.Index()
                            .Aggregate(cell.Mass, (product, one) => product * (Has(pattern, one.Index) ? one.Item : 1 - one.Item))
                    )
                ),
        ];
    }
}
