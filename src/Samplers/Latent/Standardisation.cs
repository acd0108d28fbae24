using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Latent;

/// <summary>One column's change of origin and unit: z = (x − Σ weight · an earlier column's z) / spread.</summary>
internal sealed record StandardisedColumn(int Column, double Spread, (int Column, double Weight)[] Removed);

/// <summary>
/// A change from a design X with coefficients β to a design Z with coefficients γ, such that Xβ = Zγ. Samplers move γ, and users
/// read β. Every method works in place, and leaves alone any element that no step names.
/// </summary>
/// <param name="steps">Each refers only to columns that have an earlier step, or none.</param>
internal sealed class Standardisation(StandardisedColumn[] steps)
{
    /// <summary>A standardised value below this is rounding error, and would fill in a sparse design.</summary>
    private const double Negligible = 1e-9;

    public static Standardisation None { get; } = new([]);

    public IReadOnlyList<StandardisedColumn> Steps => steps;

    /// <summary>From a row of X to that of Z. The same map takes a gradient in β to one in γ.</summary>
    [MethodImpl(Hot)]
    public void StandardiseRow(Span<double> row)
    {
        foreach (var step in steps)
        {
            foreach (var (column, weight) in step.Removed)
            {
                row[step.Column] -= weight * row[column];
            }

            row[step.Column] /= step.Spread;
        }
    }

    /// <summary>From γ to β.</summary>
    [MethodImpl(Hot)]
    public void ToOriginal(Span<double> coefficients)
    {
        for (int k = steps.Length - 1; k >= 0; k--)
        {
            var step = steps[k];
            coefficients[step.Column] /= step.Spread;
            foreach (var (column, weight) in step.Removed)
            {
                coefficients[column] -= weight * coefficients[step.Column];
            }
        }
    }

    /// <summary>From β to γ.</summary>
    public void ToStandard(Span<double> coefficients)
    {
        foreach (var step in steps)
        {
            foreach (var (column, weight) in step.Removed)
            {
                coefficients[column] += weight * coefficients[step.Column];
            }

            coefficients[step.Column] *= step.Spread;
        }
    }

    /// <summary>From X to Z.</summary>
    [MethodImpl(Hot)]
    public SparseMatrix Standardise(SparseMatrix design)
    {
        if (steps.Length == 0)
        {
            return design;
        }

        var standardised = new SparseMatrix.Builder(design.ColumnCount, capacity: design.Values.Length);
        var values = new double[design.ColumnCount];
        for (int row = 0; row < design.Rows; row++)
        {
            Array.Clear(values);
            for (int entry = design.RowStarts[row]; entry < design.RowStarts[row + 1]; entry++)
            {
                values[design.Columns[entry]] = design.Values[entry];
            }

            StandardiseRow(values);
            for (int column = 0; column < values.Length; column++)
            {
                if (Math.Abs(values[column]) > Negligible)
                {
                    standardised.Add(column, values[column]);
                }
            }

            standardised.EndRow();
        }

        return standardised.Build();
    }
}
