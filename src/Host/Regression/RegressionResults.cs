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
        .. ResultFiles.Stems(fit.Effects.Keys).Zip(fit.Effects.Values, (stem, effect) => ResultFile.Csv($"{ResultFiles.Effects}/{stem}.csv", effect)),
    ];

    public static void Describe(Utf8JsonWriter json, RegressionFit fit)
    {
        json.WriteStartObject("model");
        json.WriteString("formula", fit.Model.ToString());
        json.WriteString("family", fit.Model.Family.Name);
        json.WriteString("link", fit.Model.Family.Link);
        json.WriteFinite("degrees_of_freedom", fit.Model.Family.DegreesOfFreedom ?? double.NaN);
        json.WriteString("trials", fit.Model.Trials);
        json.WriteNumber("rows", fit.Compiled.Rows.RowCount);
        json.WriteFinite("exceedance_threshold", fit.Compiled.ExceedanceThreshold);
        json.WriteStrings("priors", fit.Compiled.Priors);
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
}
