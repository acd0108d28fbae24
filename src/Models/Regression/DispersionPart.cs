namespace Tessera;

/// <summary>
/// A predictor of the logarithm of a family's own parameter, as that is reported: an sd, a size, a shape, a precision or a dispersion.
/// </summary>
public sealed record DispersionPart
{
    /// <summary>Whether there is an intercept; true by default.</summary>
    public bool Intercept { get; init; } = true;

    /// <summary>The fixed effects.</summary>
    public IReadOnlyList<Variable> Covariates { get; init => field = Arguments.Copy(value, nameof(Covariates)); } = [];

    /// <summary>The random effects, which are independent of the mean's.</summary>
    public IReadOnlyList<Term> Terms { get; init => field = Arguments.Copy(value, nameof(Terms)); } = [];

    /// <summary>Its formula, from the <c>~</c>.</summary>
    public override string ToString() => $"{For(new("y", Family.Gaussian))}"["y ".Length..];

    /// <summary>The part as a model of its own.</summary>
    internal RegressionModel For(RegressionModel whole) => new(whole.Response, Family.Gaussian)
    {
        Intercept = Intercept,
        Covariates = Covariates,
        Terms = Terms,
        Id = whole.Id,
        CoefficientPrior = whole.DispersionPrior,
    };
}
