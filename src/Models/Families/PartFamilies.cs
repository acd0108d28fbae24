using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>
/// Stands as the family of a response's second or third predictor while that is compiled. It gives the default priors their size, and its
/// density is used only to start from.
/// </summary>
internal interface IPartFamily
{
    /// <summary>What the predictor is of, in words.</summary>
    string Meaning { get; }

    /// <summary>Why its default prior may decide an estimate, and what to do; null for the usual reasons.</summary>
    string? WhyWeak { get; }
}

/// <summary>Its response is whether the real one is above zero.</summary>
internal sealed class PresenceFamily(TwoPartFamily whole) : BinomialFamily(hasTrials: false), IPartFamily
{
    /// <summary>
    /// A negative binomial can make many zeros by itself, so the data seldom rule out that there are no extra ones. A wide prior on the log
    /// odds would put nearly all its weight there. This gives an sd of 1.5, under which the probability is about uniform.
    /// </summary>
    private const double WeaklyIdentifiedLevel = 0.15;

    public string Meaning =>
        "presence: the log odds that the response is "
        + (whole.Zeros == RowForm.Hurdle ? "above zero" : $"{whole.Present.Name}, and not an extra zero");

    public string? WhyWeak => whole.Zeros == RowForm.Inflated
        ? "There may be no extra zeros, or the data can hardly tell them from the count's own. "
            + $"Compare with the {whole.Present.Name} family, which may fit as well."
        : null;

    private bool IsWeaklyIdentified => whole is { Zeros: RowForm.Inflated, HasDispersion: true };

    internal override PredictorUnits Units(Observations data) => new(Level: IsWeaklyIdentified ? WeaklyIdentifiedLevel : 1, Spread: 1);
}

/// <summary>Its response is the predictor's starting value.</summary>
/// <param name="whole">The response's family.</param>
/// <param name="wholeUnits">The response's units.</param>
internal sealed class DispersionFamily(Family whole, PredictorUnits wholeUnits) : GaussianFamily, IPartFamily
{
    /// <summary>The data often bound a size, shape or precision on one side only. This gives its coefficients an sd of 2.5.</summary>
    private const double ConcentrationLevel = 0.25;

    private readonly ModelHyperparameter modelled = whole.AnyDispersion(wholeUnits)!;

    public override string Name => "dispersion";

    public override string Link => "log";

    public string Meaning => $"dispersion: the logarithm of {modelled.Name}";

    public string WhyWeak =>
        $"The data say little of {modelled.Name}. Simplify its model, or choose the prior with {OptionNames.DispersionPrior}.";

    public double Start => modelled.Unbounded.Start / whole.DispersionSlope;

    internal override double DispersionSlope => 0;

    internal override PredictorUnits Units(Observations data)
    {
        bool isConcentration = whole is { DispersionSlope: 1, Link: not "identity" };
        return new(Level: isConcentration ? ConcentrationLevel : Math.Max(1, Math.Round(Math.Abs(Start))), Spread: 1);
    }

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => null;
}
