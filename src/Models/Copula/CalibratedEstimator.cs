using Tessera.Samplers.Algebra;
using Tessera.Samplers.Bootstrap;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.State;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Models.Copula;

/// <summary>
/// The default for covariance selection. β is the Poisson fit's. The likelihood of its residuals is taken as a distribution of ρ and ν,
/// which also gives one of β. Residuals are not normal, so a parametric bootstrap finds where the truth falls in each of those
/// distributions, and they are moved and widened to suit (Beran's prepivoting, 1987).
/// </summary>
internal sealed class CalibratedEstimator
{
    public const string Method = "the restricted likelihood of a Poisson fit's residuals, calibrated by a parametric bootstrap";

    private const int CellsOfData = 20_000, CellsOfReplicate = 400;

    /// <summary>Half the 95% point of χ² on one degree of freedom.</summary>
    private const double Plausible = 1.92;

    private readonly CopulaGrid copula;
    private readonly BootstrapSetting setting;
    private readonly PoissonRefits refits;
    private readonly PoissonFit observed;
    private readonly ResidualSurface surface;
    private readonly Matrix root;
    private readonly double[] means, plainVariances;
    private readonly double[][] sharedVariances;

    public CalibratedEstimator(Workspace memory, AreaData data, CopulaGrid copula, BootstrapSetting setting)
    {
        (this.copula, this.setting, refits) = (copula, setting, new(memory, data.X, data.Offset, BootstrapSetting.Lanes));
        (double[] start, root) = data.PlainFit(setting.Device, Family.Poisson, setting.Cancellation);
        observed = refits.Fit(Matrix.Build(data.Count, BootstrapSetting.Lanes, (i, _) => data.Y[i]), start)[0];
        means = data.Means(observed.Coefficients);
        var axes = setting.Device.Product(Matrix.Build(data.Count, start.Length, (i, j) => Math.Sqrt(means[i]) * data.X[i, j]), root);
        surface = new(memory, copula, means, axes, observed.Residuals);
        double[][] rows = [.. root.Values.Chunk(root.Columns)];
        plainVariances = Array.ConvertAll(rows, row => Vectors.Dot(row, row));
        sharedVariances =
        [
            .. Enumerable
                .Range(0, CopulaGrid.Steps)
                .Select(step => Array.ConvertAll(rows, row => Vectors.Dot(row, surface.Shared(step).Apply(row)))),
        ];
    }

    public CopulaResult Fit()
    {
        var likelihood = surface.LogLikelihoods([observed.Residuals], setting, reports: false).Single();
        var (cells, random) = (
            surface.Sample(likelihood, Math.Max(CellsOfData, setting.Replicates)),
            new HostRandom(RandomUse.Start.Stream(setting.Seed))
        );
        random.Shuffle(cells);
        var places = Calibrate(
            new(
                cells.Select(cell => cell.Step).Order().ElementAt(cells.Length / 2),
                cells.Select(cell => cell.Excess).Order().ElementAt(cells.Length / 2)
            )
        );
        double[] nus = Moved([.. cells.Select(cell => 1 / cell.Excess)], places[^2]);
        double[] rhos = Moved([.. cells.Select(cell => Math.Abs(copula.Rho(cell.Step + random.NextDouble() - 0.5)))], places[^1]);
        var roots = cells
            .Select(cell => cell.Step)
            .Distinct()
            .ToDictionary(step => step, step => DenseCholesky.Factor(surface.Shared(step)).Lower);
        double[][] draws =
        [
            .. cells.Select(
                double[] (cell, k) =>
                {
                    double[] error = Normals();
                    Vectors.AddScaled(error, Math.Sqrt(cell.Excess), roots[cell.Step].Apply(Normals()));
                    return [.. root.Apply(error).Select((own, j) => observed.Coefficients[j] + places[j].Spread * own), nus[k], rhos[k]];
                }
            ),
        ];
        double[] profile = [.. likelihood.Values.Chunk(likelihood.Columns).Select(row => row.Max())];
        var result = CopulaResult.FromDraws(
            [.. observed.Coefficients, Median(nus), Median(rhos)],
            draws,
            profile.Select((height, step) => (copula.Rho(step), height))
        );
        NoteBoundaries(
            result.Estimates,
            profile,
            isPoisson: surface.ReachesPoisson && likelihood.Column(0).Max() > profile.Max() - Plausible
        );
        return result with { Draws = Matrix.FromRows(draws[..setting.Replicates]) };

        double[] Normals() => Array.ConvertAll(plainVariances, _ => Gaussian.Sample(random, 0, 1));

        static double Median(double[] values) => values.Order().ElementAt(values.Length / 2);
    }

