using System.IO.Compression;
using System.Runtime.InteropServices;
using Tessera.Host.Files;
using Tessera.Host.Images;

namespace Tessera;

/// <summary>Reads and writes images.</summary>
public static class ImageFile
{
    private const int Float32 = 16, Int32 = 8;

    /// <summary>Opens a NIfTI-1, NIfTI-2 or Analyze image: one file or a pair, gzipped or not. Only its header is read now.</summary>
    /// <exception cref="TesseraInputException">The file cannot be read, or its values are not real numbers.</exception>
    public static Image Read(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return new NiftiReader(path).Image;
    }

    /// <summary>Writes single-precision NIfTI, whole or not at all. A grid that was read from a file keeps that file's geometry.</summary>
    /// <exception cref="TesseraInputException">The file exists, and <paramref name="overwrite"/> is false.</exception>
    public static void Write(Image image, string path, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(image);
        ArgumentNullException.ThrowIfNull(path);
        OutputFile.Write(
            OutputFile.Named(path, ".nii", ".nii.gz"),
            overwrite,
            Writer(image, isZipped: path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase))
        );
    }

    internal static Action<Stream> Writer(Image image, bool isZipped = true) => file =>
    {
        using var zipped = isZipped ? new GZipStream(file, CompressionLevel.Fastest, leaveOpen: true) : null;
        var stream = zipped ?? file;
        stream.Write([.. NiftiHeader.For(image, image.IsWhole ? Int32 : Float32, bits: 32).Bytes, 0, 0, 0, 0]);
        var bits = new int[image.Grid.VoxelCount];
        foreach (double[] volume in image.Volumes())
        {
            for (int i = 0; i < bits.Length; i++)
            {
                bits[i] = image.IsWhole ? (int)volume[i] : BitConverter.SingleToInt32Bits((float)volume[i]);
            }

            stream.Write(MemoryMarshal.AsBytes(bits.AsSpan()));
        }
    };
}
