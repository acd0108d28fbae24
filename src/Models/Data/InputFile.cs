namespace Tessera.Models.Data;

/// <summary>A file that data came from, by its full path, with the checksum that it had then.</summary>
internal sealed record InputFile(string Path, string Sha256)
{
    /// <summary>The path from a run's folder, which stays right when the two move together.</summary>
    public string RelativeTo(string folder) => System.IO.Path.GetRelativePath(folder, Path).Replace('\\', '/');
}
