namespace Tessera.Models;

/// <summary>A file that data came from, by its full path, with the checksum that it had then.</summary>
internal sealed record InputFile(string Path, string Sha256);
