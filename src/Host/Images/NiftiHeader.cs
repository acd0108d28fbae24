using System.Buffers.Binary;
using CreateMatrix = MathNet.Numerics.LinearAlgebra.CreateMatrix;

namespace Tessera.Host.Images;

/// <summary>The fields of a NIfTI-1, NIfTI-2 or Analyze 7.5 header, in either byte order.</summary>
internal sealed class NiftiHeader
{
    public const int FirstSize = 348, SecondSize = 540;

    // Each field's place and width in bytes, in NIfTI-1 and then in NIfTI-2.
    public static readonly Field Dimensions = new(40, 2, 16, 8),
        DataType = new(70, 2, 12, 2),
        Bits = new(72, 2, 14, 2),
        Units = new(123, 1, 500, 4);
    public static readonly Field Spacings = new(76, 4, 104, 8, IsReal: true),
        Scaling = new(112, 4, 176, 8, IsReal: true);

    /// <summary>The qform's code, then the sform's.</summary>
    public static readonly Field Codes = new(252, 2, 344, 4);

    /// <summary>The quaternion's b, c and d, and its offset; then the sform's rows.</summary>
    public static readonly Field Transforms = new(256, 4, 352, 8, IsReal: true);

    public static readonly Field TimeOffset = new(136, 4, 216, 8, IsReal: true);

    private const int TransformCount = 18, SformStart = 6;
    private static readonly Field Size = new(0, 4, 0, 4), SpmOrigin = new(253, 2, 0, 0), Intent = new(68, 2, 504, 4);

    /// <param name="bytes">A whole header, and no more.</param>
    public NiftiHeader(byte[] bytes) => (Bytes, IsBigEndian) = (bytes, BinaryPrimitives.ReadInt32LittleEndian(bytes) != bytes.Length);

    public byte[] Bytes { get; }

    public bool IsBigEndian { get; }

    public bool IsAnalyze => Magic is not [(byte)'n', (byte)'+' or (byte)'i', (byte)'1' or (byte)'2', 0];

    /// <summary>Whether the values are in a file of their own.</summary>
    public bool IsPair => IsAnalyze || Magic[1] == 'i';

    public bool IsOriented => !IsAnalyze && (this[Codes] > 0 || this[Codes, 1] > 0);

    public bool IsCifti => !IsAnalyze && this[Intent] is >= 3000 and < 3100;

    /// <summary>Whether one of the two transforms is the other's mirror image. A rotation keeps its sign in the first spacing.</summary>
    public bool IsHandedBothWays
    {
        get
        {
            if (IsAnalyze || this[Codes] <= 0 || this[Codes, 1] <= 0)
            {
                return false;
            }

            double determinant = CreateMatrix.Dense<double>(3, 3, (i, j) => this[Transforms, SformStart + 4 * i + j]).Determinant();
            return determinant * (this[Spacings] < 0 ? -1 : 1) < 0;
        }
    }

    public double DataOffset => this[DataOffsetField];

    /// <summary>The seconds in the header's unit of time, if it names one.</summary>
    public double? TimeUnit => IsAnalyze ? null : ((int)this[Units] & 56) switch { 8 => 1, 16 => 1e-3, 24 => 1e-6, _ => null };

    private bool IsSecond => Bytes.Length == SecondSize;

    private Span<byte> Magic => Bytes.AsSpan(IsSecond ? 4 : 344, 4);

    private Field DataOffsetField => new(108, 4, 168, 8, IsReal: !IsSecond);

    public double this[Field field, int index = 0]
    {
        get
        {
            Span<byte> bytes = stackalloc byte[sizeof(long)];
            var stored = Locate(field, index);
            stored.CopyTo(bytes);
            bytes[..(IsBigEndian ? stored.Length : 0)].Reverse();
            return (field.IsReal, stored.Length) switch
            {
                (true, 4) => BinaryPrimitives.ReadSingleLittleEndian(bytes),
                (true, _) => BinaryPrimitives.ReadDoubleLittleEndian(bytes),
                (false, 2) => BinaryPrimitives.ReadInt16LittleEndian(bytes),
                _ => (double)BinaryPrimitives.ReadInt64LittleEndian(bytes),
            };
        }

        private set
        {
            var stored = Locate(field, index);
            long bits =
                !field.IsReal ? (long)value
                : stored.Length == 4 ? BitConverter.SingleToInt32Bits((float)value)
                : BitConverter.DoubleToInt64Bits(value);
            for (int i = 0; i < stored.Length; i++)
            {
                stored[i] = (byte)(bits >> (8 * i));
            }
        }
    }

    /// <summary>The size of the header that starts with these four bytes; 0 if none does.</summary>
    public static int SizeOf(ReadOnlySpan<byte> start) =>
        Math.Min(BinaryPrimitives.ReadUInt32LittleEndian(start), BinaryPrimitives.ReadUInt32BigEndian(start))
            is var size
                and (FirstSize or SecondSize)
            ? (int)size
            : 0;

