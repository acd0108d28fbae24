using Tessera.Models.Context;
using Tessera.Models.Data;

namespace Tessera.Models.Regression;

/// <summary>A term that makes a slope or a factor's levels vary has a mean of zero. Their averages must be among the covariates.</summary>
internal static class AverageEffects
{
    /// <summary>Adds those that the model lacks, with a note.</summary>
    public static void Add(Term term, FixedEffects covariates, Table rows, ColumnSpan span, Notes notes)
    {
        if (term.By is { } by && term.IsByFactor(rows))
        {
            if (covariates.Complete(term.ByFactor ? Variable.Factor(by) : Variable.Column(by), rows, span))
            {
                notes.Notice($"{by} was added as a covariate: it gives each level its own average, about which a term with by= varies.");
            }
        }
        else if (term.By is { } slope && span.TryAdd(Variable.Column(slope).EvaluateFinite(rows)))
        {
            covariates.Add(slope);
            notes.Notice($"{slope} was added as a covariate: it is the average slope, about which a term with by={slope} varies.");
        }

        foreach (var varying in (term as CorrelatedTerm)?.Slopes.Where(one => one is not InteractionVariable) ?? [])
        {
            if (covariates.Complete(varying, rows, span))
            {
                notes.Notice($"{varying.Label} was added as a covariate: it is the average effect, about which {term} varies.");
            }
        }
    }
}
