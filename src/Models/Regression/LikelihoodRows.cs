namespace Tessera.Models;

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
);
