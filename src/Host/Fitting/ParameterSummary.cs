namespace Tessera;

/// <summary>One parameter's posterior, and how far to trust it. A diagnostic is NaN if the draws are too few for it.</summary>
public sealed class ParameterSummary
{
    private readonly Matrix draws;
    private readonly ChainDiagnostics diagnostics;

    internal ParameterSummary(string name, Matrix draws) => (Name, this.draws, diagnostics) = (name, draws, ChainDiagnostics.Of(draws));

    /// <summary>The parameter's name: <c>Intercept</c>, a column's name, or such as <c>moran.precision</c>.</summary>
    public string Name { get; }

    /// <summary>The posterior mean.</summary>
    public double Mean => diagnostics.Mean;

    /// <summary>The posterior standard deviation.</summary>
    public double Sd => diagnostics.Sd;

    /// <summary>The Monte Carlo standard error of <see cref="Mean"/>.</summary>
    public double Mcse => diagnostics.Mcse;

    /// <summary>The 2.5% quantile.</summary>
    public double Lower => diagnostics.Lower;

    /// <summary>The median.</summary>
    public double Median => diagnostics.Median;

    /// <summary>The 97.5% quantile.</summary>
    public double Upper => diagnostics.Upper;

    /// <summary>The effective sample size for the centre of the distribution.</summary>
    public double EssBulk => diagnostics.EssBulk;

    /// <summary>The effective sample size for the 5% and 95% quantiles.</summary>
    public double EssTail => diagnostics.EssTail;

    /// <summary>Rank-normalised split R-hat, which is near 1 when the chains agree.</summary>
    public double RHat => diagnostics.RHat;

    internal double[] AllDraws => draws.Values;

    /// <summary>One chain's draws, in order. Chains count from zero.</summary>
    public IReadOnlyList<double> Draws(int chain) => draws.Row(chain).ToArray();

    internal static ParameterSummary Find(IReadOnlyList<ParameterSummary> parameters, string name) =>
        parameters.FirstOrDefault(parameter => parameter.Name == name)
        ?? throw new KeyNotFoundException(
            $"There is no parameter {Wording.Quote(name)}. {Wording.Suggest(name, parameters.Select(parameter => parameter.Name))}"
        );
}
