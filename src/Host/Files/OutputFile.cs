using System.Text;

namespace Tessera.Host.Files;

/// <summary>Writes a file whole or not at all: under another name first, renamed once it is on the disk.</summary>
internal static class OutputFile
{
    public static void Write(string path, bool overwrite, Action<Stream> write)
    {
        RequireWritable(path, overwrite);
        string partial = $"{path}.partial";
        Guard(path, () =>
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
            try
            {
                using (var stream = new FileStream(partial, FileMode.Create, FileAccess.ReadWrite, FileShare.None, 1 << 16))
                {
                    write(stream);
                    stream.Flush(flushToDisk: true);
                }

                File.Move(partial, path, overwrite);
            }
            finally
            {
                File.Delete(partial);
            }
        });
    }

    public static void WriteText(string path, bool overwrite, Action<TextWriter> write) => Write(path, overwrite, AsText(write));

    public static Action<Stream> AsText(Action<TextWriter> write) => stream =>
    {
        using var writer = new StreamWriter(stream, new UTF8Encoding(false), 1 << 14, leaveOpen: true) { NewLine = "\n" };
        write(writer);
    };

    /// <summary>Refuses a name that would mislead about a file's format, or that is one of a finished run's own.</summary>
    public static string Named(string path, params string[] extensions) =>
        !extensions.Any(extension => path.EndsWith(extension, StringComparison.OrdinalIgnoreCase))
            ? throw new TesseraInputException(
                $"{Wording.Quote(path)} is not named for what would be written. End it in {string.Join(" or ", extensions)}."
            )
        : extensions[0] == ".csv"
        && RunFiles.IsResultName(Path.GetFileName(path))
        && File.Exists(Path.Combine(Path.GetDirectoryName(path)!, RunFiles.Posterior))
            ? throw new TesseraInputException($"{path} is one of a run's own results. Choose another name.")
        : path;

    public static void RequireWritable(string path, bool overwrite)
    {
        if (string.IsNullOrWhiteSpace(path) || Directory.Exists(path))
        {
            throw new TesseraInputException($"{Wording.Quote(path)} is not the name of a file. Name the file to write.");
        }

        if (!overwrite && File.Exists(path))
        {
            throw new TesseraInputException($"{path} exists already. Choose another name, or replace it with {OptionNames.Overwrite}.");
        }
    }

    /// <summary>Turns any failure of the file system into one that names the place and the remedy.</summary>
    public static void Guard(string path, Action action)
    {
        try
        {
            action();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new IOException(
                $"{path} could not be written: {failure.Message.Split(" : '")[0].TrimEnd('.')}. "
                + "Free some disk space, or check the permissions.",
                failure);
        }
    }
}
