using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Latent;

/// <summary>
/// A prior on θ, the logarithm of a precision: ln p(θ) = slope · θ − rate · exp(power · θ) + constant. A gamma prior
/// on the precision, and a half-normal or exponential one on the standard deviation, all have this form.
/// </summary>
internal readonly record struct HyperPrior(double Slope, double Rate, double Power)
{
    [MethodImpl(Inline)]
    public T LogDensity<T>(T theta) where T : struct, ILane<T> => theta * Slope - Elementary.Exp(theta * Power) * Rate;
}

/// <summary>A hyperparameter on its unbounded scale: its log prior density, and a value of the right order to start from.</summary>
internal sealed record Hyperparameter(Func<Symbol, Symbol> LogDensity, double Start)
{
    public Hyperparameter(HyperPrior prior, double start)
        : this(theta => prior.Slope * theta - prior.Rate * Symbol.Exp(prior.Power * theta), start) => Prior = prior;

    /// <summary>The prior in the form that the dense route's kernels evaluate, for the logarithm of a precision.</summary>
    public HyperPrior Prior { get; }

    public double LogPrior(double theta) => LogDensity(theta).Value;

    /// <summary>The same, with <see cref="LogDensity"/> cut off above a value. The dense route has its own limits.</summary>
    public Hyperparameter Below(double highest) =>
        this with { LogDensity = theta => Symbol.IfLess(theta, highest, LogDensity(theta), double.NegativeInfinity) };
}
