using Parquet;
using Parquet.Schema;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera.Host.Maps;

/// <summary>Reads one column of a Parquet file, across its groups of rows.</summary>
internal static class ParquetColumns
{
    /// <summary>Null if its type is none that a table can hold.</summary>
    public static async Task<Column?> ReadAsync(ParquetReader reader, DataField field, int rows)
    {
        if (field.ClrType == typeof(string) || field.ClrType == typeof(ReadOnlyMemory<char>))
        {
            var cells = new string?[rows];
            await ForEachGroup(reader, (group, start, count) => group.ReadAsync(field, cells.AsMemory(start, count)));
            return Column.OfText(field.Name, Array.ConvertAll(cells, cell => cell?.Trim() is { Length: > 0 } text ? text : null));
        }

        return Type.GetTypeCode(field.ClrType) switch
        {
            TypeCode.Double => Column.OfNumbers(field.Name, Array.ConvertAll(await Values<double>(), value => value ?? double.NaN)),
            TypeCode.Single => await AsText<float>(),
            TypeCode.Decimal => await AsText<decimal>(),
            TypeCode.Int64 => await AsText<long>(value => value),
            TypeCode.UInt64 => await AsText<ulong>(value => value),
            TypeCode.Int32 => await AsText<int>(value => value),
            TypeCode.UInt32 => await AsText<uint>(value => value),
            TypeCode.Int16 => await AsText<short>(value => value),
            TypeCode.UInt16 => await AsText<ushort>(value => value),
            TypeCode.SByte => await AsText<sbyte>(value => value),
            TypeCode.Byte => await AsText<byte>(value => value),
            TypeCode.Boolean when IsPlain(reader, field) => await AsText<bool>(),
            TypeCode.DateTime => await AsText<DateTime>(_ => double.NaN),
            _ => null,
        };

        // Text keeps every digit of a long id, and gives a float the number that it was written from.
        async Task<Column> AsText<T>(Func<T, double>? numberOf = null) where T : struct
        {
            var values = await Values<T>();
            Func<int, string?> cellAt = row => Spreadsheet.CellText(values[row]) is { Length: > 0 } text ? text : null;
            numberOf ??= value => Column.ParseNumber(Spreadsheet.CellText(value));
            return new(field.Name, Array.ConvertAll(values, value => value is { } present ? numberOf(present) : double.NaN), cellAt);
        }

        async Task<T?[]> Values<T>() where T : struct
        {
            var values = new T?[rows];
            await ForEachGroup(reader, (group, start, count) => ReadInto(group, field, values.AsMemory(start, count)));
            return values;
        }
    }

    public static async Task<byte[]?[]> ReadBytesAsync(ParquetReader reader, DataField field, int rows)
    {
        var cells = new byte[]?[rows];
        await ForEachGroup(reader, (group, start, count) => group.ReadAsync(field, cells.AsMemory(start, count)));
        return cells;
    }

    /// <summary>Parquet.Net 6.1 fails on Booleans in run-length encoding, which the second version of pages has.</summary>
    private static bool IsPlain(ParquetReader reader, DataField field) => reader.RowGroups.All(
        group => group.RowCount == 0 || group.GetMetadata(field)?.MetaData?.Encodings.Contains(Parquet.Meta.Encoding.PLAIN) == true);

    private static async ValueTask ReadInto<T>(ParquetRowGroupReader group, DataField field, Memory<T?> target) where T : struct
    {
        if (field.IsNullable)
        {
            await group.ReadAsync(field, target);
            return;
        }

        var values = new T[target.Length];
        await group.ReadAsync(field, values.AsMemory());
        Array.ConvertAll(values, value => (T?)value).CopyTo(target);
    }

    private static async Task ForEachGroup(ParquetReader reader, Func<ParquetRowGroupReader, int, int, ValueTask> read)
    {
        int start = 0;
        for (int k = 0; k < reader.RowGroupCount; k++)
        {
            using var group = reader.OpenRowGroupReader(k);
            await read(group, start, (int)group.RowCount);
            start += (int)group.RowCount;
            MemoryBudget.RequireHeadroom();
        }
    }
}
