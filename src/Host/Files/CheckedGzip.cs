using System.IO.Compression;

namespace Tessera.Host.Files;

/// <summary>
/// Decompresses a file, and can tell whether it was whole. <see cref="GZipStream"/> takes an unfinished stream for a
/// finished one, and so never checks its sum; so a known member is put after the file, which only a whole one reaches.
/// </summary>
internal sealed class CheckedGzip(Stream file) : GZipStream(new Followed(file), CompressionMode.Decompress)
{
    private static readonly byte[] Member = Zip();

    private static ReadOnlySpan<byte> Mark => "the end."u8;

    /// <summary>Reads the rest. Padding after a whole stream stops the reading short of the mark.</summary>
    public bool EndsWell()
    {
        byte[] buffer = new byte[1 << 16], last = [];
        for (int count; (count = Read(buffer)) > 0;)
        {
            last = [.. last.TakeLast(Mark.Length), .. buffer.AsSpan(0, count)];
        }

        return BaseStream.Position == 0 || last.AsSpan().EndsWith(Mark);
    }

    private static byte[] Zip()
    {
        using var bytes = new MemoryStream();
        using (var zipped = new GZipStream(bytes, CompressionLevel.Fastest))
        {
            zipped.Write(Mark);
        }

        return bytes.ToArray();
    }

    private sealed class Followed(Stream file) : MemoryStream(Member)
    {
        public override int Read(byte[] buffer, int offset, int count) =>
            file.Read(buffer, offset, count) is > 0 and var read ? read : base.Read(buffer, offset, count);

        protected override void Dispose(bool disposing)
        {
            file.Dispose();
            base.Dispose(disposing);
        }
    }
}
