using System.Security.Cryptography;
using System.Text;
using Tessera.Models.Data;

namespace Tessera.Host.Files;

/// <summary>A user's file, read whole, so that what is parsed is what was checksummed.</summary>
internal sealed class InputBytes
{
    public const long LargestFile = 1_000_000_000;

    private InputBytes(string name, byte[] bytes) => (Name, Bytes) = (name, bytes);

    /// <summary>The path as the user gave it.</summary>
    public string Name { get; }

    public byte[] Bytes { get; }

    /// <summary>That of the file on disk, which may be an archive that holds this one.</summary>
    public InputFile Record => Container ?? new(Path.GetFullPath(Name), Convert.ToHexStringLower(SHA256.HashData(Bytes)));

    /// <summary>The archive that it was unpacked from; null if it lies on disk.</summary>
    public InputFile? Container { get; private init; }

    /// <summary>What was assumed in unpacking it.</summary>
    public IReadOnlyList<string> Notices { get; private init; } = [];

    /// <summary>In lower case, and that of the file within if it was gzipped.</summary>
    public string Extension => Path.GetExtension(Archive.WithoutGz(Name)).ToLowerInvariant();

    private Func<string, InputBytes?>? SiblingInArchive { get; init; }

    public static InputBytes Read(string path)
    {
        using var file = Open(path);
        long length = file.CanSeek ? file.Length : 0;
        using var copy = new MemoryStream((int)(length <= LargestFile ? length : throw TooLarge(path)));
        var buffer = new byte[1 << 16];
        for (int count; (count = file.Read(buffer)) > 0;)
        {
            copy.Write(buffer, 0, copy.Length + count <= LargestFile ? count : throw TooLarge(path));
        }

        return copy.Length > 0 ? new(path, copy.Length == copy.Capacity ? copy.GetBuffer() : copy.ToArray())
            : throw new TesseraInputException($"{path} is empty. Check that it was saved.");
    }

    /// <summary>For a file that is too large to read whole.</summary>
    public static FileStream Open(string path)
    {
        try
        {
            return new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 1 << 16);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new TesseraInputException(
                Directory.Exists(path) ? $"{path} is a folder. Name a file in it."
                : !File.Exists(path) ? $"There is no file {Wording.Quote(path)}. {SuggestFile(path)}"
                : $"{path} cannot be read: {failure.Message} Check its permissions, and that no other program has locked it.",
                failure);
        }
    }

    public static InputFile RecordOf(string path)
    {
        using var file = Open(path);
        return new(Path.GetFullPath(path), Convert.ToHexStringLower(SHA256.HashData(file)));
    }

    public static InputBytes Of(string name, byte[] bytes) => new(name, bytes);

    /// <summary>A file that was inside this one.</summary>
    public InputBytes Unpacked(string name, byte[] bytes, Func<string, InputBytes?>? sibling = null, string? notice = null) =>
        new(name, bytes)
        {
            Container = Record,
            SiblingInArchive = sibling,
            Notices = notice is null ? Notices : [.. Notices, notice],
        };

    /// <summary>The file of the same name with another extension; null if there is none, or it is empty.</summary>
    public InputBytes? Sibling(string extension)
    {
        if (SiblingInArchive is not null)
        {
            return SiblingInArchive(extension);
        }

        string[] paths = [Path.ChangeExtension(Name, extension), Path.ChangeExtension(Name, extension.ToUpperInvariant())];
        return Array.Find(paths, path => File.Exists(path) && new FileInfo(path).Length > 0) is { } found ? Read(found) : null;
    }

    public bool StartsWith(ReadOnlySpan<byte> magic) => Bytes.AsSpan().StartsWith(magic);

    public TesseraInputException Error(string problem, Exception? cause = null) => new($"{Name}: {problem}", cause);

    /// <summary>Runs a library's reader. Those fail on a damaged file with exceptions of every type.</summary>
    public T Parse<T>(string format, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception damage) when (
            damage is not (TesseraInputException or TypeInitializationException or DllNotFoundException or OutOfMemoryException))
        {
            throw Error(
                $"it cannot be read as {format}, and may be cut short or damaged ({Wording.Quote(damage.Message)}). Copy or export it again.",
                damage
            );
        }
    }

    /// <summary>The same text as <see cref="Decode"/> gives. That of a file in UTF-8 is not copied.</summary>
    public ArraySegment<byte> AsUtf8(Action<string> notify)
    {
        if (Bytes.AsSpan().Contains((byte)0) || !System.Text.Unicode.Utf8.IsValid(Bytes))
        {
            return Encoding.UTF8.GetBytes(Decode(notify));
        }

        ArraySegment<byte> text = Bytes;
        while (text.AsSpan().StartsWith(Encoding.UTF8.Preamble))
        {
            text = text[Encoding.UTF8.Preamble.Length..];
        }

        return text[..text.AsSpan().TrimEnd((byte)0x1A).Length];
    }

    /// <summary>The text, by its byte-order mark; failing that as UTF-16 if it has its zeros, UTF-8 or Windows-1252.</summary>
    public string Decode(Action<string> notify)
    {
        var encoding = Bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => System.Text.Unicode.Utf8.IsValid(Bytes) ? Encoding.UTF8 : null,
        };
        string text = (encoding ?? CodePagesEncodingProvider.Instance.GetEncoding(1252)!)
            .GetString(Bytes)
            .TrimStart('\uFEFF')
            .TrimEnd('\u001A');
        if (text.Contains('\0'))
        {
            throw Error("this is not a text file; it may be compressed, or another program's own format. Save it as CSV or plain text.");
        }

        if (encoding is null)
        {
            notify($"{Name} is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8.");
        }

        return text;
    }

    private static TesseraInputException TooLarge(string path) =>
        new($"{path} is larger than the limit of 1 GB. Keep only the columns, rows or detail that the model needs.");

    private static string SuggestFile(string path)
    {
        string folder = Path.GetDirectoryName(path) is { Length: > 0 } parent ? parent : ".";
        var names = Directory.Exists(folder)
            ? Directory.EnumerateFiles(folder, "*", new EnumerationOptions()).Select(Path.GetFileName)
            : [];
        return Wording.Nearest(Path.GetFileName(path), names.OfType<string>()) is { } near
            ? $"Did you mean {Wording.Quote(near)}?"
            : "Check the path.";
    }
}
