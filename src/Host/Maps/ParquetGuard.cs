namespace Tessera.Host.Maps;

/// <summary>
/// A Parquet file's bytes, for Parquet.Net. That library takes the end of its input for more of it, and so can loop for ever on a damaged
/// file. This stream fails at its end, and checks first that the footer, which the library copies, is whole.
/// </summary>
internal sealed class ParquetGuard : MemoryStream
{
    private const int TrailerLength = 8, MostDepth = 32;

    // The types of Thrift's compact protocol.
    private const int True = 1, False = 2, Byte = 3, Short = 4, Integer = 5, Long = 6, Real = 7;
    private const int Binary = 8, List = 9, Set = 10, Record = 12;

    public ParquetGuard(byte[] file)
        : base(file, writable: false)
    {
        int footerLength = BitConverter.ToInt32(file, file.Length - TrailerLength);
        using var footer = new BinaryReader(new MemoryStream(file, file.Length - TrailerLength - footerLength, footerLength));
        Skip(footer, Record, depth: 0);
    }

    public override int ReadByte() => base.ReadByte() is >= 0 and var next ? next : throw new EndOfStreamException();

    public override int Read(byte[] buffer, int offset, int count) =>
        count > 0 && Position >= Length ? throw new EndOfStreamException() : base.Read(buffer, offset, count);

    private static void Skip(BinaryReader footer, int type, int depth)
    {
        switch (type)
        {
            case True or False or Byte:
                footer.ReadByte();
                break;
            case Short or Integer or Long:
                footer.Read7BitEncodedInt64();
                break;
            case Real:
                footer.ReadDouble();
                break;
            case Binary:
                footer.BaseStream.Seek((uint)footer.Read7BitEncodedInt(), SeekOrigin.Current);
                break;
            case List or Set when depth < MostDepth:
                SkipItems(footer, depth + 1);
                break;
            case Record when depth < MostDepth:
                SkipFields(footer, depth + 1);
                break;
            default:
                throw new InvalidDataException("Its footer is not Parquet's.");
        }
    }

    /// <summary>The first byte holds the items' type, and their number if that is below 15.</summary>
    private static void SkipItems(BinaryReader footer, int depth)
    {
        int first = footer.ReadByte();
        for (long left = first >> 4 == 15 ? (uint)footer.Read7BitEncodedInt() : first >> 4; left > 0; left--)
        {
            Skip(footer, first & 15, depth);
        }
    }

    /// <summary>A field's first byte holds its type, and the step to its number or else 0. A Boolean's type is its value.</summary>
    private static void SkipFields(BinaryReader footer, int depth)
    {
        for (int first = footer.ReadByte(); first != 0; first = footer.ReadByte())
        {
            if (first >> 4 == 0)
            {
                footer.Read7BitEncodedInt();
            }

            if ((first & 15) is not (True or False))
            {
                Skip(footer, first & 15, depth);
            }
        }
    }
}
