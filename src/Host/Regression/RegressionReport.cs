using Tessera.Host.Report;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

/// <summary>A regression's report.</summary>
internal static class RegressionReport
{
    private const int MostTracedCoefficients = 16;

    public static void Write(TextWriter writer, RegressionFit fit) =>
        ReportPage.Write(
            writer,
            fit.Model.Response.Label,
            fit.Model.WithParts,
            $"""
            {Verdict(fit, fit.Parameters)}
            {Estimates(fit)}
            {MapSection.Of(fit.Responses)}
            {PointSection.Of(fit.Responses)}
            {EffectSection.Of(fit.Responses)}
            {CheckSection.Of(fit.Responses)}
            {(
                fit.IsApproximate
                    ? Html.Empty
                    : ReportPage.Traces(
                        fit,
                        fit.Parameters.Where((_, j) => j < MostTracedCoefficients || j >= fit.Compiled.CoefficientNames.Count)
                    )
            )}
            {ModelInFull(fit)}
            """
        );

    /// <summary>That of any run on a table.</summary>
    public static Html Verdict(FittedModel fit, IReadOnlyList<ParameterSummary> parameters)
    {
        if (fit.State.Options.Method == InferenceMethod.Mcmc)
        {
            return ReportPage.Verdict(fit, ReportPage.Mixing(parameters));
        }

        return fit.Converged
            ? ReportPage.Verdict(fit, "doubtful", "These results are approximate.")
            : ReportPage.Verdict(fit, "bad", "The approximation has not converged. Do not rely on this page.");
    }

    public static Html Estimates(
        RegressionModel model, IReadOnlyList<ParameterSummary> parameters, IEnumerable<string> conditional, string aside) => $"""
        <section id="estimates"><h2>Estimates</h2>
        {EstimateTable.Of(model.Family, parameters, [.. conditional])}
        <p class="aside">Coefficients are on the {model.Family.Link} scale. {aside}</p></section>
        """;

    /// <summary>The table of one of several predictors, under its name.</summary>
    public static Html PredictorTable(string name, CompiledRegression predictor, IReadOnlyList<ParameterSummary> parameters)
    {
        var family = predictor.Model.Family;
        ParameterSummary[] own = [.. predictor.OwnParameterNames.Select(one => ParameterSummary.Find(parameters, one))];
        return $"<h3>{name}, on the {family.Link} scale</h3>{EstimateTable.Of(family, own, [.. predictor.ConditionalCoefficients])}";
    }

    public static IEnumerable<string[]> Facts(RegressionModel model, IEnumerable<string> priors) =>
    [
        ["Formula", $"{model}"],
        ["Family", $"{model.Family}, {model.Family.Link} link{(model.TrialCount is null ? "" : $", trials in {model.TrialCount.Label}")}"],
        .. Fact("Weights", model.Weights),
        .. Fact("Standard errors", model.StandardErrors),
        .. Fact("Censoring", model.Censored),
        .. priors.Select((prior, i) => new[] { i == 0 ? "Priors" : "", prior }),
    ];

    public static string RestrictionCaveat =>
        "The spatial term is restricted: the covariates get the credit for all that they share with the map. Their intervals can then be too narrow "
        + "(Hanks et al. 2015; Khan and Calder 2022). Fit an unrestricted term, such as moran(…, restricted=false), to see how much that matters.";

    private static string[][] Fact(string name, Variable? variable) => variable is null ? [] : [[name, variable.Label]];

    private static Html Estimates(RegressionFit fit)
    {
        string aside = fit.Model.Covariates.Count > 0 && fit.Model.Terms.Any(term => term.IsRestricted) ? RestrictionCaveat : "";
        if (fit.Compiled.Predictors.Count == 1)
        {
            return Estimates(fit.Model, fit.Parameters, fit.Compiled.ConditionalCoefficients, aside);
        }

        var tables = fit.Compiled.Predictors.Select(predictor => PredictorTable(predictor.Title, predictor, fit.Parameters));
        return $"""<section id="estimates"><h2>Estimates</h2>{tables}<p class="aside">{aside}</p></section>""";
    }

    private static Html ModelInFull(RegressionFit fit)
    {
        var (criteria, graph) = (fit.Criteria, fit.State.Graph);
        string[][] facts =
        [
            .. Facts(fit.Model, fit.Compiled.AllPriors),
            [
                "Data",
                $"{Wording.Count(fit.Compiled.Rows.RowCount, "row")}"
                    + (
                        graph is null
                            ? ""
                            : $"; a graph of {Wording.Count(graph.NodeCount, "node")}, "
                                + $"{Wording.Count(graph.EdgeCount, "edge")} and {Wording.Count(graph.ComponentCount, "component")}"
                    ),
            ],
            .. ReportPage.Provenance(fit),
            [
                "LOO",
                $"elpd {Tenths(criteria.ElpdLoo)} (se {Tenths(criteria.ElpdLooSe)}), {Tenths(criteria.LooParameters)} effective parameters",
            ],
            ["WAIC, DIC", $"{Tenths(criteria.Waic)}, {Tenths(criteria.Dic)}"],
        ];
        return ReportPage.ModelSection(fit, facts);

        static string Tenths(double value) => Wording.Estimate(value, 10);
    }
}
