namespace Tessera.Samplers;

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
internal sealed record Hyperparameter(Func<double, double> LogPrior, double Start)
{
    public Hyperparameter(HyperPrior prior, double start)
        : this(theta => prior.Slope * theta - prior.Rate * Math.Exp(prior.Power * theta), start) => Prior = prior;

    /// <summary>The prior in the form that kernels evaluate, for the logarithm of a precision.</summary>
    public HyperPrior Prior { get; }

    /// <summary>The same, with <see cref="LogPrior"/> cut off above a value. The dense route has its own limits.</summary>
    public Hyperparameter Below(double highest) =>
        this with { LogPrior = theta => theta < highest ? LogPrior(theta) : double.NegativeInfinity };
}
