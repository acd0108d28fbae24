using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Regression;

/// <summary>
/// Lays out any regression as a <see cref="LatentModel"/>. A draw has each predictor's coefficients, and then its terms'.
/// </summary>
internal sealed class LatentCompiler
{
    private readonly List<LatentBlock> blocks = [];

    /// <summary>Where each predictor's share of a joint term begins.</summary>
    private readonly List<int> sharedColumns = [];

    private int columns;

    /// <summary>One response, with any part for zeros but no share of a joint term.</summary>
    public static LatentModel Of(CompiledRegression response)
    {
        var compiler = new LatentCompiler();
        var group = compiler.AddResponse(response);
        return new(compiler.blocks, [group]);
    }

    /// <param name="responses">Each has any share of the joint term.</param>
    /// <param name="joint">That term's name and precision; null if there is none.</param>
    public static LatentModel OfJoint(IEnumerable<CompiledRegression> responses, (string Name, CoupledPrecision Precision)? joint)
    {
        var compiler = new LatentCompiler();
        TableGroup[] groups = [.. responses.Select(compiler.AddResponse)];
        if (joint is var (name, precision))
        {
            int size = compiler.columns - compiler.blocks.Sum(block => block.Prior.VisibleSize);
            compiler.blocks.Insert(0, new(name, new(size, precision, []), [.. compiler.sharedColumns]));
        }

        return new(compiler.blocks, groups, tracesLikelihood: true);
    }

    /// <param name="stencil">The structure that the fields share.</param>
    /// <param name="precisions">Each field's.</param>
    /// <param name="coefficients">The prior of the covariates' coefficients.</param>
    /// <param name="terms">The splines.</param>
    /// <param name="images">The observations.</param>
    /// <param name="subjectLevels">The prior of each subject's own level, if they have one.</param>
    public static LatentModel OfImages(
        StencilPrecision stencil,
        IEnumerable<ModelHyperparameter> precisions,
        FieldPrior coefficients,
        IEnumerable<CompiledTerm> terms,
        ObservationGroup images,
        FieldPrior? subjectLevels = null)
    {
        var compiler = new LatentCompiler();
        foreach (var precision in precisions)
        {
            compiler.AddBlock("field()", new(stencil.Laplacian.Size, stencil, [precision.Unbounded]));
        }

        compiler.AddBlock("the coefficients", coefficients);
        if (subjectLevels is not null)
        {
            compiler.AddBlock("the subjects' levels", subjectLevels);
        }

        foreach (var term in terms)
        {
            compiler.AddTerm(term);
        }

        return new(compiler.blocks, [images]);
    }

    private TableGroup AddResponse(CompiledRegression response)
    {
        var family = response.Model.Family;
        int[] rows = response.SampledRows;
        LinearPredictor[] predictors = [.. response.Predictors.Select(predictor => AddPredictor(predictor, rows))];
        return new(family.Zeros is { } zeros ? zeros : family.Likelihood, predictors, response.Dispersion?.Unbounded);
    }

    private LinearPredictor AddPredictor(CompiledRegression predictor, int[] tableRows)
    {
        List<int> firstColumns = [columns];
        AddBlock("the coefficients", FieldPrior.Known(predictor.CoefficientNames.Count, Math.Pow(predictor.CoefficientPrior.Sd, -2)));
        foreach (var term in predictor.Terms)
        {
            firstColumns.Add(columns);
            AddTerm(term);
        }

        var rows = predictor.LikelihoodOf(tableRows);
        return new(rows.With(predictor.Design.Blocks.Skip(1)), [.. firstColumns], rows.Data, rows.Start, predictor.Model.Family.Likelihood);
    }

    private void AddTerm(CompiledTerm term)
    {
        if (term.IsShared)
        {
            sharedColumns.Add(columns);
            columns += term.Effect.Size;
        }

        foreach (var prior in term.Priors)
        {
            AddBlock(term.Name, prior);
        }
    }

    private void AddBlock(string name, FieldPrior prior)
    {
        blocks.Add(new(name, prior, columns));
        columns += prior.VisibleSize;
    }
}