    /// <summary>
    /// The header of a little-endian single file, whose values follow after four zeros. It repeats the geometry of the grid's own
    /// file.
    /// </summary>
    public static NiftiHeader For(Image image, int dataType, int bits)
    {
        var grid = image.Grid;
        var source = grid.Header is null ? null : new NiftiHeader(grid.Header);
        int[] sizes = [image.VolumeCount > 1 ? 4 : 3, .. grid.Sides, image.VolumeCount, 1, 1, 1];
        var bytes = new byte[source?.IsSecond == true || sizes.Max() > short.MaxValue ? SecondSize : FirstSize];
        BinaryPrimitives.WriteInt32LittleEndian(bytes, bytes.Length);
        var header = new NiftiHeader(bytes) { [DataType] = dataType, [Bits] = bits, [Scaling] = 1 };
        header[header.DataOffsetField] = header[Size] + 4;
        (header.IsSecond ? "n+2\0\r\n\u001A\n"u8 : "n+1\0"u8).CopyTo(bytes.AsSpan(header.IsSecond ? 4 : 344));
        header.Fill(Dimensions, sizes.Length, i => sizes[i]);
        if (source is { IsAnalyze: false })
        {
            header.Fill(Spacings, 4, i => source[Spacings, i]);
            header.Fill(Codes, 2, i => source[Codes, i]);
            header.Fill(Transforms, TransformCount, i => source[Transforms, i]);
        }
        else
        {
            header.Fill(Spacings, 4, i => i == 0 ? 1 : grid.Spacing(i - 1));
            header.Fill(Transforms, TransformCount, i => i < SformStart ? 0 : grid.Affine[i - SformStart]);
            header[Codes, 1] = 2;
        }

        header[Spacings, 4] = image.RepetitionTime ?? 0;
        header[Units] = 8 + (source is { IsAnalyze: false } ? (int)source[Units] & 7 : 2);
        return header;
    }

    /// <summary>In millimetres: the sform, or failing that the qform, or failing both nibabel's and SPM's convention.</summary>
    public double[] Affine(int[] sides)
    {
        double millimetres = IsAnalyze ? 1 : ((int)this[Units] & 7) switch { 1 => 1e3, 3 => 1e-3, _ => 1 };
        double[] spacings = [.. Enumerable.Range(1, 3).Select(i => Math.Abs(this[Spacings, i]) is > 0 and var spacing ? spacing : 1)];
        var affine = !IsAnalyze && this[Codes, 1] > 0 ? Matrix.Build(3, 4, (i, j) => this[Transforms, SformStart + 4 * i + j])
            : !IsAnalyze && this[Codes] > 0 ? FromQuaternion(spacings)
            : FromOrigin(spacings, sides);
        return Array.ConvertAll(affine.Values, value => value * millimetres);
    }

    private Matrix FromQuaternion(double[] spacings)
    {
        double b = this[Transforms],
            c = this[Transforms, 1],
            d = this[Transforms, 2],
            a = Math.Sqrt(Math.Max(0, 1 - b * b - c * c - d * d));
        var rotation = Matrix.FromRows(
            [a * a + b * b - c * c - d * d, 2 * (b * c - a * d), 2 * (b * d + a * c)],
            [2 * (b * c + a * d), a * a + c * c - b * b - d * d, 2 * (c * d - a * b)],
            [2 * (b * d - a * c), 2 * (c * d + a * b), a * a + d * d - b * b - c * c]);
        double square = a * a + b * b + c * c + d * d;
        return Matrix.Build(
            3,
            4,
            (i, j) => j == 3 ? this[Transforms, 3 + i] : rotation[i, j] / square * spacings[j] * (j == 2 && this[Spacings] < 0 ? -1 : 1)
        );
    }

    /// <summary>x is flipped, and zero is at SPM's origin, which counts from 1, or else at the centre.</summary>
    private Matrix FromOrigin(double[] spacings, int[] sides)
    {
        bool hasOrigin =
            IsAnalyze
            && Enumerable.Range(0, 3).Any(i => this[SpmOrigin, i] != 0)
            && Enumerable.Range(0, 3).All(i => Math.Abs(this[SpmOrigin, i]) < 2 * sides[i]);
        return Matrix.Build(
            3,
            4,
            (i, j) =>
                (i == 0 ? -1 : 1)
                * spacings[i]
                * (
                    j == i ? 1
                    : j < 3 ? 0
                    : hasOrigin ? 1 - this[SpmOrigin, i]
                    : (1 - sides[i]) / 2.0
                )
        );
    }

    private void Fill(Field field, int count, Func<int, double> value)
    {
        for (int i = 0; i < count; i++)
        {
            this[field, i] = value(i);
        }
    }

    private Span<byte> Locate(Field field, int index) => IsSecond
        ? Bytes.AsSpan(field.SecondPlace + index * field.SecondWidth, field.SecondWidth)
        : Bytes.AsSpan(field.FirstPlace + index * field.FirstWidth, field.FirstWidth);

    public readonly record struct Field(int FirstPlace, int FirstWidth, int SecondPlace, int SecondWidth, bool IsReal = false);
}
