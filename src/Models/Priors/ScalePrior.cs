namespace Tessera.Models;

/// <summary>The prior of a variance, stated for the precision τ or for the standard deviation τ^(−½).</summary>
internal sealed class ScalePrior
{
    private readonly Prior prior;

    private ScalePrior(Prior prior) => this.prior = prior;

    /// <summary>The density of ln τ, Jacobian included.</summary>
    public HyperPrior OfLogPrecision => prior.Kind switch
    {
        "gamma" => new(Slope: prior["shape"], Rate: prior["rate"], Power: 1),
        "halfnormal" => new(Slope: -0.5, Rate: 0.5 / (prior["sd"] * prior["sd"]), Power: -1),
        _ => new(Slope: -0.5, Rate: prior["rate"], Power: -0.5),
    };

    public static ScalePrior OnPrecision(Prior prior, string owner) => new(prior.Require($"{owner}'s precision", "gamma"));

    public static ScalePrior OnSd(Prior prior, string owner) => new(prior.Require($"{owner}'s sd", "halfnormal", "exponential"));

    /// <summary>A gamma prior is taken to be on the precision, and any other on the standard deviation.</summary>
    public static ScalePrior OnEither(Prior prior, string owner) =>
        new(prior.Require(owner, "gamma", "halfnormal", "exponential"));

    /// <summary>"moran.precision ~ gamma(…)".</summary>
    public string Describe(string owner) => $"{owner}.{(prior.Kind == "gamma" ? "precision" : "sd")} ~ {prior}";
}
