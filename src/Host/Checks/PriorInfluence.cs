using Tessera.Models.Families;
using Tessera.Models.Priors;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera.Host.Checks;

/// <summary>Finds the coefficients that owe much of their spread, or of their position, to the prior.</summary>
internal static class PriorInfluence
{
    /// <summary>The share of the prior's sd that a posterior's may be, and of a posterior's sd that the prior may move it.</summary>
    private const double MostShare = 0.3;

    /// <summary>The warning for one of a table's predictors, from all the run's parameters.</summary>
    public static string? Warning(CompiledRegression predictor, IReadOnlyList<ParameterSummary> parameters) => Warning(
        [.. predictor.CoefficientParameters.Select(name => ParameterSummary.Find(parameters, name))],
        predictor.CoefficientPrior,
        cause: (predictor.Model.Family as IPartFamily)?.WhyWeak);

    /// <param name="coefficients">All of one predictor's, on the user's scale.</param>
    /// <param name="prior">Their prior.</param>
    /// <param name="underPrior">Those that have it; by default all.</param>
    /// <param name="cause">Why a default prior would matter, if not for the usual reasons.</param>
    public static string? Warning(
        IReadOnlyList<ParameterSummary> coefficients, CoefficientPrior prior, IEnumerable<int>? underPrior = null, string? cause = null)
    {
        int[] columns = [.. underPrior ?? Enumerable.Range(0, coefficients.Count)];
        if (columns.Length == 0)
        {
            return null;
        }

        // The prior moves each mean by that coefficient's posterior covariance with the log prior, taken as linear about the mean.
        // So it can move a slope through the intercept.
        var standardised = StandardisedDraws(coefficients, prior);
        var logPrior = new double[standardised.Rows];
        var isWide = new bool[coefficients.Count];
        foreach (int j in columns)
        {
            double[] draws = standardised.Column(j);
            var (mean, variance) = ChainDiagnostics.Moments(draws);
            Vectors.AddScaled(logPrior, (prior.Mean - mean) / (prior.Sd * prior.Sd), Centred(draws));
            isWide[j] = Math.Sqrt(variance) > MostShare * prior.Sd;
        }

        List<string> names = [.. columns.Where(j => isWide[j] || IsMoved(coefficients[j])).Select(j => coefficients[j].Name)];
        if (names.Count == 0)
        {
            return null;
        }

        string decided = $"decides much of the estimate of {Wording.FirstFew(names)}.";
        if (cause is not null)
        {
            return $"The {(prior.IsScaled ? "default prior" : $"prior {prior.Normal}")} {decided} {cause}";
        }

        if (prior.IsScaled)
        {
            return $"The default prior {decided} That happens with no events, with a covariate that separates the outcomes, or with "
                + $"covariates that nearly repeat each other. Simplify the model, or choose the prior with {OptionNames.CoefficientPrior}.";
        }

        return $"The prior {prior.Normal} {decided} Centre a covariate that lies far from zero, as in I(year - 2015), and rescale a tiny "
            + $"one. With no events, or a covariate that separates the outcomes, choose the prior with {OptionNames.CoefficientPrior}.";

        bool IsMoved(ParameterSummary coefficient) =>
            Math.Abs(Vectors.Dot(logPrior, Centred(coefficient.AllDraws))) / logPrior.Length > MostShare * coefficient.Sd;
    }

    /// <summary>A row for each draw.</summary>
    private static Matrix StandardisedDraws(IReadOnlyList<ParameterSummary> coefficients, CoefficientPrior prior)
    {
        var draws = Matrix.FromRows([.. coefficients.Select(coefficient => coefficient.AllDraws)]).Transpose();
        for (int draw = 0; draw < draws.Rows; draw++)
        {
            prior.Standardisation.ToStandard(draws.Row(draw));
        }

        return draws;
    }

    private static double[] Centred(double[] draws)
    {
        double mean = draws.Average();
        return Array.ConvertAll(draws, draw => draw - mean);
    }
}
