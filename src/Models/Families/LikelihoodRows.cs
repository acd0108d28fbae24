using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>The rows that a sampler's likelihood sums over. For most families they are rows of the table.</summary>
/// <param name="Data">Their observations.</param>
/// <param name="Start">A value of η near each.</param>
/// <param name="Covariates">Their design in the coefficients that samplers draw.</param>
/// <param name="Rows">The table's row behind each. Any that come after those have no term in them.</param>
internal sealed record LikelihoodRows(Observations Data, double[] Start, SparseMatrix Covariates, int[] Rows)
{
    /// <summary>The whole design, from the terms' designs for the table.</summary>
    public Design With(IEnumerable<DesignBlock> terms) => new([new(Covariates), .. terms.Select(term => term.Map(Select))]);

    private SparseMatrix Select(SparseMatrix incidence)
    {
        var selected = incidence.SelectRows(Rows);
        return new(
            selected.ColumnCount,
            [.. selected.RowStarts, .. Enumerable.Repeat(selected.RowStarts[^1], Data.Count - Rows.Length)],
            selected.Columns,
            selected.Values
        );
    }
}
