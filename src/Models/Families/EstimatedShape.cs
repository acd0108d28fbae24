using Tessera.Models.Priors;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Families;

/// <summary>A family's second parameter, which its density, variance and draws are given in place of the trials.</summary>
/// <param name="Name">Its name in the summary.</param>
/// <param name="Unbounded">Its prior and starting value, on the sampler's scale.</param>
/// <param name="Value">From that scale to its own.</param>
/// <param name="Prior">Its prior, in words.</param>
internal sealed record EstimatedShape(string Name, Hyperparameter Unbounded, Func<Symbol, Symbol> Value, string Prior)
{
    public ModelHyperparameter Reported => new(Name, Unbounded, ValueAt, $"{Name} ~ {Prior}");

    /// <summary>From some data and the shape to what it adds to ln φ in a typical row's log precision, if that is much.</summary>
    public Func<Observations, Func<Symbol, Symbol>>? LogPrecisionGain { get; init; }

    public double ValueAt(double theta) => Value(theta).Value;

    public FamilyShape For(Observations data)
    {
        var gain = LogPrecisionGain?.Invoke(data);
        return new(Unbounded, Value, gain is null ? null : theta => gain(Value(theta)));
    }
}
