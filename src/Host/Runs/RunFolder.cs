using Tessera.Host.Files;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Host.Runs;

/// <summary>
/// A run's folder. While it runs, only its checkpoint changes. Results are staged, and moved in when all are complete,
/// <c>run.json</c> last, so a folder with that file is whole. Files that are not a run's own are never touched.
/// </summary>
internal sealed class RunFolder(string path, bool mayReplace) : IDisposable
{
    private const string StagingName = ".staging", LockName = ".lock";

    private FileStream? claim;

    public string Name => path;

    /// <summary>Whether the last run here reached its end.</summary>
    public bool IsFinished => !Has(RunFiles.Checkpoint) && Has(RunFiles.Posterior) && Has(RunFiles.Manifest);

    public static RunFolder ForNewRun(string path, bool overwrite)
    {
        if (string.IsNullOrWhiteSpace(path) || File.Exists(path))
        {
            throw new TesseraInputException($"{Wording.Quote(path)} is not a folder. Name a folder for the results.");
        }

        var folder = new RunFolder(path, overwrite);
        folder.RequireRoom();
        return folder;
    }

    public static RunFolder Existing(string path) =>
        new RunFolder(path, mayReplace: true) is var folder && (folder.Has(RunFiles.Checkpoint) || folder.Has(RunFiles.Posterior))
            ? folder
            : throw new TesseraInputException(
                $"{Wording.Quote(path)} holds no run: there is no {RunFiles.Posterior} or {RunFiles.Checkpoint} in it. "
                    + $"Name the folder that was given to {OptionNames.Folder}."
            );

    /// <summary>The last run that was started here.</summary>
    public RunState ReadLatest(KindReader readKind) =>
        StateFile.Read(In(Has(RunFiles.Checkpoint) ? RunFiles.Checkpoint : RunFiles.Posterior), readKind);

    /// <summary>The run whose results are here.</summary>
    public RunState ReadFinished(KindReader readKind)
    {
        var state = Has(RunFiles.Posterior) ? StateFile.Read(In(RunFiles.Posterior), readKind)
            : throw new TesseraInputException($"The run in {path} has not finished. Continue it with: {OptionNames.Resume(path)}");
        if (Has(RunFiles.Checkpoint))
        {
            state.Notes.Warn(
                $"These are the old results in {path}. A run that is to replace them has not finished; continue it with: "
                    + OptionNames.Resume(path)
            );
        }

        return state;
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
                Has(LockName) && failure is IOException
                    ? $"Another run is using {path}. Wait for it, or choose another folder."
                    : $"{path} cannot be written: {failure.Message.TrimEnd('.')}. Choose another folder.",
                failure);
        }

        RequireRoom();
    }

    public void WriteCheckpoint(RunState state, IResumable? sampler = null) => StateFile.Write(In(RunFiles.Checkpoint), state, sampler);

    public void DeleteCheckpoint() => OutputFile.Guard(path, () => File.Delete(In(RunFiles.Checkpoint)));

    /// <summary>Replaces any results with those of the checkpoint, which must be the finished run's.</summary>
    public void Publish(FittedModel fit)
    {
        string staging = In(StagingName);
        try
        {
            var files = ResultFiles.Of(fit, path);
            foreach (var (name, write) in files)
            {
                OutputFile.Write(Path.Combine(staging, name), overwrite: true, write);
                MemoryBudget.ReuseLargeArrays();
            }

            OutputFile.Guard(path, () =>
            {
                foreach (string old in RunManifest.ListedFiles(In(RunFiles.Manifest)).Prepend(RunFiles.Manifest).Where(Has))
                {
                    File.Delete(In(old));
                }

                File.Move(In(RunFiles.Checkpoint), In(RunFiles.Posterior), overwrite: true);
                foreach (var (name, _) in files)
                {
                    Directory.CreateDirectory(Path.GetDirectoryName(In(name))!);
                    File.Move(Path.Combine(staging, name), In(name), overwrite: true);
                }
            });
        }
        finally
        {
            if (Directory.Exists(staging))
            {
                Directory.Delete(staging, recursive: true);
            }
        }
    }

    public void Dispose() => claim?.Dispose();

    private string In(string name) => Path.Combine(path, name);

    private bool Has(string name) => File.Exists(In(name));

    private void RequireRoom()
    {
        if (!mayReplace && Has(RunFiles.Checkpoint))
        {
            throw new TesseraInputException(
                $"{path} holds an unfinished run. "
                    + $"Continue it with {OptionNames.QuotedResume(path)}, or replace it with {OptionNames.Overwrite}."
            );
        }

        var names = !mayReplace && Directory.Exists(path) ? Directory.EnumerateFileSystemEntries(path).Select(Path.GetFileName) : [];
        if (names.FirstOrDefault(name => RunFiles.IsResultName(name!)) is { } taken)
        {
            throw new TesseraInputException(
                $"{path} already holds results ({taken}). Choose another folder, or replace them with {OptionNames.Overwrite}."
            );
        }
    }
}
