using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Families;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;

namespace Tessera.Models.Voxelwise;

/// <summary>The splines of a model of images, compiled as for a table with a row for each observed voxel of each subject.</summary>
internal sealed class StackSplines(Subjects subjects, ImageDesign design)
{
    private readonly string[] names = [.. design.Splines.SelectMany(spline => spline.Term.ColumnsUsed).Distinct()];
    private readonly List<(Table Rows, int[] Voxels)> layers = [];

    /// <summary>Reads the next subject, and blanks its response where a spline's column is not finite.</summary>
    public void Read(int subject, double[] response)
    {
        if (names.Length > 0)
        {
            var rows = subjects.VoxelRows(subject, names);
            Array.ForEach(
                rows.RowsWhere(voxel => rows.Columns.Any(column => !double.IsFinite(column.Numbers[voxel]))),
                voxel => response[voxel] = double.NaN
            );
            layers.Add((rows, []));
        }
    }

    /// <summary>Keeps that subject's voxels where the response is observed.</summary>
    public void Keep(double[] response)
    {
        if (layers is [.., var (rows, _)])
        {
            int[] voxels = rows.RowsWhere(voxel => !double.IsNaN(response[voxel]));
            layers[^1] = (rows.SelectRows(voxels), voxels);
        }
    }

    /// <summary>The terms, and their design after some other coefficients' columns, with a row for each slot of each subject.</summary>
    public ((CompiledTerm Term, int Start)[] Terms, SparseMatrix? Design) Compile(
        StencilOperator structure, int others, PredictorUnits units, CoefficientPrior prior, CompileSetting setting)
    {
        if (names.Length == 0)
        {
            return ([], null);
        }

        var rows = new Table(
            [.. names.Select(name => Column.OfNumbers(name, [.. layers.SelectMany(layer => layer.Rows.Find(name).Numbers)]))],
            subjects.Rows.Source,
            [.. layers.SelectMany(layer => layer.Rows.Lines)]);

        // A spline's linear trend is left to a covariate of the same name.
        var span = new ColumnSpan(rows.RowsWhere(_ => true));
        span.TryAdd([.. Enumerable.Repeat(1.0, rows.RowCount)]);
        Array.ForEach([.. names.Intersect(design.CoefficientNames)], name => span.TryAdd(rows.Find(name).Numbers));
        var context = new TermContext("", rows, [], span, units, prior.Sd, setting) { HasScaledPrior = prior.IsScaled };
        CompiledTerm[] terms = [.. design.Splines.Select(spline => spline.Term.Compile(context with { Name = spline.Name }))];

        SparseMatrix[] parts =
        [
            SparseMatrix.Empty(rows.RowCount, others),
            .. terms.Select(term => term.Design(rows).Incidence),
        ];
        var joined = new SparseMatrix.Builder(parts.Sum(part => part.ColumnCount));
        int[] starts = [.. parts.Select((_, k) => parts[..k].Sum(part => part.ColumnCount))];
        int row = 0;
        foreach (var (_, voxels) in layers)
        {
            for (int slot = 0, next = 0; slot < structure.Slots; slot++)
            {
                if (next < voxels.Length && structure.SlotOf[voxels[next]] == slot)
                {
                    for (int k = 1; k < parts.Length; k++)
                    {
                        for (int entry = parts[k].RowStarts[row]; entry < parts[k].RowStarts[row + 1]; entry++)
                        {
                            joined.Add(starts[k] + parts[k].Columns[entry], parts[k].Values[entry]);
                        }
                    }

                    (next, row) = (next + 1, row + 1);
                }

                joined.EndRow();
            }
        }

        return ([.. terms.Zip(starts[1..])], joined.Build());
    }
}
