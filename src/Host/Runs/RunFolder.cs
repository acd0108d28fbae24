namespace Tessera.Host;

/// <summary>
/// A run's folder. Results are written beside it and moved in only when all are complete, <c>run.json</c> last, so a
/// folder with that file is whole. Files that are not the run's own are never touched.
/// </summary>
internal sealed class RunFolder(string path) : IDisposable
{
    private const string StagingName = ".staging", LockName = ".lock";

    private FileStream? claim;
    private bool mayReplace;

    public static RunFolder ForNewRun(string path, bool overwrite)
    {
        if (string.IsNullOrWhiteSpace(path) || File.Exists(path))
        {
            throw new TesseraInputException($"{Wording.Quote(path)} is not a folder. Name a folder for the results.");
        }

        var folder = new RunFolder(path) { mayReplace = overwrite };
        folder.RequireRoom();
        return folder;
    }

    /// <summary>Creates the folder and keeps other runs out of it, so that neither fails after sampling.</summary>
    public void Claim()
    {
        try
        {
            Directory.CreateDirectory(path);
            claim ??= new(In(LockName), FileMode.Create, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new TesseraInputException(
                File.Exists(In(LockName)) && failure is IOException
                    ? $"Another run is using {path}. Wait for it, or choose another folder."
                    : $"{path} cannot be written: {failure.Message.TrimEnd('.')}. Choose another folder.",
                failure);
        }

        RequireRoom();
    }

    public void Publish(RegressionFit fit) => OutputFile.Guard(path, () =>
    {
        string staging = In(StagingName);
        try
        {
            var files = ResultFiles.Of(fit);
            foreach (var (name, write) in files)
            {
                OutputFile.WriteText(Path.Combine(staging, name), overwrite: true, write);
            }

            foreach (string old in RunManifest.ListedFiles(In(RunManifest.FileName)).Prepend(RunManifest.FileName).Where(name => File.Exists(In(name))))
            {
                File.Delete(In(old));
            }

            foreach (var (name, _) in files)
            {
                Directory.CreateDirectory(Path.GetDirectoryName(In(name))!);
                File.Move(Path.Combine(staging, name), In(name), overwrite: true);
            }
        }
        finally
        {
            if (Directory.Exists(staging))
            {
                Directory.Delete(staging, recursive: true);
            }
        }
    });

    public void Dispose() => claim?.Dispose();

    private string In(string name) => Path.Combine(path, name);

    private void RequireRoom()
    {
        var names = !mayReplace && Directory.Exists(path) ? Directory.EnumerateFileSystemEntries(path).Select(Path.GetFileName) : [];
        if (names.FirstOrDefault(name => ResultFiles.IsResultName(name!)) is { } taken)
        {
            throw new TesseraInputException($"{path} already holds results ({taken}). Choose another folder, or replace them with --overwrite.");
        }
    }
}
