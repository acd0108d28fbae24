using Tessera.Samplers.Algebra;

namespace Tessera.Models.Priors;

/// <summary>What one column of a design is a product of. The intercept has neither numbers nor factors.</summary>
/// <param name="Effect">The part of the formula that it comes from, which a factor's levels share.</param>
/// <param name="Numbers">The table's numeric columns in it.</param>
/// <param name="Factors">The table's factors in it.</param>
internal sealed record CovariateKind(string Effect, HashSet<string> Numbers, HashSet<string> Factors)
{
    /// <summary>Whether it only marks the rows at some levels of factors, and so has no origin or unit.</summary>
    public bool IsIndicator => Numbers.Count == 0 && Factors.Count > 0;

    public static CovariateKind OfNumber(Variable variable) => new(variable.Label, [.. variable.ColumnsUsed], []);

    /// <summary>
    /// The columns whose coefficients apply only where another covariate is zero, being part of a square or an interaction.
    /// </summary>
    public static IEnumerable<string> Conditional(IReadOnlyList<CovariateKind> kinds, IReadOnlyList<string> names) =>
        names.Where((_, j) => kinds[j].Numbers.Count + kinds[j].Factors.Count > 0 && kinds.Any(
            other => other.Numbers.Count > 0 && other.Contains(kinds[j])));

    /// <summary>Whether a shift in a numeric column could add some of the other column to this one, as it adds g to g:x.</summary>
    public bool Contains(CovariateKind other)
    {
        if (other.Effect == Effect)
        {
            return false;
        }

        if (other.Numbers.SetEquals(Numbers))
        {
            return other.Factors.SetEquals(Factors);
        }

        return other.Numbers.IsSubsetOf(Numbers) && other.Factors.IsSubsetOf(Factors);
    }
}
