using System.Numerics;
using System.Runtime.InteropServices;
using Tessera.Host.Files;
using Tessera.Models.Data;

namespace Tessera.Host.Images;

/// <summary>Checks a NIfTI or Analyze header against its file, and streams the values.</summary>
internal sealed class NiftiReader
{
    /// <summary>Deflate never expands a byte to more than this many.</summary>
    private const int HighestRatio = 1032;

    private const string UseVolumes = "Only volumes can be fitted: give the NIfTI image that it was sampled from.";

    private static readonly Dictionary<int, (int Bytes, Decoder Decode)> Types = new()
    {
        [2] = (1, Decode<byte>),
        [4] = (2, Decode<short>),
        [8] = (4, Decode<int>),
        [16] = (4, Decode<float>),
        [64] = (8, Decode<double>),
        [256] = (1, Decode<sbyte>),
        [512] = (2, Decode<ushort>),
        [768] = (4, Decode<uint>),
        [1024] = (8, Decode<long>),
        [1280] = (8, Decode<ulong>),
    };

    private readonly string name, dataPath;
    private readonly NiftiHeader header;
    private readonly (int Bytes, Decoder Decode) type;
    private readonly long offset;

    public NiftiReader(string path)
    {
        name = path;
        string headerPath = Sibling(path, ".img", ".hdr") ?? path;
        header = ReadHeader(headerPath);
        if (header.IsCifti)
        {
            throw Error($"it is a CIFTI file, of surface vertices and grayordinates. {UseVolumes}");
        }

        dataPath =
            !header.IsPair ? headerPath
            : headerPath != path ? path
            : Sibling(path, ".hdr", ".img")
                ?? throw Error("its header says that the values are in an .img file, and it is not named .hdr. Export it again as .nii.");
        type = Types.TryGetValue((int)header[NiftiHeader.DataType], out var known)
            ? known
            : throw Error(
                header[NiftiHeader.DataType] switch
                {
                    32 or 1792 or 2048 => "its values are complex, and only real ones can be used. Save their magnitude.",
                    128 or 2304 => "its values are RGB colours, and only real numbers can be used. Use the image that it was drawn from.",
                    var code => $"its values are of type {code}, which cannot be read. Save it as float32.",
                }
            );

        double[] sizes =
        [
            .. Enumerable.Range(1, 7).Select(axis => axis <= header[NiftiHeader.Dimensions] ? header[NiftiHeader.Dimensions, axis] : 1),
        ];
        double voxels = sizes[0] * sizes[1] * sizes[2],
            volumes = sizes[3..].Max();
        if (
            header[NiftiHeader.Dimensions] is < 1 or > 7
            || sizes.Min() < 1
            || voxels > ImageGrid.MostVoxels
            || volumes > int.MaxValue
            || sizes[3..].Count(size => size > 1) > 1
        )
        {
            throw Error(
                $"its header gives the size as {string.Join(" × ", sizes.Select(Wording.Exact))}. An image has up to "
                    + $"{Wording.Count(ImageGrid.MostVoxels, "voxel")} and one series of volumes. If it is damaged, copy it again."
            );
        }

        double start = header.IsPair ? header.DataOffset : Math.Max(header.DataOffset, header.Bytes.Length + 4);
        using (var stream = Open(dataPath, out double mostBytes))
        {
            offset = start >= 0 && start + voxels * volumes * type.Bytes <= mostBytes ? (long)start : throw CutShort();
        }

        int[] sides = [.. sizes[..3].Select(size => (int)size)];
        double[] affine = header.Affine(sides);
        var grid = Array.TrueForAll(affine, double.IsFinite) ? new ImageGrid(sides[0], sides[1], sides[2], affine) { Header = header.Bytes }
            : throw Error("its affine is not finite. Correct the header, or copy the file again.");
        double interval =
            header.Bytes.Length == NiftiHeader.FirstSize
                ? Column.ParseNumber(Wording.Rounded(header[NiftiHeader.Spacings, 4], 7))
                : header[NiftiHeader.Spacings, 4];
        Image = new(grid, (int)volumes, Volumes)
        {
            Name = path,
            RepetitionTime = sizes[3] > 1 && interval > 0 ? interval * (header.TimeUnit ?? 1) : null,
            IsTimeUnitless = header.TimeUnit is null,
            Notices = header.IsOriented
                ? []
                :
                [
                    $"{path} gives no orientation. It was taken to run from right to left, back to front and bottom to top, so sides and millimetres may be wrong.",
                ],
            Warnings = header.IsHandedBothWays
                ? [$"{path} has a qform and an sform that are mirror images, so programs will disagree on which side is the left. "
                    + "The sform was used. Check a known landmark, and correct the header."]
                : [],
            TimeOffset = header.IsAnalyze ? 0 : header[NiftiHeader.TimeOffset] * (header.TimeUnit ?? 1),
            Files = [.. new[] { headerPath, dataPath }.Distinct().Select(InputBytes.RecordOf)],
        };
    }

