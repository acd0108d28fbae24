namespace Tessera.Host.Fmri;

/// <summary>The parts of a BIDS file's name, such as <c>sub-01_task-a_run-2_bold.nii.gz</c>.</summary>
internal sealed class BidsName
{
    private readonly Dictionary<string, string> entities = [];

    public BidsName(string path)
    {
        Path = path;
        foreach (string part in System.IO.Path.GetFileName(path).Split('.')[0].Split('_'))
        {
            if (part.Split('-', 2) is [var key, var value])
            {
                entities[key] = value;
            }
        }
    }

    public string Path { get; }

    /// <summary>Null if the name has no such entity. A run is a number, so its leading zeros are dropped.</summary>
    public string? this[string key] => entities.TryGetValue(key, out string? value) && key == "run" ? value.TrimStart('0') : value;

    /// <summary>
    /// The files in some folders that apply to this one: those whose entities are all among its own. A nearer folder comes first, and
    /// within one a more specific name.
    /// </summary>
    public IEnumerable<string> Inherited(IEnumerable<string> folders, string ending) =>
        folders.Where(Directory.Exists).SelectMany(folder => Directory.EnumerateFiles(folder, $"*{ending}")
            .Select(path => (Path: path, Parts: System.IO.Path.GetFileName(path)[..^ending.Length].Split('_')))
            .Where(file => file.Parts[^1] == "" && file.Parts.SkipLast(1).All(Has))
            .OrderByDescending(file => file.Parts.Length)
            .ThenBy(file => file.Path, StringComparer.Ordinal)
            .Select(file => file.Path));

    private bool Has(string part) =>
        part.Split('-', 2) is [var key, var value] && this[key] == (key == "run" ? value.TrimStart('0') : value);
}
