using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Planning;

namespace Tessera.Host.Runs;

/// <summary><c>run.json</c>: what was fitted, from what, how, and how well.</summary>
internal static class RunManifest
{
    /// <summary>The version of the run folder and its checkpoint. Every earlier one must still open.</summary>
    public const int FormatVersion = 4;

    public static string ProductVersion => typeof(RunManifest).Assembly.GetName().Version!.ToString(3);

    public static string Json(FittedModel fit, string folder, IEnumerable<string> files)
    {
        using var bytes = new MemoryStream();
        using (
            var json = new Utf8JsonWriter(
                bytes,
                new()
                {
                    Indented = true,
                    NewLine = "\n",
                    Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
                }
            )
        )
        {
            json.WriteStartObject();
            json.WriteNumber("format_version", FormatVersion);
            json.WriteString("tessera_version", ProductVersion);
            json.WriteString("kind", fit.State.Kind);
            fit.Describe(json);
            WriteInputs(json, fit, folder);
            WriteSampling(json, fit);
            json.WriteBoolean("converged", fit.Converged);
            json.WriteStrings("warnings", fit.Warnings);
            json.WriteStrings("notices", fit.Notices);
            json.WriteNumbers(
                "seconds",
                [
                    .. Enum.GetValues<FitStage>()
                        .Select(stage => ($"{stage}".ToLowerInvariant(), Math.Round(fit.Elapsed(stage).TotalSeconds, 5))),
                ]
            );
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
            return manifest is null
                ? []
                :
                [
                    .. manifest
                        .RootElement.GetProperty("files")
                        .EnumerateArray()
                        .Select(file => file.GetString() ?? "")
                        .Where(name =>
                            name.Split('/', '\\') is { Length: <= 2 } parts && RunFiles.IsResultName(parts[0]) && !parts.Contains("..")
                        ),
                ];
        }
        catch (Exception damage) when (damage is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            return [];
        }
    }

    private static void WriteInputs(Utf8JsonWriter json, FittedModel fit, string folder)
    {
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

    private static void WriteSampling(Utf8JsonWriter json, FittedModel fit)
    {
        json.WriteNumber("seed", fit.State.Options.Seed);
        json.WriteNumber("chains", fit.Chains);
        json.WriteNumber("draws", fit.Draws);
        json.WriteNumber("warmup", fit.State.Warmup);
        json.WriteString("sampler", fit.State.Method);
        if (fit.State.Plan is { } plan)
        {
            json.WriteString("route", Planner.NameOf(plan.Route));
            json.WriteString("route_reason", plan.Reason);
        }

        json.WriteFinite("divergences", fit.Divergences ?? double.NaN);
        json.WriteString("device", fit.Device);
    }
}
