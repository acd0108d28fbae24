namespace Tessera;

/// <summary>
/// The second predictor of a hurdle or zero-inflated family: the log odds that the response is present, and not an outright zero.
/// </summary>
public sealed record ZeroPart
{
    /// <summary>Whether there is an intercept; true by default.</summary>
    public bool Intercept { get; init; } = true;

    /// <summary>The fixed effects.</summary>
    public IReadOnlyList<Variable> Covariates { get; init => field = Arguments.Copy(value, nameof(Covariates)); } = [];

    /// <summary>The random effects, which are independent of the count's.</summary>
    public IReadOnlyList<Term> Terms { get; init => field = Arguments.Copy(value, nameof(Terms)); } = [];

    /// <summary>Its formula, from the <c>~</c>.</summary>
    public override string ToString() => $"{For(new("y", Family.Bernoulli))}"["y ".Length..];

    /// <summary>The part as a model of whether a count is above zero.</summary>
    internal RegressionModel For(RegressionModel count) => new(count.Response, Family.Bernoulli)
    {
        Intercept = Intercept,
        Covariates = Covariates,
        Terms = Terms,
        Id = count.Id,
        CoefficientPrior = count.CoefficientPrior,
    };
}
