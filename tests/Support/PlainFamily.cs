using MathNet.Numerics.Distributions;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

/// <summary>Each family as a textbook has it, on MathNet's distributions: the reference for the kernels and samplers.</summary>
internal sealed record PlainFamily(
    Func<double, double> InverseLink, Func<double, double, double, double, double> LogDensity, Func<Random, double, double, double, double> Draw)
{
    /// <summary>Densities take (y, mean, trials, dispersion); draws take (random, mean, trials, dispersion).</summary>
    public static PlainFamily Of(Family family) => family.Name switch
    {
        "gaussian" => new(
            eta => eta,
            (y, mean, _, precision) => Gaussian.PDFLn(mean, 1 / Math.Sqrt(precision), y),
            (random, mean, _, precision) => Gaussian.Sample(random, mean, 1 / Math.Sqrt(precision))),
        "bernoulli" or "binomial" => new(
            eta => 1 / (1 + Math.Exp(-eta)),
            (y, mean, trials, _) => Binomial.PMFLn(mean, (int)trials, (int)y),
            (random, mean, trials, _) => Binomial.Sample(random, mean, (int)trials)),
        "poisson" => new(Math.Exp, (y, mean, _, _) => Poisson.PMFLn(Math.Clamp(mean, 1e-300, 1e300), (int)y), (random, mean, _, _) => Poisson.Sample(random, mean)),
        _ => throw new ArgumentException($"Write a plain reference for the {family} family."),
    };

    /// <summary>A family by its name and link, as in "binomial logit".</summary>
    public static Family Named(string name) => Family.Parse(name.Split(' ')[0], name.Split(' ')[1]);

    public static IEnumerable<string> Names => Family.All.Select(family => $"{family.Name} {family.Link}");

    public static bool HasDispersion(Family family) => family.Dispersion(null, new(1, 1)) is not null;

    public static double ReportedDispersion(string name, double dispersion) => IsSd(name) ? 1 / Math.Sqrt(dispersion) : dispersion;

    public static double DispersionFromReported(string name, double reported) => IsSd(name) ? 1 / (reported * reported) : reported;

    public double LogLikelihood(double y, double eta, double trials, double dispersion) => LogDensity(y, InverseLink(eta), trials, dispersion);

    private static bool IsSd(string name) => name.EndsWith(".sd", StringComparison.Ordinal);
}
