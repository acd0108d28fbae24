using Tessera.Models.Families;
using Tessera.Models.Priors;

namespace Tessera.Models.Regression;

/// <summary>What can be wrong with a model before any data are looked at.</summary>
internal static class ModelChecks
{
    /// <summary>The samplers move all hyperparameters together, which beyond this many they do too slowly.</summary>
    private const int MostTerms = 12;

    public static void Require(RegressionModel model, Graph? graph, bool hasMask = false)
    {
        if (hasMask)
        {
            RequireFitForImages(model);
        }

        Refuse(
            !hasMask && (model.Noise is not null || model.Variance is not null || model.Permutations is not null),
            $"{OptionNames.Noise}, {OptionNames.Variance} and {OptionNames.Permutations} are for images. "
                + $"Remove that, or {Phrase.Either("give the images' --mask", "use ImageRegression.Fit")}.");
        RequireFitForFamily(model);
        RequireFitForDispersion(model);
        RequireFitForCensoring(model);
        RequireTerms(model, graph, hasMask);
        RequireResponseApart(model);
        Refuse(
            model.Offsets.Any(offset => offset.DependsOnAllRows),
            "An offset cannot hold scale() or poly(), since it has no coefficient to make up for them. Remove that.");
        RequireReachableThreshold(model);
    }

    private static void RequireFitForImages(RegressionModel model)
    {
        Refuse(
            model.Terms.Any(term => term is not (FieldTerm or SplineTerm or IidTerm)) || !model.Terms.Any(term => term is FieldTerm),
            "A model of images has at least one field() term, and beside those only covariates, s() terms and an iid() for subjects. "
                + $"Correct the formula, or {Phrase.Either("remove --mask", "use Regression.Fit")}.");
        Refuse(
            model.Family == Family.Ordinal,
            "The ordinal family is not available for images. Threshold them, and use the bernoulli family.");
        Refuse(
            model.Family.HasZeroPart || model.Family.Shape is not null,
            $"The {model.Family} family has a part for zeros or two parameters of its own, which images cannot take. "
                + "Use poisson or negative-binomial for counts; gamma, or student-t with fixed degrees of freedom, for measurements.");
        Refuse(
            model.Details.Any() || model.Dispersion is not null,
            $"Weights, censoring, {OptionNames.StandardErrors} and {OptionNames.Dispersion} are for tables. Remove that; "
                + $"for images of known variances, use {OptionNames.Variance}.");
        Refuse(
            model.Terms.Any(term => term.ByFactor),
            "In a model of images, by= takes a column of numbers. Give each level a column of 0 and 1, and a field() of its own.");
        RequireFitForGroups(model);
    }

    private static void RequireFitForGroups(RegressionModel model)
    {
        var groups = model.Terms.OfType<IidTerm>().ToList();
        Refuse(
            groups.Count > 1 || groups.Exists(term => term.By is not null || term.Precision is not null || term.Sd is not null),
            "A model of images takes one iid() term, with no by= or prior: its variance is estimated in each voxel. "
                + "Write it as iid(subject).");
        Refuse(
            model.Noise == ImageNoise.Independent && (groups.Count > 0 || model.Variance is not null),
            $"{OptionNames.Variance} and iid() take the noise as the residuals show it. Remove {OptionNames.IndependentNoise}.");
        Refuse(
            model.Permutations is not (null or 0 or (>= 100 and <= 100_000)),
            $"{OptionNames.Permutations} cannot be {model.Permutations}. Choose a number from 100 to 100,000, or 0 for none.");
    }

    private static void RequireFitForFamily(RegressionModel model)
    {
        var family = model.Family;
        Refuse(
            !family.HasZeroPart && model.Zero is not null,
            $"The {family} family has no part for zeros. Remove {OptionNames.Zero}, or use a hurdle or zero-inflated family.");
        Refuse(family.HasZeroPart && model.Zero is null, $"The {family} family has two predictors. Fit it with JointRegression.Fit.");
        Refuse(
            model.Failures is not null && !family.HasTrials,
            $"cbind() gives successes and failures, and the {family} family has no trials. Use the binomial family; "
                + "or, for several responses, give a formula for each.");
        Refuse(
            model.Failures is not null && model.Trials is not null && model.Trials != model.TrialCount!.Label,
            $"Both cbind() and {OptionNames.Trials} give the number of trials. Keep one.");
        Refuse(
            family.HasTrials && model.TrialCount is null,
            $"The {family} family needs the number of trials. "
                + $"Name its column with {OptionNames.Trials}, or use the bernoulli family for zeros and ones.");
        Refuse(
            !family.HasTrials && model.Trials is not null,
            $"The {family} family has no trials. Use the binomial family, or remove {OptionNames.Trials}.");
    }

    private static void RequireFitForDispersion(RegressionModel model)
    {
        var family = model.Family;
        Refuse(
            model.Dispersion is not null && !family.HasDispersion,
            $"The {family} family has no parameter of its own to model. Remove {OptionNames.Dispersion}, "
                + "or use a family such as negative-binomial or beta-binomial.");
        Refuse(
            model.StandardErrors is not null && family is not GaussianFamily,
            $"Known standard errors are for the gaussian and student-t families. "
                + $"Remove {OptionNames.StandardErrors}, or use one of those.");
        Refuse(
            model.StandardErrors is not null && (model.Dispersion is not null || model.DispersionPrior is not null),
            $"With {OptionNames.StandardErrors} there is no sd to model or to give a prior. For spread beyond the standard errors, "
                + "add a term with a level for each row, such as (1 | study).");
        Refuse(
            model.Dispersion is not null && model.DispersionPrior is { Form: not NormalPrior },
            $"With {OptionNames.Dispersion}, {OptionNames.DispersionPrior} is the prior of that model's coefficients. Use normal().");
        Refuse(
            model.Dispersion?.Terms.Any(term => term is PicarTerm { Rank: null }) == true,
            "picar() cannot choose its rank in a model of the dispersion. Give one, as in rank=20.");
    }

    private static void RequireFitForCensoring(RegressionModel model)
    {
        Refuse(
            model.Censored is not null && !model.Family.CanBeCensored,
            $"The {model.Family} family cannot be censored. Remove {OptionNames.Censored}, or use another family.");
        Refuse(
            model.Upper is not null && model.Censored is null,
            $"{OptionNames.Upper} ends the intervals of censored rows. Say which rows those are with {OptionNames.Censored}.");
    }

    private static void RequireTerms(RegressionModel model, Graph? graph, bool hasMask)
    {
        Refuse(
            !model.Intercept && model.Covariates.Count + model.Terms.Count == 0,
            "The model has nothing to estimate. Add an intercept, a covariate or a term.");
        Refuse(
            !hasMask && model.Terms.Any(term => term is FieldTerm),
            $"field() lies on the voxels of a mask. {Phrase.Either("Give one with --mask", "Fit it with ImageRegression.Fit")}; "
                + "for areas, use icar(id).");
        if (model.Terms.FirstOrDefault(term => term.NodeColumn is not null) is { } spatial)
        {
            Refuse(graph is null, $"{spatial} needs to know which areas are neighbours. {OptionNames.GiveAGraph}");
            Refuse(graph!.EdgeCount == 0, "The graph has no neighbours at all, so there is nothing to smooth over. Check the graph.");
        }

        Refuse(
            model.Terms.Count(term => !term.IsJoint) > MostTerms,
            $"The model has {model.Terms.Count} random terms, and the limit is {MostTerms}. Remove some.");
    }

    private static void RequireResponseApart(RegressionModel model)
    {
        var predictors = model.Covariates.Concat(model.Terms.SelectMany(term => term.ColumnsUsed).Select(Variable.Column));
        Refuse(
            predictors.Any(predictor => $"{predictor}" == $"{model.Response}"),
            $"{model.Response} is both the response and a covariate. Remove it from the right of the formula.");
    }

    private static void RequireReachableThreshold(RegressionModel model)
    {
        if (model.ExceedanceThreshold is not { } threshold || model.Family == Family.Ordinal)
        {
            return;
        }

        var likelihood = model.Family.Likelihood;
        Refuse(
            !(threshold > likelihood.InverseLink(-1e300) && threshold < likelihood.InverseLink(1e300)),
            $"No {model.Family} rate can be on both sides of the exceedance threshold {Wording.Exact(threshold)}. "
                + "Give one on the scale of fitted.csv's rate.");
    }

    private static void Refuse(bool isWrong, string problem)
    {
        if (isWrong)
        {
            throw new TesseraInputException(problem);
        }
    }
}
