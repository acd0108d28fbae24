namespace Tessera;

/// <summary>How a <see cref="CopulaModel"/>'s neighbours depend on each other.</summary>
public enum Dependence
{
    /// <summary>
    /// Musgrove's (2016) copCS: gamma–Poisson counts, under a Gaussian copula whose correlation is ρ between all neighbours.
    /// </summary>
    CovarianceSelection,

    /// <summary>
    /// Hughes's (2015) copCAR: Poisson counts under a proper autoregression's copula, fitted by the distributional transform.
    /// </summary>
    Car,

    /// <summary>Zeros and ones whose log odds gain η times their neighbours' residuals, fitted by pseudolikelihood.</summary>
    Autologistic,

    /// <summary>The same, with the neighbours' own values.</summary>
    UncentredAutologistic,
}

/// <summary>A marginal regression on a map, with one parameter for the dependence between neighbours.</summary>
/// <param name="Margins">
/// The covariates, offsets and <see cref="RegressionModel.Id"/>, with no terms. Its family is Poisson; for the autologistic
/// models, Bernoulli. </param>
public sealed record CopulaModel(RegressionModel Margins)
{
    /// <summary>The regression of each area, taken alone.</summary>
    public RegressionModel Margins { get; init => field = Arguments.NotNull(value, nameof(Margins)); } = Arguments.NotNull(Margins);

    /// <summary>Covariance selection by default.</summary>
    public Dependence Dependence { get; init => field = Arguments.Defined(value, nameof(Dependence)); }

    /// <summary>
    /// Whether covariance selection is fitted by Musgrove's two stages and sandwich intervals, whose ρ and ν are biased upwards.
    /// </summary>
    public bool AsPublished { get; init; }

    internal bool IsBinary => Dependence is Dependence.Autologistic or Dependence.UncentredAutologistic;

    /// <summary>The formula, and the dependence.</summary>
    public override string ToString() => $"{Margins}; " + Dependence switch
    {
        Dependence.CovarianceSelection => "gamma–Poisson counts, with a copula by covariance selection",
        Dependence.Car => "Poisson counts, with a CAR copula",
        Dependence.Autologistic => "centred autologistic",
        _ => "uncentred autologistic",
    };
}

/// <summary>A frequentist estimate, with its 95% confidence interval.</summary>
/// <param name="Name">A coefficient's; <c>copula.rho</c>, <c>copula.nu</c> or <c>autologistic.eta</c>.</param>
/// <param name="Value">The estimate.</param>
/// <param name="StandardError">Its standard error.</param>
/// <param name="Lower">The interval's lower end.</param>
/// <param name="Upper">Its upper end, which may be infinite.</param>
public sealed record ParameterEstimate(string Name, double Value, double StandardError, double Lower, double Upper)
{
    /// <summary>The parameter's name.</summary>
    public string Name { get; init => field = Arguments.NotNull(value, nameof(Name)); } = Arguments.NotNull(Name);
}