    /// <summary>
    /// The same draws, with their normal scores moved and spread. The move is itself uncertain, so it takes neither end of the
    /// interval inwards.
    /// </summary>
    private static double[] Moved(double[] draws, (double Centre, double Spread) place)
    {
        int[] order = [.. Enumerable.Range(0, draws.Length).OrderBy(k => draws[k])];
        return Array.ConvertAll(
            EliminationTree.Inverse(order),
            rank =>
            {
                double score = Gaussian.InvCDF(0, 1, (rank + 0.5) / draws.Length),
                    spread = place.Spread + Math.Max(0, -place.Centre * Math.Sign(score)) / 1.96;
                return draws[order[Math.Min(draws.Length - 1, (int)(draws.Length * Gaussian.CDF(0, 1, place.Centre + spread * score)))]];
            }
        );
    }

    /// <summary>
    /// The centre and spread of the truth's normal score in each replicate's distribution of each parameter. A spread below 1 is
    /// not used: where the data say little, it shows only that this truth is in the middle of the range.
    /// </summary>
    private (double Centre, double Spread)[] Calibrate(Cell truth)
    {
        const double Least = 0.5 / CellsOfReplicate;
        var counts = new GammaPoissonCounts(means, 1 / truth.Excess);
        var shares = Matrix.FromRows(
            setting.RepeatTogether(batches =>
            {
                var fits = batches
                    .SelectMany(batch => refits.Fit(counts.Draw(copula, truth.Step, setting.Seed, batch), observed.Coefficients))
                    .ToList();
                return surface
                    .LogLikelihoods([.. fits.Select(fit => fit.Residuals)], setting, reports: true)
                    .Zip(fits, (likelihood, fit) => SharesBelow(truth, likelihood, fit));
            })
        );
        return
        [
            .. Enumerable
                .Range(0, shares.Columns)
                .Select(j =>
                {
                    // Scores are censored at the ends of the sample, so quantiles are used.
                    double[] scores =
                    [
                        .. shares.Column(j).Select(share => Gaussian.InvCDF(0, 1, Math.Clamp(share, Least, 1 - Least))).Order(),
                    ];
                    return (
                        OrderStatistics.Quantile(scores, 0.5),
                        Math.Max(
                            1,
                            (OrderStatistics.Quantile(scores, 0.9) - OrderStatistics.Quantile(scores, 0.1))
                                / (2 * Gaussian.InvCDF(0, 1, 0.9))
                        )
                    );
                }),
        ];
    }

    /// <summary>How much of a replicate's distribution of each parameter is below the truth.</summary>
    private double[] SharesBelow(Cell truth, Matrix likelihood, PoissonFit fit)
    {
        var cells = surface.Sample(likelihood, CellsOfReplicate);
        return
        [
            .. fit.Coefficients.Select((value, j) => cells.Average(cell =>
                Gaussian.CDF(value, Math.Sqrt(plainVariances[j] + cell.Excess * sharedVariances[cell.Step][j]), observed.Coefficients[j]))),
            cells.Average(cell => (1.0 + Math.Sign(cell.Excess - truth.Excess)) / 2),
            cells.Average(cell => (1.0 + Math.Sign(truth.Step - cell.Step)) / 2),
        ];
    }

    /// <summary>
    /// A distribution's quantiles never reach the end of its range. The interval does where the likelihood is still high there.
    /// </summary>
    private void NoteBoundaries(Matrix estimates, double[] profile, bool isPoisson)
    {
        int rho = estimates.Rows - 1;
        bool mayBeZero = isPoisson || profile[0] > profile.Max() - Plausible,
            mayBeOne = isPoisson || profile[^1] > profile.Max() - Plausible;
        (estimates[rho, 2], estimates[rho, 3]) = (mayBeZero ? 0 : estimates[rho, 2], mayBeOne ? 1 : estimates[rho, 3]);
        if (isPoisson)
        {
            estimates[rho - 1, 3] = double.PositiveInfinity;
            setting.Notes.Warn(
                "The counts may vary no more than Poisson ones: copula.nu has no upper limit, and the data say nothing of copula.rho."
            );
        }
        else if (profile[0] == profile.Max())
        {
            setting.Notes.Warn("copula.rho is most likely at the end of its range: neighbours are no more alike than other areas.");
        }
        else if (mayBeOne)
        {
            setting.Notes.Warn(
                "copula.rho may be at the end of its range, near 1. That shifts the whole map, which cannot be told from the intercept, so the intercept's interval is wide."
            );
        }
    }
}
