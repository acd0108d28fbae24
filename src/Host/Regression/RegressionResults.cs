using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Host.Runs;

namespace Tessera.Host.Regression;

/// <summary>A regression's files, and its part of the manifest.</summary>
internal static class RegressionResults
{
    public static IEnumerable<ResultFile> Of(RegressionFit fit) =>
        Of(fit, fit.Parameters, ("lp__", fit.LogPosterior), fit.Fitted, fit.Response.ByCell, fit.Effects);

    /// <summary>The files of any run on a table. <paramref name="density"/> is the draws' first column.</summary>
    public static IEnumerable<ResultFile> Of(
        FittedModel fit,
        IReadOnlyList<ParameterSummary> parameters,
        (string, ParameterSummary) density,
        Table fitted,
        Table byCell,
        IReadOnlyDictionary<string, Table> effects
    ) =>
        [
            ParameterFiles.Summary(parameters),
            ResultFile.Csv(RunFiles.Fitted, fitted),
            .. OnMap(fit.Responses[0].Map, byCell),
            .. ParameterFiles.Draws(fit, [density, .. parameters.Select(parameter => (parameter.Name, parameter))]),
            .. ResultFiles.OfEffects(effects),
        ];

    public static ResultFile[] OnMap(MapCells? map, Table byCell) => map is null ? [] : [map.ToFile(byCell)];

    public static void Describe(Utf8JsonWriter json, RegressionFit fit)
    {
        json.WriteStartObject("model");
        Describe(json, fit.Model, fit.Compiled.Rows.RowCount, fit.Compiled.AllPriors);
        json.WriteFinite("exceedance_threshold", fit.Response.ExceedanceThreshold);
        json.WriteEndObject();
        DescribeMethod(json, fit.State);
        fit.Criteria.Describe(json);
        DescribeResiduals(json, fit.Response);
    }

    public static void DescribeMethod(Utf8JsonWriter json, TableRunState state)
    {
        string method = state.Options.Method switch
        {
            InferenceMethod.Mcmc => "mcmc",
            InferenceMethod.Laplace => "laplace",
            _ => "empirical-bayes",
        };
        json.WriteString("method", method);
        json.WriteBoolean("approximate", state.IsApproximate);
    }

    public static void DescribeResiduals(Utf8JsonWriter json, ResponseFit fit)
    {
        if (fit.Autocorrelation is var (statistic, expected, pValue))
        {
            json.WriteNumbers("residual_morans_i", ("value", statistic), ("expected", expected), ("p_value", pValue));
        }
    }

    public static void Describe(Utf8JsonWriter json, RegressionModel model, int rows, IEnumerable<string> priors)
    {
        json.WriteString("formula", model.ToString());
        json.WriteString("family", model.Family.Name);
        json.WriteString("link", model.Family.Link);
        json.WriteFinite("degrees_of_freedom", model.Family.DegreesOfFreedom ?? double.NaN);
        json.WriteString("trials", model.TrialCount?.Label);
        json.WriteString("dispersion", model.Dispersion?.ToString());
        json.WriteString("weights", model.Weights?.Label);
        json.WriteString("se", model.StandardErrors?.Label);
        json.WriteString("censored", model.Censored?.Label);
        json.WriteString("upper", model.Upper?.Label);
        json.WriteNumber("rows", rows);
        json.WriteStrings("priors", priors);
    }
}
