namespace Tessera.Models;

/// <summary>What can be wrong with a model before any data are looked at.</summary>
internal static class ModelChecks
{
    /// <summary>The samplers move all hyperparameters together, which beyond this many they do too slowly.</summary>
    private const int MostTerms = 12;

    public static void Require(RegressionModel model, Graph? graph, bool hasMask = false)
    {
        if (hasMask && (model.Terms.Any(term => term is not (FieldTerm or SplineTerm)) || !model.Terms.Any(term => term is FieldTerm)))
        {
            throw new TesseraInputException(
                "A model of images has at least one field() term, and beside those only s() terms and covariates. Correct the formula, or remove --mask."
            );
        }

        string? problem =
            hasMask && model.Family == Family.Ordinal
                ? "The ordinal family is not available for images. Threshold them, and use the bernoulli family."
            : hasMask && model.Family.Zeros is not null
                ? $"The {model.Family} family is not available for images. Use the poisson or negative-binomial family."
            : model.Family.Zeros is null && model.Zero is not null
                ? $"The {model.Family} family has no part for zeros. Remove --zero, or use hurdle-poisson or zero-inflated-poisson."
            : model.Family.Zeros is not null && model.Zero is null
                ? $"The {model.Family} family has two predictors. Fit it with JointRegression.Fit."
            : model.Family.HasTrials && model.Trials is null
                ? "The binomial family needs the number of trials. Name its column with --trials, or use the bernoulli family for zeros and ones."
            : !model.Family.HasTrials && model.Trials is not null
                ? $"The {model.Family} family has no trials. Use the binomial family, or remove --trials."
            : !model.Intercept && model.Covariates.Count + model.Terms.Count == 0
                ? "The model has nothing to estimate. Add an intercept, a covariate or a term."
            : !hasMask && model.Terms.Any(term => term is FieldTerm)
                ? "field() lies on the voxels of a mask. Give one with --mask; for areas, use icar(id)."
            : model.IsSpatial && graph is null
                ? $"{model.Terms.First(term => term.NodeColumn is not null)} needs to know which areas are neighbours. Give a file of neighbours or of polygons with --graph."
            : model.IsSpatial && graph!.EdgeCount == 0
                ? "The graph has no neighbours at all, so there is nothing to smooth over. Check the graph."
            : model
                .Covariates.Concat(model.Terms.SelectMany(term => term.ColumnsUsed).Select(Variable.Column))
                .FirstOrDefault(covariate => $"{covariate}" == $"{model.Response}")
                is { } response
                ? $"{response} is both the response and a covariate. Remove it from the right of the formula."
            : model.ExceedanceThreshold is { } threshold
            && model.Family != Family.Ordinal
            && !(threshold > model.Family.Likelihood.InverseLink(-1e300) && threshold < model.Family.Likelihood.InverseLink(1e300))
                ? $"No {model.Family} rate can be on both sides of the exceedance threshold {Wording.Exact(threshold)}. Give one on the scale of fitted.csv's rate."
            : model.Terms.Count > MostTerms
                ? $"The model has {model.Terms.Count} random terms, and the limit is {MostTerms}. Remove some."
            : null;
        if (problem is not null)
        {
            throw new TesseraInputException(problem);
        }
    }
}
