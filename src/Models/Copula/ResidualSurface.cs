using MathNet.Numerics.Interpolation;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Bootstrap;
using Tessera.Samplers.Cliques;

namespace Tessera.Models.Copula;

/// <summary>One cell of a <see cref="ResidualSurface"/>: a step of ρ, and 1/ν.</summary>
internal readonly record struct Cell(int Step, double Excess);

/// <summary>
/// The restricted normal likelihood of a Poisson fit's Pearson residuals, over ρ and ν. A residual is Poisson noise, plus its gamma
/// rate over √ν; and the rate is a multiple of the copula's z, plus a remainder that is taken as independent.
/// </summary>
/// <remarks>
/// At high ρ most of z is one shift of the whole map, which the fit absorbs. So the second axis is not ν, but the logarithm of the
/// variance that is left in the residuals. The likelihood is computed at a few nodes of each axis, and splines fill in the cells.
/// </remarks>
internal sealed class ResidualSurface
{
    private const int Lanes = 16, Levels = 128, RhoNodes = 24;

    private static readonly int[] Steps =
    [
        .. Enumerable.Range(0, RhoNodes).Select(k => (int)Math.Round(k * (CopulaGrid.Steps - 1.0) / (RhoNodes - 1))),
    ];
    private static readonly Matrix AlongRho = Spline(
        Array.ConvertAll(Steps, step => (double)step),
        [.. Enumerable.Range(0, CopulaGrid.Steps).Select(step => (double)step)]
    );
    private static readonly Matrix AlongLevels = Spline(
            [.. Enumerable.Range(0, Lanes).Select(k => k / (Lanes - 1.0))],
            [.. Enumerable.Range(0, Levels).Select(k => (k + 0.5) / Levels)]
        )
        .Transpose();

    private readonly CopulaGrid copula;
    private readonly GraphFactor factor;
    private readonly double[] means, weights;
    private readonly Matrix design, nodeExcesses, excesses;
    private readonly Matrix[] shared;

    /// <param name="memory">Owns it.</param>
    /// <param name="copula">The copula.</param>
    /// <param name="means">The fitted means.</param>
    /// <param name="axes">The design times their roots, with orthonormal columns.</param>
    /// <param name="residuals">The fit's, about whose variance the cells lie.</param>
    public ResidualSurface(Workspace memory, CopulaGrid copula, double[] means, Matrix axes, double[] residuals)
    {
        // One event where very few are expected would outweigh the map. Such a residual is shrunk, and made up with its expected square.
        double least = Math.Min(1, means.Average() / 10);
        (this.copula, this.means, weights) = (copula, means, Array.ConvertAll(means, mean => Math.Min(1, mean / least)));
        (factor, design) = (
            new(memory, copula.Pattern, Lanes),
            Matrix.Build(axes.Rows, axes.Columns, (i, j) => axes[i, j] * Math.Sqrt(weights[i]))
        );
        var atNodes = copula.Covariances(Steps, axes);
        shared = [.. Enumerable.Range(0, CopulaGrid.Steps).Select(step => Between(atNodes, step))];

        double variance = Math.Max(1, residuals.Zip(weights, (residual, weight) => weight * residual * residual).Sum() / weights.Sum());
        double noise = means
            .Zip(weights, (mean, weight) => weight * weight * (2 + (6 * variance * (variance - 1) + 1) / (variance * mean)))
            .Sum();

        // On a smooth map a few long waves make the variance, which then strays by a fifth however many areas there are.
        double reach = Math.Clamp(10 * Math.Sqrt(noise) / weights.Sum(), 0.8, 3),
            lowest = Math.Max(0, Math.Log(variance) - reach),
            highest = Math.Log(variance) + reach;
        double[] typical = [.. means.Order().Chunk((means.Length + 15) / 16).Select(group => group[group.Length / 2])];
        nodeExcesses = Matrix.Build(RhoNodes, Lanes, (k, lane) => Excess(Steps[k], lane / (Lanes - 1.0)));
        excesses = Matrix.Build(CopulaGrid.Steps, Levels, (step, level) => Excess(step, (level + 0.5) / Levels));
        ReachesPoisson = lowest == 0;

        double Excess(int step, double place)
        {
            double left = Math.Exp(double.Lerp(lowest, highest, place)) - 1, excess = left;
            double absorbed = (Enumerable.Range(0, axes.Columns).Sum(j => shared[step][j, j]) - axes.Columns) / (axes.Rows - axes.Columns);
            for (int round = 0; round < 6 && left > 0; round++)
            {
                excess = Math.Sqrt(
                    excess * left / (1 - absorbed * typical.Average(mean => Math.Pow(new GammaMargin(mean / excess).Correlation, 2)))
                );
            }

            return excess;
        }
    }

