using System.Text.Json;

namespace Tessera.Host;

/// <summary>A regression's files, and its part of the manifest.</summary>
internal static class RegressionResults
{
    public static IEnumerable<ResultFile> Of(RegressionFit fit) =>
    [
        ParameterFiles.Summary(fit.Parameters),
        ResultFile.Csv(ResultFiles.Fitted, fit.Fitted),
        .. FitMap.Of(fit) is { } map ? [ResultFile.Text(ResultFiles.FittedMap, writer => GeoJsonFormat.Write(writer, fit.Fitted, map.RowOutlines))] : Array.Empty<ResultFile>(),
        .. ParameterFiles.Draws(fit, [("lp__", fit.LogPosterior), .. fit.Parameters.Select(parameter => (parameter.Name, parameter))]),
        .. ResultFiles.OfEffects(fit.Effects),
    ];

    public static void Describe(Utf8JsonWriter json, RegressionFit fit)
    {
        json.WriteStartObject("model");
        Describe(json, fit.Model, fit.Compiled.Rows.RowCount, fit.Compiled.Priors);
        json.WriteFinite("exceedance_threshold", fit.Compiled.ExceedanceThreshold);
        json.WriteEndObject();
        json.WriteString("method", fit.State.Options.Method switch { InferenceMethod.Mcmc => "mcmc", InferenceMethod.Laplace => "laplace", _ => "empirical-bayes" });
        json.WriteBoolean("approximate", fit.IsApproximate);

        var criteria = fit.Criteria;
        json.WriteNumbers("dic", ("value", criteria.Dic), ("parameters", criteria.DicParameters));
        json.WriteNumbers("waic", ("value", criteria.Waic), ("se", criteria.WaicSe), ("parameters", criteria.WaicParameters));
        json.WriteNumbers(
            "loo", ("elpd", criteria.ElpdLoo), ("se", criteria.ElpdLooSe), ("parameters", criteria.LooParameters), ("unreliable_rows", criteria.UnreliableRows));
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
        json.WriteString("trials", model.Trials);
        json.WriteNumber("rows", rows);
        json.WriteStrings("priors", priors);
    }
}
