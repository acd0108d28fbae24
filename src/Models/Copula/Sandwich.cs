using MathNet.Numerics;
using MathNet.Numerics.Interpolation;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Models.Copula;

/// <summary>What the two published copula estimators share. Their parameters are whitened coefficients, any ln ν, and Φ⁻¹(ρ).</summary>
/// <param name="copula">The copula.</param>
/// <param name="plain">The Poisson fit, about which the coefficients are whitened.</param>
internal sealed class Sandwich(CopulaGrid copula, (double[] Coefficients, Matrix Root) plain)
{
    private const int Window = 6;

    public static int[] AllSteps { get; } = [.. Enumerable.Range(0, CopulaGrid.Steps)];

    public Matrix Root => plain.Root;

    public static double Probit(double p) => Gaussian.InvCDF(0, 1, Math.Clamp(p, 1e-15, 1 - 1e-15));

    public double[] Coefficients(double[] parameters) =>
        [.. plain.Root.Apply(parameters.AsSpan(0, plain.Root.Rows)).Zip(plain.Coefficients, (change, start) => start + change)];

    /// <summary>The copula's log density in Φ⁻¹(ρ), by a spline through the steps near <paramref name="rho"/>.</summary>
    public Func<double, double> Near(double[] z, double rho)
    {
        int[] steps = [.. Enumerable.Range(Math.Clamp(copula.Nearest(rho) - Window / 2, 0, CopulaGrid.Steps - Window - 1), Window + 1)];
        var spline = CubicSpline.InterpolateNaturalSorted(Array.ConvertAll(steps, step => copula.Rho(step)), copula.LogDensities(z, steps));
        return probit => spline.Interpolate(Gaussian.CDF(0, 1, probit));
    }

    /// <summary>The ρ, between the first step above zero and the last, at which a spline through a profile is highest.</summary>
    public double Best(double[] profile)
    {
        var spline = CubicSpline.InterpolateNaturalSorted(Array.ConvertAll(AllSteps, step => copula.Rho(step)), profile);
        int peak = profile.Index().Skip(1).MaxBy(step => step.Item).Index;
        return Generate
            .LinearSpaced(2001, copula.Rho(Math.Max(1, peak - 1)), copula.Rho(Math.Min(CopulaGrid.Steps - 1, peak + 1)))
            .MaxBy(spline.Interpolate);
    }

    /// <summary>
    /// Normal intervals with covariance H⁻¹JH⁻¹, where J is the mean square of the scores of simulated data (Hughes 2015).
    /// </summary>
    public CopulaResult Intervals(
        double[] estimate,
        Matrix inverseCurvature,
        List<double[]> scores,
        double[] profile,
        BootstrapSetting setting
    )
    {
        var (size, known, random) = (estimate.Length, plain.Root.Rows, new HostRandom(RandomUse.Start.Stream(setting.Seed)));
        var covariance = setting.Device.Congruence(
            inverseCurvature,
            Matrix.Build(size, size, (j, k) => scores.Average(score => score[j] * score[k]))
        );
        var ofCoefficients = setting.Device.Congruence(plain.Root, Matrix.Build(known, known, (j, k) => covariance[j, k]));
        var root = DenseCholesky.Factor(covariance).Lower;
        double[] values = Reported(estimate),
            sds = [.. estimate.Select((_, j) => Math.Sqrt(j < known ? ofCoefficients[j, j] : covariance[j, j]))];
        var estimates = Matrix.FromRows(
            [
                .. values.Select(
                    double[] (value, j) =>
                        j < known
                            ? [value, sds[j], value - 1.96 * sds[j], value + 1.96 * sds[j]]
                            :
                            [
                                value,
                                sds[j] * (j == size - 1 ? Gaussian.PDF(0, 1, estimate[j]) : value),
                                Back(j, estimate[j] - 1.96 * sds[j]),
                                Back(j, estimate[j] + 1.96 * sds[j]),
                            ]
                ),
            ]
        );
        if (copula.Nearest(values[^1]) is 1 or CopulaGrid.Steps - 1)
        {
            (estimates[size - 1, 1], estimates[size - 1, 2], estimates[size - 1, 3]) = (double.NaN, 0, 1);
            setting.Notes.Warn(
                "copula.rho is at the end of its range, where this estimator has no interval for it. The default estimator has."
            );
        }

        var draws = scores.Select(_ =>
            Reported(
                [.. root.Apply([.. estimate.Select(_ => Gaussian.Sample(random, 0, 1))]).Zip(estimate, (error, centre) => centre + error)]
            )
        );
        return new(
            estimates,
            Matrix.FromRows([.. draws]),
            CopulaResult.Relative(AllSteps.Select(step => (copula.Rho(step), profile[step])))
        );

        double Back(int j, double value) => j == size - 1 ? Gaussian.CDF(0, 1, value) : Math.Exp(value);

        double[] Reported(double[] parameters) =>
            [.. Coefficients(parameters), .. parameters.Select((value, j) => Back(j, value)).Skip(known)];
    }
}
