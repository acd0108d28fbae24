using Tessera.Samplers.Latent;

namespace Tessera.Models.Priors;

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
        prior = stated.Form is ComplexityPrior pc ? Prior.Exponential(-Math.Log(pc.Alpha) / pc.U * typicalSd) : stated;
    }

    /// <summary>The density of ln τ, Jacobian included.</summary>
    public HyperPrior OfLogPrecision => prior.Form switch
    {
        GammaPrior gamma => gamma.OfLogarithm,
        HalfNormalPrior halfNormal => new(Slope: -0.5, Rate: 0.5 / (halfNormal.Sd * halfNormal.Sd), Power: -1),
        ExponentialPrior exponential => new(Slope: -0.5, exponential.Rate, Power: -0.5),
        _ => throw new InvalidOperationException($"{prior} is no prior of a scale."),
    };

    /// <summary>The one of two priors that was given, or else the fallback.</summary>
    public static ScalePrior Choose(Prior? onPrecision, Prior? onSd, Prior fallback, string owner, double typicalSd)
    {
        if (onPrecision is not null && onSd is not null)
        {
            throw new TesseraInputException($"{owner} has priors on both a precision and its sd. Keep one.");
        }

        if (onPrecision is { Form: not (GammaPrior or ComplexityPrior) })
        {
            throw onPrecision.Unsuitable($"the precision of {owner}", "gamma() or pc()");
        }

        if (onSd is { Form: not (HalfNormalPrior or ExponentialPrior or ComplexityPrior) })
        {
            throw onSd.Unsuitable($"the sd of {owner}", "halfnormal() or exponential() or pc()");
        }

        return new(onPrecision ?? onSd ?? fallback, typicalSd);
    }

    /// <summary>A gamma prior is taken to be on the precision, and any other on the standard deviation.</summary>
    public static ScalePrior OnEither(Prior prior, string owner)
    {
        if (prior.Form is NormalPrior or BetaPrior)
        {
            throw prior.Unsuitable(owner, "gamma() or halfnormal() or exponential() or pc()");
        }

        return new(prior, typicalSd: 1);
    }

    /// <summary>"moran.precision ~ gamma(…)", given the names of τ and of τ^(−½).</summary>
    public string Describe(string precision, string sd) =>
        $"{(prior.Form is GammaPrior ? precision : sd)} ~ {prior}{(stated == prior ? "" : $", from {stated}")}";
}
