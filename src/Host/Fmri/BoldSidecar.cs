using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Models.Data;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Fmri;

/// <summary>
/// The timing in a run's JSON sidecars. As BIDS has it, a nearer and more specific file overrides one higher in the data set.
/// </summary>
internal sealed record BoldSidecar(double? RepetitionTime, double StartTime, IReadOnlyList<InputFile> Files)
{
    public static BoldSidecar Of(string bold)
    {
        var files = Paths(Path.GetFullPath(bold)).Select(InputBytes.Read).ToList();
        if (files.Find(file => file.Decode(_ => { }).Contains("\"VolumeTiming\"", StringComparison.Ordinal)) is { } sparse)
        {
            throw sparse.Error(
                "it has a VolumeTiming, and only evenly spaced volumes can be fitted. If they are so, replace it by a RepetitionTime."
            );
        }

        return new(Find("RepetitionTime"), Find("StartTime") ?? 0, [.. files.Select(file => file.Record)]);

        double? Find(string key) => files.Select(file => file.Parse("a JSON sidecar", () =>
        {
            using var json = JsonDocument.Parse(file.Decode(_ => { }));
            return !json.RootElement.TryGetProperty(key, out var value) ? (double?)null
                : value.ValueKind == JsonValueKind.Number ? value.GetDouble()
                : throw file.Error($"{key} is not a number. Write it in seconds, without quotes.");
        })).FirstOrDefault(value => value is not null);
    }

    /// <summary>The image's own sidecar; and, inside a BIDS data set, those whose names' parts are all among the image's.</summary>
    private static IEnumerable<string> Paths(string bold)
    {
        string name = Path.GetFileName(bold),
            stem = Path.GetFileNameWithoutExtension(name.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? name[..^3] : name);
        List<string> folders = [];
        for (string? folder = Path.GetDirectoryName(bold); folder is not null && folders.Count < 4; folder = Path.GetDirectoryName(folder))
        {
            folders.Add(folder);
        }

        var inherited = folders
            .Take(1 + folders.FindIndex(folder => File.Exists(Path.Combine(folder, "dataset_description.json"))))
            .SelectMany(folder =>
                Directory
                    .EnumerateFiles(folder, "*bold.json")
                    .OrderByDescending(path => path.Length)
                    .ThenBy(path => path, StringComparer.Ordinal)
            )
            .Where(path => Path.GetFileNameWithoutExtension(path).Split('_').All(stem.Split('_').Contains));
        return inherited.Prepend(Path.Combine(folders[0], $"{stem}.json")).Distinct().Where(File.Exists);
    }
}
