using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

/// <summary>Each family as a textbook has it, on MathNet's distributions: the reference for the kernels and samplers.</summary>
internal sealed record PlainFamily(
    Func<double, double> InverseLink,
    Func<double, double, double, double, double> LogDensity,
    Func<Random, double, double, double, double> Draw
)
{
    /// <summary>Fisher's information about η, from the mean, trials and dispersion, where the product uses it for the curvature.</summary>
    public Func<double, double, double, double>? Information { get; init; }

    /// <summary>The log density from (y, η, trials), where the mean would round to 1.</summary>
    public Func<double, double, double, double>? AtPredictor { get; init; }

    /// <summary>
    /// Densities take (y, mean, trials, dispersion); draws take (random, mean, trials, dispersion). A Tweedie's trials are its power. A
    /// family with two parts gives the one that is present.
    /// </summary>
    public static PlainFamily Of(Family family) =>
        ((family as TwoPartFamily)?.Present ?? family).Name switch
        {
            "gaussian" => new(
                eta => eta,
                (y, mean, _, precision) => Gaussian.PDFLn(mean, 1 / Math.Sqrt(precision), y),
                (random, mean, _, precision) => Gaussian.Sample(random, mean, 1 / Math.Sqrt(precision))
            ),
            "student-t" => new(
                eta => eta,
                (y, mean, _, precision) => StudentT.PDFLn(mean, 1 / Math.Sqrt(precision), 4, y),
                (random, mean, _, precision) => StudentT.Sample(random, mean, 1 / Math.Sqrt(precision), 4)
            )
            {
                Information = (_, _, precision) => precision * 5 / 7,
            },
            "negative-binomial" => new(
                Math.Exp,
                (y, mean, _, size) => NegativeBinomial.PMFLn(size, size / (size + mean), (int)y),
                (random, mean, _, size) => Poisson.Sample(random, Gamma.Sample(random, size, size / mean))
            ),
            "gamma" => new(
                Math.Exp,
                (y, mean, _, shape) => Gamma.PDFLn(shape, shape / mean, y),
                (random, mean, _, shape) => Gamma.Sample(random, shape, shape / mean)
            ),
            "beta" => new(
                SpecialFunctions.Logistic,
                (y, mean, _, precision) => Beta.PDFLn(mean * precision, (1 - mean) * precision, y),
                (random, mean, _, precision) =>
                    Math.Clamp(Beta.Sample(random, mean * precision, (1 - mean) * precision), 1e-300, Math.BitDecrement(1))
            )
            {
                Information = (mean, _, precision) =>
                    Math.Pow(precision * mean * (1 - mean), 2) * (Trigamma(mean * precision) + Trigamma((1 - mean) * precision)),
            },
            "weibull" => new(
                Math.Exp,
                (y, scale, _, shape) => MathNet.Numerics.Distributions.Weibull.PDFLn(shape, scale, y),
                (random, scale, _, shape) => MathNet.Numerics.Distributions.Weibull.Sample(random, shape, scale)
            ),
            "lognormal" => new(
                Math.Exp,
                (y, median, _, precision) => LogNormal.PDFLn(Math.Log(median), 1 / Math.Sqrt(precision), y),
                (random, median, _, precision) => LogNormal.Sample(random, Math.Log(median), 1 / Math.Sqrt(precision))
            ),
            "beta-binomial" => new(
                SpecialFunctions.Logistic,
                (y, mean, trials, precision) => SpecialFunctions.BinomialLn((int)trials, (int)y)
                    + SpecialFunctions.BetaLn(y + mean * precision, trials - y + (1 - mean) * precision)
                    - SpecialFunctions.BetaLn(mean * precision, (1 - mean) * precision),
                (random, mean, trials, precision) =>
                    Binomial.Sample(random, Beta.Sample(random, mean * precision, (1 - mean) * precision), (int)trials)
            )
            {
                Information = (mean, trials, precision) => trials * mean * (1 - mean) / (1 + (trials - 1) / (1 + precision)),
            },
            "tweedie" => new(Math.Exp, TweedieLogDensity, TweedieDraw),
            "bernoulli" or "binomial" or "ordinal" => new(
                family.Link switch
                {
                    "probit" => eta => Gaussian.CDF(0, 1, eta),
                    "cloglog" => eta => -SpecialFunctions.Expm1(-Math.Exp(eta)),
                    _ => SpecialFunctions.Logistic,
                },
                (y, mean, trials, _) => Binomial.PMFLn(mean, (int)trials, (int)y),
                (random, mean, trials, _) => Binomial.Sample(random, mean, (int)trials)
            )
            {
                AtPredictor = family.Link == "cloglog" ? CloglogLogDensity : null,
            },
            "poisson" => new(
                Math.Exp,
                (y, mean, _, _) => Poisson.PMFLn(Math.Clamp(mean, 1e-300, 1e300), (int)y),
                // MathNet's draw is 32-bit, and never returns for a mean beyond that.
                (random, mean, _, _) => mean < 1e8 ? Poisson.Sample(random, mean) : CountDraws.Poisson(random, mean)
            ),
            _ => throw new ArgumentException($"Write a plain reference for the {family} family."),
        };

    /// <summary>It has the name of a family that is built in, as a host app's may.</summary>
    public static Family Custom { get; } = new CustomFamily<Weibull>("weibull", "log") { DispersionName = "shape" };

    /// <summary>A family by its name and link, as in "binomial logit".</summary>
    public static Family Named(string name) => name == "custom" ? Custom : Family.Parse(name.Split(' ')[0], name.Split(' ')[1]);

    public static IEnumerable<string> Names => Family.All.Select(family => $"{family.Name} {family.Link}").Append("custom");

    /// <summary>The probability of a hurdle or zero-inflated count.</summary>
    public static double TwoPart(Family family, double y, double eta, double presence)
    {
        double pi = SpecialFunctions.Logistic(presence),
            lambda = Math.Exp(Math.Clamp(eta, -15, 50)),
            poisson = Poisson.PMF(lambda, (int)y);
        return family == Family.HurdlePoisson
            ? (y == 0 ? 1 - pi : pi * poisson / -SpecialFunctions.Expm1(-lambda))
            : (y == 0 ? 1 - pi : 0) + pi * poisson;
    }

    public static double ReportedDispersion(string name, double dispersion) => IsSd(name) ? 1 / Math.Sqrt(dispersion) : dispersion;

    public static double DispersionFromReported(string name, double reported) => IsSd(name) ? 1 / (reported * reported) : reported;

    public double LogLikelihood(double y, double eta, double trials, double dispersion) =>
        AtPredictor?.Invoke(y, eta, trials) ?? LogDensity(y, InverseLink(eta), trials, dispersion);

    private static bool IsSd(string name) =>
        name.EndsWith(".sd", StringComparison.Ordinal) || name.EndsWith("student-t.scale", StringComparison.Ordinal);

    private static double CloglogLogDensity(double y, double eta, double trials) =>
        SpecialFunctions.BinomialLn((int)trials, (int)y) + y * Math.Log(-SpecialFunctions.Expm1(-Math.Exp(eta))) - (trials - y) * Math.Exp(
            eta);

    private static (double Events, double Shape, double Rate) PoissonSum(double mean, double power, double precision) =>
        (precision * Math.Pow(mean, 2 - power) / (2 - power), (2 - power) / (power - 1),
            precision * Math.Pow(mean, 1 - power) / (power - 1));

    private static double TweedieLogDensity(double y, double mean, double power, double precision)
    {
        var (events, shape, rate) = PoissonSum(mean, power, precision);
        double[] terms = [.. Enumerable.Range(1, y == 0 ? 0 : 120).Select(j => Poisson.PMFLn(events, j) + Gamma.PDFLn(j * shape, rate, y))];
        double highest = terms.DefaultIfEmpty().Max();
        return y == 0 ? -events : highest + Math.Log(terms.Sum(term => Math.Exp(term - highest)));
    }

    private static double TweedieDraw(Random random, double mean, double power, double precision)
    {
        var (events, shape, rate) = PoissonSum(mean, power, precision);
        return Sample.Sum(Poisson.Sample(random, events), _ => Gamma.Sample(random, shape, rate));
    }

    private static double Trigamma(double x) => (SpecialFunctions.DiGamma(x + 1e-5) - SpecialFunctions.DiGamma(x - 1e-5)) / 2e-5;
}

/// <summary>A family as a host app would write it.</summary>
internal readonly struct Weibull : ICustomDistribution
{
    public static T LogDensity<T>(T y, T eta, T dispersion, T trials) where T : struct, IReal<T>
    {
        T z = dispersion * (T.Log(y) - eta);
        return T.Log(dispersion / y) + z - T.Exp(z);
    }

    public static double Draw(Random random, double mean, double dispersion, double trials) =>
        mean * Math.Pow(-Math.Log(1 - random.NextDouble()), 1 / dispersion);
}
