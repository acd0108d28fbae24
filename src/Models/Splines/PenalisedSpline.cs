using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Splines;

/// <summary>What curves and surfaces share: Lang and Brezger's (2004) Bayesian P-spline.</summary>
internal static class PenalisedSpline
{
    /// <summary>
    /// Constrains the penalised part to be orthogonal, over the data, to the polynomials that the penalty ignores. So
    /// the effect averages zero over the data, and a covariate that is also in the formula takes the whole trend.
    /// </summary>
    /// <param name="context">The term's context.</param>
    /// <param name="structure">The penalty.</param>
    /// <param name="polynomials">The coefficients of those polynomials, the constant first.</param>
    /// <param name="design">The basis at any rows.</param>
    /// <param name="grid">The rows at which the effect is reported.</param>
    /// <param name="precision">τ.</param>
    /// <param name="description">The basis, in words.</param>
    public static CompiledTerm Compile(
        TermContext context,
        Structure structure,
        double[][] polynomials,
        Func<Table, SparseMatrix> design,
        Table grid,
        ModelHyperparameter precision,
        string description
    )
    {
        var basis = design(context.Rows);
        List<(double[] Coefficients, double[] Values)> trends = [];
        foreach (double[] polynomial in polynomials)
        {
            double[] coefficients = [.. polynomial], values = basis.Apply(polynomial);
            double length = Vectors.Norm(values);
            foreach (var earlier in trends)
            {
                double overlap = Vectors.Dot(values, earlier.Values) / values.Length;
                Vectors.AddScaled(values, -overlap, earlier.Values);
                Vectors.AddScaled(coefficients, -overlap, earlier.Coefficients);
            }

            double scale =
                Vectors.Norm(values) > 1e-7 * length
                    ? Math.Sqrt(values.Length) / Vectors.Norm(values)
                    : throw new TesseraInputException(
                        $"The points of {context.Name} lie on a line, so there is no surface to fit. Use s() instead."
                    );
            Vectors.Scale(values, scale);
            Vectors.Scale(coefficients, scale);
            trends.Add((coefficients, values));
        }

        var constraints = SparseMatrix.FromDense(Matrix.FromRows([.. trends.Select(trend => basis.ApplyTransposed(trend.Values))]));
        return new()
        {
            Shape = grid.Columns.Count == 1 ? EffectShape.Curve : EffectShape.Surface,
            Levels = grid,
            Effect = new(design(grid)),
            Design = rows => new(design(rows)),
            Priors = [(structure with { Constraints = constraints }).Scaled(precision)],
            Hyperparameters = [precision],
            Trends = [.. trends.Skip(1).Select(trend => trend.Coefficients)],
            Description = $"{description}, whose coefficients' second differences are normal; it averages zero over the data",
        };
    }
}
