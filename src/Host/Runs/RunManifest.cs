using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Tessera.Host;

/// <summary><c>run.json</c>: what was fitted, from what, how, and how well.</summary>
internal static class RunManifest
{
    public const string FileName = "run.json";

    /// <summary>The version of the run folder and its checkpoint. Every earlier one must still open.</summary>
    public const int FormatVersion = 1;

    public static string ProductVersion => typeof(RunManifest).Assembly.GetName().Version!.ToString(3);

    public static string Json(RegressionFit fit, string folder, IEnumerable<string> files)
    {
        using var bytes = new MemoryStream();
        using (var json = new Utf8JsonWriter(bytes, new() { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            json.WriteStartObject();
            json.WriteNumber("format_version", FormatVersion);
            json.WriteString("tessera_version", ProductVersion);
            WriteModel(json, fit, folder);
            WriteSampling(json, fit);
            json.WriteBoolean("converged", fit.Converged);
            json.WriteStrings("warnings", fit.Warnings);
            json.WriteStrings("notices", fit.Notices);
            WriteCriteria(json, fit.Criteria);
            if (fit.Autocorrelation is var (statistic, expected, pValue))
            {
                json.WriteNumbers("residual_morans_i", ("value", statistic), ("expected", expected), ("p_value", pValue));
            }

            json.WriteNumbers("seconds", [.. Enum.GetValues<FitStage>().Select(stage => ($"{stage}".ToLowerInvariant(), Math.Round(fit.Elapsed(stage).TotalSeconds, 5)))]);
            json.WriteStrings("files", files);
            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(bytes.ToArray());
    }

    /// <summary>The results that an existing manifest lists; none if it is absent or damaged.</summary>
    public static List<string> ListedFiles(string path)
    {
        try
        {
            using var manifest = File.Exists(path) ? JsonDocument.Parse(File.ReadAllBytes(path)) : null;
            return manifest is null ? [] : [.. manifest.RootElement.GetProperty("files").EnumerateArray()
                .Select(file => file.GetString() ?? "")
                .Where(name => name.Split('/', '\\') is { Length: <= 2 } parts && ResultFiles.IsResultName(parts[0]) && !parts.Contains(".."))];
        }
        catch (Exception damage) when (damage is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            return [];
        }
    }

    private static void WriteModel(Utf8JsonWriter json, RegressionFit fit, string folder)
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

        json.WriteStartArray("inputs");
        foreach (var file in fit.State.Files)
        {
            json.WriteStartObject();
            json.WriteString("path", file.RelativeTo(folder));
            json.WriteString("sha256", file.Sha256);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteSampling(Utf8JsonWriter json, RegressionFit fit)
    {
        json.WriteString("method", fit.State.Options.Method switch { InferenceMethod.Mcmc => "mcmc", InferenceMethod.Laplace => "laplace", _ => "empirical-bayes" });
        json.WriteBoolean("approximate", fit.IsApproximate);
        json.WriteNumber("seed", fit.State.Options.Seed);
        json.WriteNumber("chains", fit.Chains);
        json.WriteNumber("draws", fit.Draws);
        json.WriteNumber("warmup", fit.State.Warmup);
        json.WriteString("sampler", fit.State.Method);
        json.WriteString("device", fit.Device);
    }

    private static void WriteCriteria(Utf8JsonWriter json, InformationCriteria criteria)
    {
        json.WriteNumbers("dic", ("value", criteria.Dic), ("parameters", criteria.DicParameters));
        json.WriteNumbers("waic", ("value", criteria.Waic), ("se", criteria.WaicSe), ("parameters", criteria.WaicParameters));
        json.WriteNumbers(
            "loo", ("elpd", criteria.ElpdLoo), ("se", criteria.ElpdLooSe), ("parameters", criteria.LooParameters), ("unreliable_rows", criteria.UnreliableRows));
    }
}
