using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Regression;

/// <summary>
/// Lays out any regression as a <see cref="LatentModel"/>. A draw has each predictor's coefficients, and then its terms'.
/// </summary>
internal sealed class LatentCompiler
{
    private readonly List<LatentBlock> blocks = [];

    /// <summary>Where each predictor's share of a joint term begins.</summary>
    private readonly List<int> sharedColumns = [];


    /// <summary>Where each term's columns begin, and the block that it began with.</summary>
    private readonly Dictionary<CompiledTerm, (int Column, LatentBlock Block)> placed = new(ReferenceEqualityComparer.Instance);
    private int columns;

    /// <summary>One response, with any other predictors but no share of a joint term.</summary>
    public static LatentModel Of(CompiledRegression response)
    {
        var compiler = new LatentCompiler();
        var group = compiler.AddResponse(response);
        return compiler.Finish([group], tracesLikelihood: false);
    }

    /// <param name="responses">Each has any share of the joint term.</param>
    /// <param name="joint">That term's name and precision; null if there is none.</param>
    public static LatentModel OfJoint(IReadOnlyList<CompiledRegression> responses, (string Name, CoupledPrecision Precision)? joint)
    {
        var compiler = new LatentCompiler();
        TableGroup[] groups = [.. responses.Select(compiler.AddResponse)];
        if (joint is var (name, precision))
        {
            int size = responses.SelectMany(response => response.AllTerms).Where(term => term.IsJoint).Sum(term => term.Effect.Size);
            compiler.blocks.Insert(0, new(name, new(size, precision, []), [.. compiler.sharedColumns]));
        }

        return compiler.Finish(groups, tracesLikelihood: true);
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

    private LatentModel Finish(TableGroup[] groups, bool tracesLikelihood)
    {
        var model = new LatentModel(blocks, groups, tracesLikelihood);
        var copies =
            from entry in placed
            where entry.Key.Source is not null
            let hyper = model.FirstHyperOf(blocks.IndexOf(entry.Value.Block))
            let unit = entry.Key.Hyperparameters[0].Report(1)
            select new ScaledCopy(entry.Value.Column, placed[entry.Key.Source!].Column, entry.Key.Effect.Size, hyper, unit);
        return new(blocks, groups, tracesLikelihood) { Copies = [.. copies] };
    }

    private TableGroup AddResponse(CompiledRegression response)
    {
        var family = response.Model.Family;
        int[] rows = response.SampledRows;
        LinearPredictor[] predictors = [.. response.Predictors.Select(predictor => AddPredictor(predictor, rows))];
        bool isPlain = response.Form == default && response.Responses.Details is null;
        IRowLikelihood likelihood =
            isPlain ? family.Likelihood : new CompoundLikelihood(family.Likelihood, response.Form, response.Responses.IsCensored);
        return new(likelihood, predictors, response.Dispersion?.Unbounded)
        {
            Shape = family.Shape?.For(predictors[0].Data),
        };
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
        return new(rows.With(predictor.Design.Blocks.Skip(1)), [.. firstColumns], rows.Data, rows.Start, predictor.Model.Family.Likelihood)
        {
            StartingLogDispersion = predictor.StartingLogDispersion,
        };
    }

    private void AddTerm(CompiledTerm term)
    {
        if (term.IsJoint)
        {
            sharedColumns.Add(columns);
            columns += term.Effect.Size;
        }

        int firstColumn = columns;
        int firstBlock = blocks.Count;
        foreach (var prior in term.Priors)
        {
            AddBlock(term.Name, prior);
        }

        if (!term.IsJoint)
        {
            placed[term] = (firstColumn, blocks[firstBlock]);
        }

        if (term.Source is not null)
        {
            columns += term.Effect.Size;
        }
    }

    private void AddBlock(string name, FieldPrior prior)
    {
        blocks.Add(new(name, prior, columns));
        columns += prior.VisibleSize;
    }
}
