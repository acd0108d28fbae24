using Tessera.Models.Data;
using Tessera.Models.Priors;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Voxelwise;

/// <summary>The parts of a regression on images, sorted by whether they vary over the voxels.</summary>
internal sealed class ImageDesign
{
    private readonly FixedEffects plain;

    /// <param name="model">The model.</param>
    /// <param name="rows">The subjects, whose factors' levels are kept.</param>
    /// <param name="imageColumns">The columns that are images.</param>
    public ImageDesign(RegressionModel model, Table rows, IReadOnlyCollection<string> imageColumns)
    {
        ModelChecks.Require(model, graph: null, hasMask: true);
        if (!UsesImage(model.Response))
        {
            throw new TesseraInputException(
                $"With a mask, the response is an image, and {model.Response.Label} is not one. Give it a column of file names that end in .nii, .nii.gz, .hdr or .img."
            );
        }

        var named = model.Terms.Zip(ResultNames.OfTerms(model)).ToList();
        Fields = [.. named.Where(term => term.First is FieldTerm).Select(term => (term.Second, (FieldTerm)term.First))];
        Splines = [.. named.Where(term => term.First is SplineTerm).Select(term => (term.Second, term.First))];
        if (Fields.CountBy(one => one.Term.LevelName).FirstOrDefault(level => level.Value > 1).Key is { } repeated)
        {
            throw new TesseraInputException($"Two fields multiply {repeated}, and cannot be told apart. Keep one.");
        }

        // Every field has a coefficient for its average.
        string[] slopes = [.. Fields.Select(one => one.Term.By).OfType<string>()];
        foreach (string by in slopes.Except(imageColumns))
        {
            if (!rows.Find(by).Numbers.Any(double.IsFinite))
            {
                throw new TesseraInputException(
                    $"by={by} is not a number. To map a difference between groups, add a column of 0 and 1, and give that to by=.");
            }

            rows.Numbers(by);
        }

        Variable[] covariates = [.. model.Covariates.Concat(slopes.Select(Variable.Column)).DistinctBy(covariate => $"{covariate}")];
        ImageCovariates = [.. covariates.Where(UsesImage)];
        if (
            Array.Find(ImageCovariates, covariate => InteractionVariable.PartsOf(covariate).Any(part => part is FactorVariable)) is
            { } mixed
        )
        {
            throw new TesseraInputException(
                $"{mixed} has both a factor and an image, which cannot be fitted. Give a column or an image of 0 and 1 for each level."
            );
        }

        if (ImageCovariates.Append(model.Response).FirstOrDefault(variable => variable.DependsOnAllRows) is { } pooled)
        {
            throw new TesseraInputException($"{pooled} cannot be fitted, since scale() and poly() do not take images. Use I() instead.");
        }

        plain = new(
            model with
            {
                Intercept = model.Intercept || Fields.Any(one => one.Term.By is null),
                Covariates = [.. covariates.Except(ImageCovariates)],
            },
            rows
        );
        CoefficientNames = [.. plain.Names, .. ImageCovariates.Select(covariate => covariate.Label)];
        plain.RequireFullRank(rows, rows.RowsWhere(_ => true));
        Levels = [.. Fields.Select(one => Array.IndexOf(CoefficientNames, one.Term.LevelName))];
        if (Levels.Contains(-1))
        {
            throw new TesseraInputException(
                $"by={Fields[Array.IndexOf(Levels, -1)].Term.By} is not a column of numbers. Code it as 0 and 1."
            );
        }

        bool UsesImage(Variable variable) => variable.ColumnsUsed.Any(imageColumns.Contains);
    }

    public (string Name, FieldTerm Term)[] Fields { get; }

    public (string Name, Term Term)[] Splines { get; }

    /// <summary>Those that are one number for each subject, and then the <see cref="ImageCovariates"/>.</summary>
    public string[] CoefficientNames { get; }

    public Variable[] ImageCovariates { get; }

    /// <summary>What each coefficient's covariate is.</summary>
    public CovariateKind[] Kinds => [.. plain.Kinds, .. ImageCovariates.Select(CovariateKind.OfNumber)];

    /// <summary>Each field's coefficient.</summary>
    public int[] Levels { get; }

    /// <summary>Says so if field() describes a subject who is far from any in the table.</summary>
    public void NoteUncentred(Table rows, Notes notes)
    {
        var far = CoefficientNames.Zip(PlainCovariates(rows))
            .Where(one => one.First != "Intercept" && (one.Second.Min() > 0 || one.Second.Max() < 0))
            .Select(one => one.First)
            .ToList();
        if (far.Count > 0 && Fields.FirstOrDefault(one => one.Term.By is null).Name is { } name)
        {
            notes.Notice(
                $"The map {name} is the effect where {Wording.FirstFew(far)} would be 0, which is outside the data. So it is less sure, "
                    + "its corrected p-values are weak, and chains may mix slowly. For the average subject's map, subtract each such "
                    + "column's mean.");
        }
    }

    /// <summary>The first coefficients' covariates, each with a value for every row.</summary>
    public List<double[]> PlainCovariates(Table rows) => plain.Evaluate(rows);
}
