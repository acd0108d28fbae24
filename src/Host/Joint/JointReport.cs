using Tessera.Host.Regression;
using Tessera.Host.Report;

namespace Tessera.Host.Joint;

/// <summary>A joint model's report.</summary>
internal static class JointReport
{
    private const int MostTraces = 24;

    public static void Write(TextWriter writer, JointFit fit) =>
        ReportPage.Write(
            writer,
            string.Join(", ", fit.Responses.Select(response => response.Model.Response.Label)),
            $"{fit.Model}",
            $"""
            {RegressionReport.Verdict(fit, fit.Parameters)}
            {Estimates(fit)}
            {MapSection.Of(fit.Responses)}
            {PointSection.Of(fit.Responses)}
            {EffectSection.Of(fit.Responses)}
            {CheckSection.Of(fit.Responses)}
            {Criteria(fit)}
            {Traces(fit)}
            {ModelInFull(fit)}
            """
        );

    private static Html Traces(JointFit fit) => fit.IsApproximate
        ? Html.Empty
        : ReportPage.Traces(fit, fit.Parameters.Intersect(fit.Parameters.OrderBy(parameter => parameter.EssBulk).Take(MostTraces)));

    private static Html Estimates(JointFit fit)
    {
        var parts = fit.Compiled.Parts.Select(part => RegressionReport.PredictorTable(part.Name, part.Model, fit.Parameters));
        var joint = fit.Parameters.Skip(fit.Compiled.Layout.ParameterNames.Count).ToList();
        bool isRestricted = fit.Compiled.IsRestricted && fit.Compiled.Parts.Any(part => part.Model.Model.Covariates.Count > 0);
        return $"""
            <section id="estimates"><h2>Estimates</h2>{parts}<p class="aside">{(isRestricted ? RegressionReport.RestrictionCaveat : "")}</p>
            {(
                joint.Count == 0
                    ? Html.Empty
                    : Html.Of($"<h3>The spatial effects, and their correlations</h3>{EstimateTable.Of(null, joint, [])}")
            )}</section>
            """;
    }

    private static Html Criteria(JointFit fit)
    {
        var rows = fit
            .Responses.Select(response => Row(response.Model.Response.Label, new([response])))
            .Concat(fit.Responses.Count > 1 ? [Row("All", fit.Criteria)] : []);
        return $"""
            <section id="criteria"><h2>Information criteria</h2>
            {Html.Table(
                "numbers",
                ["", "Mean deviance", "Effective parameters", "DIC", "WAIC", "LOO elpd", "Its standard error"],
                rows
            )}</section>
            """;

        static string[] Row(string name, InformationCriteria own) =>
            [
                name,
                .. new[] { own.MeanDeviance, own.DicParameters, own.Dic, own.Waic, own.ElpdLoo, own.ElpdLooSe }.Select(value =>
                    Wording.Estimate(value, 10)
                ),
            ];
    }

    private static Html ModelInFull(JointFit fit) => ReportPage.ModelSection(fit,
    [
        .. fit.Model.Responses.Zip(fit.Responses).SelectMany(own => RegressionReport.Facts(own.First, own.Second.Compiled.AllPriors)),
        .. fit.Compiled.Priors.Select((prior, i) => new[] { i == 0 ? "Jointly" : "", prior }),
        ["Data", Wording.Count(fit.State.Data.RowCount, "row")],
        .. ReportPage.Provenance(fit),
    ]);
}