    private delegate void Decoder(ReadOnlySpan<byte> bytes, Span<double> values, double slope, double intercept);

    public Image Image { get; }

    /// <summary>The other half of a pair, gzipped or not; null if the path does not end as this half does.</summary>
    private static string? Sibling(string path, string own, string other)
    {
        string plain = path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? path[..^3] : path;
        if (!plain.EndsWith(own, StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        string sibling = plain[..^own.Length] + (char.IsUpper(plain[^1]) ? other.ToUpperInvariant() : other);
        return File.Exists(sibling + ".gz") && (plain != path || !File.Exists(sibling)) ? sibling + ".gz" : sibling;
    }

    [MethodImpl(Hot)]
    private static void Decode<T>(ReadOnlySpan<byte> bytes, Span<double> values, double slope, double intercept)
        where T : unmanaged, INumber<T>
    {
        var stored = MemoryMarshal.Cast<byte, T>(bytes);
        for (int i = 0; i < stored.Length; i++)
        {
            values[i] = double.CreateTruncating(stored[i]) * slope + intercept;
        }
    }

    private Stream Open(string path, out double mostBytes)
    {
        var file = InputBytes.Open(path);
        if (!file.CanSeek)
        {
            file.Dispose();
            throw Error("an image is read more than once, so it cannot come from a pipe. Save it to a file.");
        }

        bool isZipped = file.ReadByte() == 0x1F && file.ReadByte() == 0x8B;
        (file.Position, mostBytes) = (0, (double)file.Length * (isZipped ? HighestRatio : 1));
        return isZipped ? new CheckedGzip(file) : file;
    }

    private NiftiHeader ReadHeader(string path)
    {
        using var stream = Open(path, out _);
        var bytes = new byte[NiftiHeader.SecondSize];
        int size = Read(stream, bytes.AsMemory(0, 4)) ? NiftiHeader.SizeOf(bytes) : 0;
        if (size == 0 && BeginsGifti(stream))
        {
            throw Error($"it is a GIFTI file, of values on a surface. {UseVolumes}");
        }

        return size == 0 ? throw Error("it is not a NIfTI or Analyze image. Convert it to .nii or .nii.gz, for DICOM with dcm2niix.")
            : Read(stream, bytes.AsMemory(4, size - 4)) ? new(bytes[..size])
            : throw CutShort();
    }

    private bool BeginsGifti(Stream stream)
    {
        var start = new byte[1024];
        Read(stream, start);
        return start.AsSpan().IndexOf("GIFTI"u8) >= 0;
    }

    private IEnumerable<double[]> Volumes()
    {
        const int Piece = 1 << 16;
        using var stream = Open(dataPath, out _);
        var bytes = new byte[Piece * type.Bytes];
        for (long left = offset; left > 0; left -= bytes.Length)
        {
            Require(stream, bytes.AsMemory(0, (int)Math.Min(left, bytes.Length)));
        }

        // A slope of zero means that there is no scaling.
        var (slope, intercept) = header[NiftiHeader.Scaling] is var stated && stated != 0 && double.IsFinite(stated)
            ? (stated, double.IsFinite(header[NiftiHeader.Scaling, 1]) ? header[NiftiHeader.Scaling, 1] : 0)
            : (1, 0);
        var volume = new double[Image.Grid.VoxelCount];
        for (int time = 0; time < Image.VolumeCount; time++)
        {
            for (int start = 0; start < volume.Length; start += Piece)
            {
                var piece = bytes.AsMemory(0, Math.Min(Piece, volume.Length - start) * type.Bytes);
                Require(stream, piece);
                for (int at = 0; header.IsBigEndian && at < piece.Length; at += type.Bytes)
                {
                    piece.Span.Slice(at, type.Bytes).Reverse();
                }

                type.Decode(piece.Span, volume.AsSpan(start), slope, intercept);
            }

            if (time == Image.VolumeCount - 1 && stream is CheckedGzip zipped && !Inflating(zipped.EndsWell))
            {
                throw CutShort();
            }

            yield return volume;
        }
    }

    private bool Inflating(Func<bool> read)
    {
        try
        {
            return read();
        }
        catch (InvalidDataException)
        {
            throw CutShort();
        }
    }

    private bool Read(Stream stream, Memory<byte> bytes) =>
        Inflating(() => stream.ReadAtLeast(bytes.Span, bytes.Length, throwOnEndOfStream: false) == bytes.Length);

    private void Require(Stream stream, Memory<byte> bytes)
    {
        if (!Read(stream, bytes))
        {
            throw CutShort();
        }
    }

    private TesseraInputException CutShort() =>
        Error("it is cut short or damaged, and does not hold the values that its header promises. Copy it again.");

    private TesseraInputException Error(string problem) => new($"{name}: {problem}");
}
