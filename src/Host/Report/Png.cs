using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;

namespace Tessera.Host.Report;

/// <summary>The least of PNG: 8-bit colour, unfiltered.</summary>
internal static class Png
{
    /// <summary>A data URL of the picture whose pixel (x, y) is 0xRRGGBB.</summary>
    public static string DataUrl(int width, int height, Func<int, int, int> colour)
    {
        using MemoryStream pixels = new(), file = new();
        using (var zipped = new ZLibStream(pixels, CompressionLevel.Optimal))
        {
            var line = new byte[1 + 3 * width];
            for (int y = 0; y < height; y++)
            {
                for (int x = 0; x < width; x++)
                {
                    int rgb = colour(x, y);
                    (line[3 * x + 1], line[3 * x + 2], line[3 * x + 3]) = ((byte)(rgb >> 16), (byte)(rgb >> 8), (byte)rgb);
                }

                zipped.Write(line);
            }
        }

        file.Write([0x89, .. "PNG\r\n\u001A\n"u8]);
        Chunk([.. "IHDR"u8, .. BigEndian((uint)width), .. BigEndian((uint)height), 8, 2, 0, 0, 0]);
        Chunk([.. "IDAT"u8, .. pixels.ToArray()]);
        Chunk([.. "IEND"u8]);
        return $"data:image/png;base64,{Convert.ToBase64String(file.ToArray())}";

        void Chunk(byte[] named) => file.Write([.. BigEndian((uint)named.Length - 4), .. named, .. BigEndian(Crc32.HashToUInt32(named))]);
    }

    private static byte[] BigEndian(uint value)
    {
        var bytes = new byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32BigEndian(bytes, value);
        return bytes;
    }
}
