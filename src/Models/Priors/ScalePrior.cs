namespace Tessera.Models;

/// <summary>The prior of a variance, stated for the precision τ or for the standard deviation τ^(−½).</summary>
internal sealed class ScalePrior
{
    private readonly Prior stated;
    private readonly Prior prior;

    /// <param name="stated">The prior as the user gave it.</param>
    /// <param name="typicalSd">The effect's typical standard deviation when τ = 1.</param>
    private ScalePrior(Prior stated, double typicalSd)
    {
        // A penalised-complexity prior (Simpson et al. 2017) is exponential in the effect's own standard deviation.
        this.stated = stated;
        prior = stated.Kind == "pc" ? Prior.Exponential(-Math.Log(stated["alpha"]) / stated["u"] * typicalSd) : stated;
    }

    /// <summary>The density of ln τ, Jacobian included.</summary>
    public HyperPrior OfLogPrecision => prior.Kind switch
    {
        "gamma" => new(Slope: prior["shape"], Rate: prior["rate"], Power: 1),
        "halfnormal" => new(Slope: -0.5, Rate: 0.5 / (prior["sd"] * prior["sd"]), Power: -1),
        _ => new(Slope: -0.5, Rate: prior["rate"], Power: -0.5),
    };

    /// <summary>The one of two priors that was given, or else the fallback.</summary>
    public static ScalePrior Choose(Prior? onPrecision, Prior? onSd, Prior fallback, string owner, double typicalSd) => new(
        (onPrecision, onSd) switch
        {
            (null, null) => fallback,
            ({ } precision, null) => precision.Require($"the precision of {owner}", "gamma", "pc"),
            (null, { } sd) => sd.Require($"the sd of {owner}", "halfnormal", "exponential", "pc"),
            _ => throw new TesseraInputException($"{owner} has priors on both a precision and its sd. Keep one."),
        },
        typicalSd);

    /// <summary>A gamma prior is taken to be on the precision, and any other on the standard deviation.</summary>
    public static ScalePrior OnEither(Prior prior, string owner) =>
        new(prior.Require(owner, "gamma", "halfnormal", "exponential", "pc"), 1);

    /// <summary>"moran.precision ~ gamma(…)", given the names of τ and of τ^(−½).</summary>
    public string Describe(string precision, string sd) =>
        $"{(prior.Kind == "gamma" ? precision : sd)} ~ {prior}{(stated == prior ? "" : $", from {stated}")}";
}
