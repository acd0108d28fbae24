using Tessera.Samplers.State;
using static MathNet.Numerics.SpecialFunctions;

namespace Tessera.Models.Copula;

/// <summary>
/// Hughes's (2015) copCAR with Poisson margins. The distributional transform puts each count at the middle of its step in the
/// distribution function.
/// </summary>
internal sealed class TransformEstimator(AreaData data, CopulaGrid copula, BootstrapSetting setting)
{
    public const string Method = "the distributional transform's approximate likelihood, with sandwich intervals";

    private readonly Sandwich sandwich = new(copula, data.PlainFit(setting.Device, Family.Poisson, setting.Cancellation));

    public CopulaResult Fit()
    {
        double[] whitened = new double[data.X.Columns], profile = [];
        double rho = -1;
        for (int round = 0; round < 50; round++)
        {
            setting.Cancellation.ThrowIfCancellationRequested();
            profile = copula.LogDensities(Normals(data.Y, Means(whitened)), Sandwich.AllSteps);
            (double last, rho) = (rho, sandwich.Best(profile));
            if (Math.Abs(rho - last) < 1e-5)
            {
                break;
            }

            whitened = Newton.Maximise(Given, at => Newton.Differences(Given, at), whitened);
        }

        double[] estimate = [.. whitened, Sandwich.Probit(rho)], means = Means(whitened);
        if (means.Average() < 5)
        {
            setting.Notes.Warn("The distributional transform is poor for counts this small. Use the default dependence.");
        }

        // Poisson margins make this about 1, with a standard error of √(2/n) if areas are independent.
        double dispersion = data.Y.Zip(means, (y, mean) => (y - mean) * (y - mean) / mean).Sum() / (data.Count - data.X.Columns);
        if (dispersion > 1 + Math.Max(0.25, 3 * Math.Sqrt(2.0 / data.Count)))
        {
            setting.Notes.Warn(
                $"The counts vary {Wording.Rounded(dispersion, 2)} times as much as Poisson ones. This model cannot allow for that, "
                    + "so its intervals are too narrow, and copula.rho is not to be trusted. Use the default dependence."
            );
        }

        var scores = setting.Repeat(batch =>
            copula
                .Draw(copula.Nearest(rho), RandomUse.FieldProposal.Stream(setting.Seed, batch))
                .Transpose()
                .Values.Chunk(data.Count)
                .Select(z => z.Zip(means, Count).ToArray())
                .Select(y => Newton.Differences(at => LogLikelihood(y, at, rho), estimate))
        );
        var inverseCurvature = Newton.InverseCurvature(at => Newton.Differences(near => LogLikelihood(data.Y, near, rho), at), estimate);
        return sandwich.Intervals(estimate, inverseCurvature, scores, profile, setting);

        double Given(double[] at) => LogLikelihood(data.Y, [.. at, Sandwich.Probit(rho)], rho);
    }

    /// <summary>The Poisson quantile at Φ(z), sought from its normal approximation.</summary>
    internal static double Count(double z, double mean)
    {
        double p = MathNet.Numerics.Distributions.Normal.CDF(0, 1, Math.Min(z, 7)),
            count = Math.Max(0, Math.Floor(mean + z * Math.Sqrt(mean)));
        while (count > 0 && GammaUpperRegularized(count, mean) >= p)
        {
            count--;
        }

        while (GammaUpperRegularized(count + 1, mean) < p)
        {
            count++;
        }

        return count;
    }

    private static double LogMass(double y, double mean) => y * Math.Log(mean) - mean - GammaLn(y + 1);

    /// <summary>From the nearer tail, which keeps its digits.</summary>
    private static double[] Normals(double[] y, double[] means) =>
        [
            .. y.Zip(
                means,
                (count, mean) =>
                    Math.Exp(LogMass(count, mean)) / 2 is var half && count < mean
                        ? Sandwich.Probit(GammaUpperRegularized(count + 1, mean) - half)
                        : -Sandwich.Probit(GammaLowerRegularized(count + 1, mean) + half)
            ),
        ];

    private double[] Means(double[] at) => data.Means(sandwich.Coefficients(at));

    private double LogLikelihood(double[] y, double[] at, double nearRho)
    {
        double[] means = Means(at);
        return y.Zip(means, LogMass).Sum() + sandwich.Near(Normals(y, means), nearRho)(at[^1]);
    }
}
