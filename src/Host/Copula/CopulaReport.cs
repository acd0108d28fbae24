using Tessera.Host.Regression;
using Tessera.Host.Report;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Copula;

/// <summary>A marginal regression's report.</summary>
internal static class CopulaReport
{
    /// <summary>The profile is drawn down to this far below its peak.</summary>
    private const double Depth = 20;

    public static void Write(TextWriter writer, CopulaFit fit) =>
        ReportPage.Write(
            writer,
            fit.Model.Margins.Response.Label,
            $"{fit.Model}",
            $"""
            {(
                fit.Warnings.Count > 0
                    ? ReportPage.Verdict(fit, "doubtful", "The model was fitted, but read the warnings.")
                    : ReportPage.Verdict(fit, "good", "The model was fitted.")
            )}
            <section id="estimates"><h2>Estimates</h2>
            {Html.Table("numbers", ["Parameter", "Estimate", "Standard error", "95% confidence interval"], fit.Parameters.Select(Row))}
            <p class="aside">Coefficients are on the {fit.Model.Margins.Family.Link} scale. {Reading(fit.Model.Dependence)}</p></section>
            {Profile(fit)}
            {Maps(fit)}
            {ReportPage.ModelSection(fit, Facts(fit))}
            """
        );

    private static string[] Row(ParameterEstimate one) =>
    [
        one.Name, Wording.Estimate(one.Value, one.StandardError), Wording.Estimate(one.StandardError, one.StandardError),
        $"{Wording.Estimate(one.Lower, one.StandardError)} to {Wording.Estimate(one.Upper, one.StandardError)}",
    ];

    private static string Reading(Dependence dependence) =>
        dependence switch
        {
            Dependence.CovarianceSelection =>
                "They are marginal. A count's variance is 1 + 1/nu times its mean, and rho is the correlation between neighbours' rates, as normal scores.",
            Dependence.Car =>
                "They are marginal. rho is an autoregression's parameter, and is far above the correlation between neighbours.",
            Dependence.Autologistic => "eta is the change in an area's log odds for each unit of its neighbours' residuals.",
            _ =>
                "They hold where every neighbour is zero, and so are confounded with eta, the change in the log odds for each neighbour that is one.",
        };

    private static Html Profile(CopulaFit fit)
    {
        var points = fit.State.Result.Profile.Values.Chunk(2).Where(point => point[1] > -Depth).ToList();
        string name = fit.Parameters[^1].Name, kind = fit.Model.IsBinary ? "log pseudolikelihood"
            : fit.Model is { Dependence: Dependence.CovarianceSelection, AsPublished: false } ? "restricted log likelihood of the residuals"
            : "copula's log likelihood, at the fitted margins";
        return $"""
            <section id="profile"><h2>Profile of {name}</h2>
            <div class="figures">{new Chart($"The {kind}", name).Line(
                "main",
                points.Select(point => point[0]),
                points.Select(point => point[1])
            ).Render()}</div>
            <p class="aside">It is not the data's full likelihood, so it can be sharper than the interval above.</p></section>
            """;
    }

    private static Html Maps(CopulaFit fit)
    {
        if (fit.Model.Dependence == Dependence.UncentredAutologistic || fit.Map is not { } cells)
        {
            return Html.Empty;
        }

        var (painter, quantity) = (new Choropleth(cells.Map.Outlines, cells.Map.Labels), MapSection.Quantity(fit.Model.Margins));
        double[] rates = cells.At(time: null, fit.Fitted.Numbers("rate"));
        double[] residuals = cells.At(time: null, [.. fit.Fitted.Numbers("observed").Zip(fit.Fitted.Numbers("mean"), PearsonResidual)]);
        double PearsonResidual(double y, double mean) => (y - mean) / Math.Sqrt(fit.Model.Margins.Family.Variance(mean, 1, 1));

        const string Note = "From the covariates alone: this model does not smooth.";
        return $"""
            <section id="maps"><h2>Maps</h2>{painter.Definitions}<div class="figures">
            {(fit.Model.Margins.Covariates.Count == 0
                ? Html.Empty
                : painter.Render($"Fitted {quantity}", Note, rates, ColourScale.Quantiles(rates)))}
            {painter.Render(
                "Pearson residuals",
                "Their likeness between neighbours is the dependence.",
                residuals,
                ColourScale.AboutZero(residuals)
            )}</div></section>
            """;
    }

    private static IEnumerable<string[]> Facts(CopulaFit fit) =>
        [
            ["Model", $"{fit.Model}"],
            ["Priors", "None: these are frequentist estimates."],
            [
                "Data",
                $"{Wording.Count(fit.Compiled.Data.Count, "area")}, with {Wording.Count(fit.Compiled.Data.Adjacency.Values.Length / 2, "pair")} of neighbours",
            ],
            .. ReportPage.Provenance(fit).SkipLast(1),
            ["Method", $"{fit.State.Method}; {Wording.Count(fit.Draws, "replicate")}; seed {fit.State.Options.Seed}; {fit.Device}"],
        ];
}