    /// <summary>Whether the first level of cells is next to no extra variation.</summary>
    public bool ReachesPoisson { get; }

    /// <summary>The covariance of z's projections on the axes.</summary>
    public Matrix Shared(int step) => shared[step];

    /// <summary>For each vector of residuals, a row for each step of ρ and a column for each level.</summary>
    public IEnumerable<Matrix> LogLikelihoods(IReadOnlyList<double[]> residuals, BootstrapSetting setting, bool reports)
    {
        using var memory = new Workspace(setting.Device);
        var likelihood = new RestrictedLikelihood(
            memory,
            factor,
            copula.Pattern,
            design,
            [.. residuals.Select(own => own.Zip(weights, (residual, weight) => residual * Math.Sqrt(weight)).ToArray())],
            Lanes
        );
        Matrix[] atNodes =
        [
            .. Steps.Select(
                (step, k) =>
                {
                    setting.Cancellation.ThrowIfCancellationRequested();
                    setting.Report(reports ? k * setting.Replicates / RhoNodes : 0);
                    var s = Matrix.Build(
                        means.Length,
                        Lanes,
                        (i, lane) =>
                            new GammaMargin(means[i] / nodeExcesses[k, lane]).Correlation * Math.Sqrt(weights[i] * nodeExcesses[k, lane])
                    );
                    var d = Matrix.Build(
                        means.Length,
                        Lanes,
                        (i, lane) => 1 + weights[i] * nodeExcesses[k, lane] - s[i, lane] * s[i, lane]
                    );
                    var (values, logDeterminant) = copula.Precision(step);
                    double[] madeUp =
                    [
                        .. Enumerable.Range(0, Lanes).Select(lane => weights.Select((weight, i) => (1 - weight) / d[i, lane]).Sum()),
                    ];
                    var own = likelihood.Evaluate(values, logDeterminant, s, d);
                    return Matrix.Build(own.Rows, Lanes, (r, lane) => own[r, lane] - madeUp[lane] / 2);
                }
            ),
        ];
        return residuals.Select(
            (_, r) =>
                setting.Device.Product(
                    AlongRho,
                    setting.Device.Product(Matrix.Build(RhoNodes, Lanes, (k, lane) => atNodes[k][r, lane]), AlongLevels)
                )
        );
    }

    /// <summary>A systematic sample of cells, in proportion to their likelihood.</summary>
    [MethodImpl(Hot)]
    public Cell[] Sample(Matrix logLikelihood, int count)
    {
        double greatest = logLikelihood.Values.Max();
        double[] masses = Array.ConvertAll(logLikelihood.Values, log => log > greatest - 20 ? Math.Exp(log - greatest) : 0);
        var (cells, gap, cell, passed) = (new Cell[count], masses.Sum() / count, 0, masses[0]);
        for (int k = 0; k < count; k++)
        {
            while (passed < (k + 0.5) * gap)
            {
                passed += masses[++cell];
            }

            cells[k] = new(cell / Levels, excesses.Values[cell]);
        }

        return cells;
    }

    private static Matrix Between(Matrix[] atNodes, int step)
    {
        int k = Math.Min(Array.FindLastIndex(Steps, own => own <= step), RhoNodes - 2);
        double share = (double)(step - Steps[k]) / (Steps[k + 1] - Steps[k]);
        return new(
            atNodes[k].Rows,
            atNodes[k].Columns,
            [.. atNodes[k].Values.Zip(atNodes[k + 1].Values, (below, above) => double.Lerp(below, above, share))]
        );
    }

    /// <summary>The matrix that takes values at nodes to a natural spline's at some points.</summary>
    private static Matrix Spline(double[] nodes, double[] points)
    {
        CubicSpline[] bumps =
        [
            .. nodes.Select(node => CubicSpline.InterpolateNaturalSorted(nodes, Array.ConvertAll(nodes, other => other == node ? 1.0 : 0))),
        ];
        return Matrix.Build(points.Length, nodes.Length, (i, k) => bumps[k].Interpolate(points[i]));
    }
}
