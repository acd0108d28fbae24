using Tessera.Models.Data;
using Tessera.Models.Images;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Groups;

namespace Tessera.Models.Voxelwise;

/// <summary>Images with first-level variances, or with several rows for a subject, and their mixed model in each voxel.</summary>
/// <param name="Lattice">The voxels that could be fitted.</param>
/// <param name="Model">Their fits.</param>
/// <param name="RootMeanSquare">That of the responses.</param>
internal sealed record GroupImages(VoxelLattice Lattice, MixedModel Model, double RootMeanSquare)
{
    public const string Description =
        "each voxel: a variance between subjects, and one between a subject's rows if it has several, by restricted maximum likelihood";

    /// <summary>First-level errors differ between subjects by a factor of two or three, and seldom by this.</summary>
    private const double SuspectRatio = 20;

    public static bool IsMixed(RegressionModel model) => model.Variance is not null || model.Terms.Any(term => term is IidTerm);

    public static GroupImages Fit(RegressionModel model, Subjects subjects, Matrix covariates, CompileSetting setting)
    {
        int[] members = Members(model, subjects.Rows, covariates, setting.Notes);
        MemoryBudget.Require(
            4.0 * subjects.Count * subjects.Lattice.Count,
            $"Holding {Wording.Count(subjects.Count, "image")} of {Wording.Count(subjects.Lattice.Count, "voxel")}",
            "Use a smaller mask.");
        var responses = Matrix.FromRows([.. subjects.Responses(model, setting.Cancellation)]);
        var variances = Variances(model, subjects, setting.Cancellation);
        var usable = UsableVoxels(covariates, responses, variances);
        var lattice = subjects.Within(usable, setting.Notes).Lattice;
        responses = Matrix.Build(responses.Rows, usable.Count, (row, voxel) => responses[row, usable[voxel]]);
        variances = Matrix.Build(variances.Rows, usable.Count, (row, voxel) => variances[row, usable[voxel]]);
        WarnOfUnits(subjects.Rows, variances, setting.Notes);
        return new(
            lattice,
            new(setting.Device, covariates, members, responses, variances, setting.Cancellation),
            Vectors.Norm(responses.Values) / Math.Sqrt(responses.Values.Length));
    }

    /// <summary>Each row's subject, from 0.</summary>
    private static int[] Members(RegressionModel model, Table rows, Matrix covariates, Notes notes)
    {
        if (model.Terms.OfType<IidTerm>().FirstOrDefault() is not { } term)
        {
            return rows.RowsWhere(_ => true);
        }

        var levels = Levels.OfFactor(rows, term.Columns[0], $"{term}");
        int[] members = levels.Match(rows, term.Columns[0], notes.Notice);
        int between = MixedFits.CountBetweenSubjects(covariates, members);
        if (levels.Count < between + 2)
        {
            throw new TesseraInputException(
                $"{term} has {Wording.Count(levels.Count, "subject")}, and needs two more than the {between} coefficients that do not "
                    + "vary within them. Remove some covariates, or add subjects.");
        }

        if (levels.Count == rows.RowCount)
        {
            notes.Notice($"Every subject has one row, so {term} adds nothing to the model.");
        }
        else if (rows.RowCount - levels.Count <= covariates.Columns - between)
        {
            throw new TesseraInputException(
                $"Too few subjects have a second row to estimate {term} beside the covariates. Keep one row for each, and remove it.");
        }

        return members;
    }

    /// <summary>Pipelines write a variance of zero where a subject has no data, so that becomes NaN.</summary>
    private static Matrix Variances(RegressionModel model, Subjects subjects, CancellationToken cancellation)
    {
        var variances = new Matrix(subjects.Count, subjects.Lattice.Count);
        for (int row = 0; row < subjects.Count && model.Variance is not null; row++)
        {
            cancellation.ThrowIfCancellationRequested();
            var column = Variable.Column(model.Variance);
            double[] values = subjects.Values(column, row);
            if (Array.FindIndex(values, value => value < 0) is >= 0 and int voxel)
            {
                string place = subjects.IsImage(column) ? subjects.Locate(column, row, voxel) : subjects.Rows.Locate([row]);
                throw new TesseraInputException(
                    $"{place}: a variance cannot be {Wording.Rounded(values[voxel])}. "
                        + $"Check that {OptionNames.Variance} names the variances, and not the effects.");
            }

            Array.ConvertAll(values, value => value == 0 ? double.NaN : value).CopyTo(variances.Row(row));
        }

        return variances;
    }

    private static List<int> UsableVoxels(Matrix covariates, Matrix responses, Matrix variances)
    {
        var span = Orthonormal.OfColumns(covariates);
        return [.. Enumerable.Range(0, responses.Columns).Where(voxel =>
        {
            double[] values = responses.Column(voxel);
            double total = Vectors.Dot(values, values), explained = span.Basis.Sum(unit => Math.Pow(Vectors.Dot(unit, values), 2));
            return total - explained > 1e-13 * total && double.IsFinite(variances.Column(voxel).Sum());
        })];
    }

    private static void WarnOfUnits(Table rows, Matrix variances, Notes notes)
    {
        List<double> errors =
        [
            .. Enumerable.Range(0, variances.Rows)
                .Select(row => Math.Sqrt(OrderStatistics.Quantile([.. variances.Row(row).ToArray().Order()], 0.5))),
        ];
        if (errors.Max() > SuspectRatio * errors.Min())
        {
            notes.Warn(
                $"The typical standard error is {Wording.Rounded(errors.Min(), 2)} in {rows.Locate([errors.IndexOf(errors.Min())])}, and "
                    + $"{Wording.Rounded(errors.Max(), 2)} in {rows.Locate([errors.IndexOf(errors.Max())])}. If the rows are in "
                    + "different units, their pooled effect has none: rescale them, as to percent signal change.");
        }
    }
}
