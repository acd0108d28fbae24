using Tessera.Models.Priors;
using Tessera.Samplers.Latent;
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

    public double ValueAt(double theta) => Value(theta).Value;
}
