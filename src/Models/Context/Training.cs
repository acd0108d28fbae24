using Tessera.Models.Families;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Context;

/// <summary>What a term needs in order to tune itself to the response.</summary>
/// <param name="Model">The whole model.</param>
/// <param name="Informative">The table's rows that have a response.</param>
/// <param name="RowsOf">The likelihood of some of them.</param>
/// <param name="Dispersion">The family's own hyperparameter.</param>
/// <param name="Spread">The unit of η.</param>
/// <param name="CoefficientSd">The prior of the coefficients in <see cref="LikelihoodRows.Covariates"/>.</param>
internal sealed record Training(
    RegressionModel Model,
    int[] Informative,
    Func<int[], LikelihoodRows> RowsOf,
    Hyperparameter? Dispersion,
    double Spread,
    double CoefficientSd
)
{
    /// <summary>A typical ln φ, which a model has even where that is known or modelled.</summary>
    public double StartingLogDispersion { get; init; }
}
