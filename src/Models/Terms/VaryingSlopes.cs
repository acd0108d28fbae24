using Tessera.Models.Context;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Models.Terms;

/// <summary>
/// A varying slope turns about the point where its column is zero. That point is part of the model, and no prior can move it.
/// </summary>
internal static class VaryingSlopes
{
    /// <summary>Beyond this many sds from zero, 99% of the column's mean square is its mean, and the effect is all but a level.</summary>
    private const double MostSds = 10;

    /// <summary>The context of an effect that is multiplied by a column, in which default priors are for the product.</summary>
    public static TermContext ContextFor(string column, double[] values, TermContext context)
    {
        WarnIfFarFromZero(context.Name, column, values, context.Setting.Notes);
        double size = Vectors.Norm(values) / Math.Sqrt(values.Length);
        return size > 0 ? context.MultipliedBy(size) : context;
    }

    public static CompiledTerm Times(CompiledTerm term, Variable column) => term with
    {
        IsSlope = true,
        Design = rows => term.Design(rows).Map(incidence => incidence.ScaleRows(column.EvaluateFinite(rows))),
    };

    public static void WarnIfFarFromZero(string term, string column, double[] values, Notes notes)
    {
        var (mean, variance) = ChainDiagnostics.Moments(values);
        if (variance > 0 && Math.Abs(mean) > MostSds * Math.Sqrt(variance))
        {
            notes.Warn(
                $"{term} is a slope about the point where {column} is 0, which is far from the data, so it acts as a varying level and "
                    + $"not as a varying slope. Give it a column with {Wording.Rounded(mean, 4)} subtracted.");
        }
    }
}
