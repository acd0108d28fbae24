using System.IO.Compression;
using System.Text;

namespace Tessera.Tests;

/// <summary>Makes small files of binary formats.</summary>
internal static class Packed
{
    public static byte[] Gzip(byte[] content)
    {
        using var bytes = new MemoryStream();
        using (var zipped = new GZipStream(bytes, CompressionLevel.Fastest))
        {
            zipped.Write(content);
        }

        return bytes.ToArray();
    }

    public static byte[] Zip(params (string Name, byte[] Content)[] files)
    {
        using var bytes = new MemoryStream();
        using (var archive = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            foreach (var (name, content) in files)
            {
                var entry = archive.CreateEntry(name);
                entry.LastWriteTime = new(2020, 1, 1, 0, 0, 0, default);
                using var stream = entry.Open();
                stream.Write(content);
            }
        }

        return bytes.ToArray();
    }

    /// <summary>A dBase III table with a text field, "name", and a numeric one, "y", which counts the rows from 1.</summary>
    public static byte[] Dbase(Encoding encoding, string[] names, byte language = 0)
    {
        const byte NameWidth = 20, NumberWidth = 5, HeaderLength = 97;
        List<byte> file = [3, 120, 1, 1, (byte)names.Length, 0, 0, 0, HeaderLength, 0, 1 + NameWidth + NumberWidth, 0, .. new byte[20]];
        file[29] = language;
        file.AddRange([.. Field("name", 'C', NameWidth), .. Field("y", 'N', NumberWidth), 0x0D]);
        foreach (var (row, name) in names.Index())
        {
            var padded = encoding.GetBytes(name).Concat(Enumerable.Repeat((byte)' ', NameWidth)).Take(NameWidth);
            file.AddRange([(byte)' ', .. padded, .. Encoding.ASCII.GetBytes($"{row + 1,NumberWidth}")]);
        }

        return [.. file, 0x1A];

        static byte[] Field(string name, char type, byte width) =>
            [.. Encoding.ASCII.GetBytes(name.PadRight(11, '\0')), (byte)type, 0, 0, 0, 0, width, .. new byte[15]];
    }
}
