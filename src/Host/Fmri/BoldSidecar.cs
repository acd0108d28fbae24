using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Models.Data;

namespace Tessera.Host.Fmri;

/// <summary>
/// The timing in a run's JSON sidecars. As BIDS has it, a nearer and more specific file overrides one higher in the data set.
/// </summary>
internal sealed class BoldSidecar
{
    private readonly List<(InputBytes File, JsonElement Root)> sidecars;

    /// <param name="bold">The image.</param>
    /// <param name="ofSource">For a derivative, the sidecars of the scan that it was made from.</param>
    public BoldSidecar(string bold, IEnumerable<string> ofSource)
    {
        var files = Paths(Path.GetFullPath(bold)).Union(ofSource.Select(Path.GetFullPath)).Select(InputBytes.Read);
        sidecars = [.. files.Select(file => (file, file.Parse("a JSON sidecar", () => Parse(file))))];
        if (Find("VolumeTiming") is var (sparse, _))
        {
            throw sparse.Error(
                "it has a VolumeTiming, and only evenly spaced volumes can be fitted. If they are so, replace it by a RepetitionTime.");
        }
    }

    public double? RepetitionTime => Seconds("RepetitionTime");

    public double? StartTime => Seconds("StartTime");

    public bool IsSliceTimeCorrected => Find("SliceTimingCorrected")?.Value.ValueKind == JsonValueKind.True;

    /// <summary>Halfway from the first slice to the last, if their times are given.</summary>
    public double? MiddleSliceTime
    {
        get
        {
            if (Find("SliceTiming")?.Value is not { ValueKind: JsonValueKind.Array } list)
            {
                return null;
            }

            double[] times = [.. list.EnumerateArray().Where(one => one.ValueKind == JsonValueKind.Number).Select(one => one.GetDouble())];
            return times.Length == 0 ? null : (times.Min() + times.Max()) / 2;
        }
    }

    public IReadOnlyList<InputFile> Files => sidecars.ConvertAll(sidecar => sidecar.File.Record);

    private static JsonElement Parse(InputBytes file)
    {
        using var json = JsonDocument.Parse(file.Decode(_ => { }));
        return json.RootElement.ValueKind == JsonValueKind.Object
            ? json.RootElement.Clone()
            : throw file.Error("a sidecar is a JSON object, and this is not one. Correct it, or remove it.");
    }

    /// <summary>The image's own sidecar; and, inside a BIDS data set, those that it inherits.</summary>
    private static IEnumerable<string> Paths(string bold)
    {
        string name = Path.GetFileName(bold);
        string stem = Path.GetFileNameWithoutExtension(name.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? name[..^3] : name);
        List<string> folders = [];
        for (string? folder = Path.GetDirectoryName(bold); folder is not null && folders.Count < 4; folder = Path.GetDirectoryName(folder))
        {
            folders.Add(folder);
        }

        var inDataSet = folders.Take(1 + folders.FindIndex(folder => File.Exists(Path.Combine(folder, "dataset_description.json"))));
        return new BidsName(bold).Inherited(inDataSet, "bold.json").Prepend(Path.Combine(folders[0], $"{stem}.json")).Where(File.Exists);
    }

    private (InputBytes File, JsonElement Value)? Find(string key)
    {
        foreach (var (file, root) in sidecars)
        {
            if (root.TryGetProperty(key, out var value))
            {
                return (file, value);
            }
        }

        return null;
    }

    private double? Seconds(string key)
    {
        if (Find(key) is not var (file, value))
        {
            return null;
        }

        return value.ValueKind == JsonValueKind.Number
            ? value.GetDouble()
            : throw file.Error($"{key} is not a number. Write it in seconds, without quotes.");
    }
}
