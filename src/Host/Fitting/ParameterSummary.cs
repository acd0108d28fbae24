using Tessera.Host.Report;
using Tessera.Samplers.Diagnostics;

namespace Tessera;

/// <summary>One parameter's posterior, and how far to trust it. A diagnostic is NaN if the draws are too few for it.</summary>
public sealed class ParameterSummary
{
    /// <summary>An exponential distribution's sd is 1.44 times its median.</summary>
    private const double LongTail = 3;

    private readonly Matrix draws;
    private readonly ChainDiagnostics diagnostics;
    private (double, double)? shortest;

    internal ParameterSummary(string name, Matrix draws)
    {
        Name = name;
        this.draws = draws;
        diagnostics = Interruption.Abandonable(draws.Values.Length, () => ChainDiagnostics.Of(draws));
    }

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

    /// <summary>The start of the highest-density interval: the shortest one that holds 95% of the draws.</summary>
    public double HdiLower => Shortest.Lower;

    /// <summary>Its end.</summary>
    public double HdiUpper => Shortest.Upper;

    /// <summary>The effective sample size for the centre of the distribution.</summary>
    public double EssBulk => diagnostics.EssBulk;

    /// <summary>The effective sample size for the 5% and 95% quantiles.</summary>
    public double EssTail => diagnostics.EssTail;

    /// <summary>Rank-normalised split R-hat, which is near 1 when the chains agree.</summary>
    public double RHat => diagnostics.RHat;

    /// <summary>
    /// For a term's precision or variance, the same posterior as a standard deviation, under a name such as <c>icar.sd</c>; otherwise
    /// null. Show this to a reader: a precision often has no finite mean.
    /// </summary>
    public ParameterSummary? AsSd => field ??= ToSd();

    /// <summary>
    /// False for a positive parameter whose tail is so long that its <see cref="Mean"/>, <see cref="Sd"/> and <see cref="Mcse"/>
    /// say nothing. Its quantiles still do.
    /// </summary>
    public bool HasStableMean => Role == ParameterRole.Coefficient || !(Lower > 0 && Sd > LongTail * Median);

    internal ParameterRole Role { get; init; }

    /// <summary>Whether it is a covariate's coefficient, and not an intercept or a cut.</summary>
    internal bool IsSlope => Role == ParameterRole.Coefficient && IsNameOfSlope(Name);

    internal double[] AllDraws => draws.Values;

    private (double Lower, double Upper) Shortest => shortest ??= OrderStatistics.ShortestInterval([.. draws.Values.Order()], share: 0.95);

    /// <summary>One chain's draws, in order. Chains count from zero.</summary>
    public IReadOnlyList<double> Draws(int chain) => draws.Row(chain).ToArray();

    internal static bool IsNameOfSlope(string coefficient) =>
        coefficient.Split('.')[^1] != "Intercept" && !coefficient.Contains("ordinal.cut", StringComparison.Ordinal);

    internal static ParameterSummary Find(IReadOnlyList<ParameterSummary> parameters, string name) =>
        parameters.FirstOrDefault(parameter => parameter.Name == Arguments.NotNull(name))
        ?? throw new KeyNotFoundException(
            $"There is no parameter {Wording.Quote(name)}. {Wording.Suggest(name, parameters.Select(parameter => parameter.Name))}"
        );

    /// <summary>The summaries of a run's parameters.</summary>
    /// <param name="names">Their names.</param>
    /// <param name="coefficients">Those of the coefficients among them.</param>
    /// <param name="dispersions">Those of the families' own parameters.</param>
    /// <param name="drawsOf">Each one's draws.</param>
    internal static ParameterSummary[] Of(
        IEnumerable<string> names, IEnumerable<string> coefficients, IEnumerable<string> dispersions, Func<int, Matrix> drawsOf)
    {
        var roles = coefficients.ToDictionary(name => name, _ => ParameterRole.Coefficient);
        foreach (string name in dispersions)
        {
            roles[name] = ParameterRole.OfFamily;
        }

        return [.. names.Select((name, j) => new ParameterSummary(name, drawsOf(j)) { Role = RoleOf(name) })];

        ParameterRole RoleOf(string name) => roles.GetValueOrDefault(name, ParameterRole.OfTerm);
    }

    /// <summary>The posterior of a function of this parameter and another, draw by draw.</summary>
    internal ParameterSummary Combined(ParameterSummary other, Func<double, double, double> function) =>
        new(Name, new(draws.Rows, draws.Columns, [.. draws.Values.Zip(other.AllDraws, function)]));

    private ParameterSummary? ToSd()
    {
        const string Precision = "precision";
        if (Role != ParameterRole.OfTerm)
        {
            return null;
        }

        // A joint term's parameter is KIND.WHAT.RESPONSE, and the response may be called anything.
        string[] parts = Name.Split('.');
        if (parts is ["moran" or "mcar", _, _, ..])
        {
            return parts[1] == "variance" ? Transformed(string.Join('.', [parts[0], "sd", .. parts[2..]]), Math.Sqrt) : null;
        }

        bool isPrecision = Name.EndsWith(Precision, StringComparison.Ordinal) && parts is not ([.., "sd", _] or [.., "correlation", _, _]);
        return isPrecision ? Transformed($"{Name[..^Precision.Length]}sd", precision => 1 / Math.Sqrt(precision)) : null;
    }

    private ParameterSummary Transformed(string name, Converter<double, double> transform) =>
        new(name, new(draws.Rows, draws.Columns, Array.ConvertAll(draws.Values, transform))) { Role = ParameterRole.OfTerm };
}
