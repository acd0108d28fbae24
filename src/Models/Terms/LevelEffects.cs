using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Terms;

/// <summary>A copy of a term for each level of a factor. The copies are independent, and share their hyperparameters.</summary>
internal sealed class LevelEffects(CompiledTerm term, string column, Levels levels)
{
    private const int MostLevels = 200;

    private int Size => term.Effect.Size;

    public static CompiledTerm Of(CompiledTerm term, string column, TermContext context)
    {
        var levels = Levels.OfFactor(context.Rows, column, $"by={ColumnVariable.Spell(column)}");
        if (levels.Count > MostLevels)
        {
            throw new TesseraInputException(
                $"{column} has {levels.Count} levels, and by= takes at most {MostLevels}. Merge some, or use spacetime() or iid().");
        }

        double basis = term.Effect.Basis?.Values.Length ?? 0;
        MemoryBudget.Require(3 * basis * levels.Count * levels.Count, $"{context.Name}, with {levels.Count} levels,", "Lower its rank.");
        return new LevelEffects(term, column, levels).Compile();
    }

    private CompiledTerm Compile()
    {
        var identity = SparseMatrix.Identity(levels.Count);
        var basis = term.Effect.Basis is { } own ? identity.Kronecker(SparseMatrix.FromDense(own)).ToDense() : null;
        int[] effectRows = [.. Enumerable.Range(0, levels.Count * term.Levels.RowCount)];
        string labels = term.Levels.Has(column) ? $"by.{column}" : column;
        var repeats = Enumerable.Range(1, levels.Count - 1)
            .SelectMany(level => term.Priors.Select(prior => prior with { Repeats = level * term.Priors.Count }));
        return term with
        {
            Levels = term.Levels.SelectRows(Array.ConvertAll(effectRows, row => row % term.Levels.RowCount))
                .With(labels, effectRows.Select(row => levels.Labels[row / term.Levels.RowCount])),
            Panels = levels.Labels,
            Effect = new(identity.Kronecker(term.Effect.Incidence), basis),
            Design = rows => new(Incidence(rows), basis),
            Priors = [.. term.Priors, .. repeats],
            Trends = [.. Enumerable.Range(0, levels.Count).SelectMany(level => term.Trends.Select(trend => Placed(trend, level)))],
            Extend = rows => term.Extend(rows) is { } extension ? ForEachLevel(extension) : null,
            HasFreeLevel = false,
            Description = $"for each of the {levels.Count} levels of {column}, {term.Description}",
        };
    }

    /// <summary>Every level's fitted coefficients come before any that new rows need.</summary>
    private SparseMatrix Incidence(Table rows)
    {
        int[] matched = levels.MatchAll(rows, column, "the fitted data", "Use a level that was fitted.", _ => { });
        var one = term.Design(rows).Incidence;
        int fitted = term.Effect.Incidence.ColumnCount;
        int fresh = one.ColumnCount - fitted;
        var entries = one.Entries().Select(entry => (entry.Row, Place(matched[entry.Row], entry.Column), entry.Value));
        return SparseAlgebra.FromEntries(one.Rows, levels.Count * one.ColumnCount, entries);

        int Place(int level, int own) => own < fitted ? level * fitted + own : levels.Count * fitted + level * fresh + own - fitted;
    }

    private double[] Placed(double[] trend, int level)
    {
        var placed = new double[levels.Count * Size];
        trend.CopyTo(placed, level * Size);
        return placed;
    }

    private Extension ForEachLevel(Extension extension) => (coefficients, theta, nextStream) =>
        [.. coefficients.Chunk(Size).SelectMany(own => extension(own, theta, nextStream))];
}
