using Tessera.Samplers.Algebra;
using static MathNet.Numerics.SpecialFunctions;

namespace Tessera.Models.Copula;

/// <summary>
/// Musgrove's (2016, §3.4) estimator: β and ν from the margins alone, and then ρ from the copula's density at each rate's mode.
/// </summary>
internal sealed class TwoStageEstimator(AreaData data, CopulaGrid copula, BootstrapSetting setting)
{
    public const string Method = "two stages as published, with sandwich intervals";

    private const double HighestNu = 200;

    private readonly Sandwich sandwich = new(copula, data.PlainFit(setting.Device, Family.Poisson, setting.Cancellation));

    public CopulaResult Fit()
    {
        double[] margins = Newton.Maximise(LogLikelihood, at => Score(data.Y, at), new double[data.X.Columns + 1]),
            means = data.Means(sandwich.Coefficients(margins));
        double nu = Math.Exp(margins[^1]);
        if (nu > HighestNu)
        {
            throw new TesseraInputException(
                "The counts vary no more than Poisson ones, and the published estimator then has no finite answer. Use the default estimator."
            );
        }

        if (data.Y.Where((y, i) => y + nu * means[i] <= 1).Count() is > 0 and int low)
        {
            setting.Notes.Notice($"In {Wording.Count(low, "area")} with no events the rate's mode is zero, so its mean was used.");
        }

        double[] z = Normals(data.Y, means, nu), profile = copula.LogDensities(z, Sandwich.AllSteps);
        double rho = sandwich.Best(profile), probit = Sandwich.Probit(rho);
        var (counts, step) = (new GammaPoissonCounts(means, nu), copula.Nearest(rho));
        var scores = setting.Repeat(batch => counts.Draw(copula, step, setting.Seed, batch).Transpose().Values.Chunk(data.Count)
            .Select(double[] (y) => [.. Score(y, margins), .. Slope(Normals(y, means, nu), [probit])]));

        // Each stage has its own curvature.
        Matrix first = Newton.InverseCurvature(at => Score(data.Y, at), margins),
            second = Newton.InverseCurvature(at => Slope(z, at), [probit]);
        var both = Matrix.Build(
            first.Rows + 1,
            first.Rows + 1,
            (j, k) =>
                Math.Max(j, k) < first.Rows ? first[j, k]
                : j == k ? second[0, 0]
                : 0
        );
        return sandwich.Intervals([.. margins, probit], both, scores, profile, setting);

        double[] Slope(double[] normals, double[] at) =>
            sandwich.Near(normals, rho) is var density ? Newton.Differences(x => density(x[0]), at) : [];
    }

    private static double[] Normals(double[] y, double[] means, double nu) => [.. y.Zip(means, (count, mean) =>
        Sandwich.Probit(GammaLowerRegularized(nu * mean, nu * (count + nu * mean - (count + nu * mean > 1 ? 1 : 0)) / (1 + nu))))];

    private double LogLikelihood(double[] at)
    {
        double nu = Math.Exp(at[^1]);
        return nu > 10 * HighestNu
            ? double.NegativeInfinity
            : data
                .Y.Zip(
                    data.Means(sandwich.Coefficients(at)),
                    (y, mean) => GammaLn(y + nu * mean) - GammaLn(nu * mean) + nu * mean * at[^1] - (y + nu * mean) * Math.Log(1 + nu)
                )
                .Sum();
    }

    [MethodImpl(Hot)]
    private double[] Score(double[] y, double[] at)
    {
        double nu = Math.Exp(at[^1]), inNu = 0;
        double[] means = data.Means(sandwich.Coefficients(at)), slopes = new double[data.X.Columns];
        for (int i = 0; i < y.Length; i++)
        {
            double shape = nu * means[i], inPredictor = shape * (DiGamma(y[i] + shape) - DiGamma(shape) + Math.Log(nu / (1 + nu)));
            Vectors.AddScaled(slopes, inPredictor, data.X.Row(i));
            inNu += inPredictor + nu * (means[i] - y[i]) / (1 + nu);
        }

        return [.. sandwich.Root.Transpose().Apply(slopes), inNu];
    }
}
