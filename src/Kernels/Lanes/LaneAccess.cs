using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Lanes;

/// <summary>A matrix's elements by row and column, for use inside kernels.</summary>
internal static class LaneAccess
{
    [MethodImpl(Inline)]
    public static T Load<T>(this in DeviceMatrix matrix, int row, int column) where T : struct, ILane<T> =>
        T.Load(matrix, matrix.At(row, column));

    [MethodImpl(Inline)]
    public static void Store<T>(this in DeviceMatrix matrix, int row, int column, T value) where T : struct, ILane<T> =>
        T.Store(matrix, matrix.At(row, column), value);

    [MethodImpl(Inline)]
    public static double Read<T>(this in DeviceMatrix matrix, int row, int column) where T : struct, ILane<T> =>
        T.Read(matrix, matrix.At(row, column));

    [MethodImpl(Inline)]
    public static void Write<T>(this in DeviceMatrix matrix, int row, int column, double value)
        where T : struct, ILane<T> => T.Write(matrix, matrix.At(row, column), value);

    /// <summary>Stores the sum of a group's values. Every member must call it.</summary>
    [MethodImpl(Inline)]
    public static void StoreSum<T>(this in DeviceMatrix matrix, int row, int column, T value) where T : struct, ILane<T>
    {
        T sum = T.SumOverGroup(value);
        if (T.Member == 0)
        {
            matrix.Store(row, column, sum);
        }
    }

    /// <summary>Writes a number that all of a group have, by one of them.</summary>
    [MethodImpl(Inline)]
    public static void WriteOnce<T>(this in DeviceMatrix matrix, int row, int column, double value) where T : struct, ILane<T>
    {
        if (T.Member == 0)
        {
            matrix.Write<T>(row, column, value);
        }
    }

    /// <summary><paramref name="value"/> in the matrix's own columns, and zero in its padding.</summary>
    [MethodImpl(Inline)]
    public static T Unpadded<T>(this in DeviceMatrix matrix, int column, T value) where T : struct, ILane<T> =>
        T.IfLess(T.Sequence(column), matrix.Columns, value, 0.0);

    /// <summary>The sum of products down two matrices, from a position in each, for <paramref name="count"/> rows.</summary>
    [MethodImpl(Inline)]
    public static T Dot<T>(this in DeviceMatrix matrix, int position, in DeviceMatrix other, int otherPosition, int count)
        where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (; count > 0; count--, position += matrix.Stride, otherPosition += other.Stride)
        {
            sum = T.MultiplyAdd(T.Load(matrix, position), T.Load(other, otherPosition), sum);
        }

        return sum;
    }

    /// <summary>This member's share of the sum of a row. The whole is the <c>T.Sum</c> of the group's sum of them.</summary>
    [MethodImpl(Hot)]
    public static T ShareOfSum<T>(this in DeviceMatrix matrix, int row) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int column = T.Member * T.Width; column < matrix.PaddedColumns; column += T.Members * T.Width)
        {
            sum += matrix.Load<T>(row, column);
        }

        return sum;
    }

    /// <summary>The same for the sum of its squares.</summary>
    [MethodImpl(Hot)]
    public static T ShareOfSquares<T>(this in DeviceMatrix matrix, int row) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int column = T.Member * T.Width; column < matrix.PaddedColumns; column += T.Members * T.Width)
        {
            T value = matrix.Load<T>(row, column);
            sum = T.MultiplyAdd(value, value, sum);
        }

        return sum;
    }
}
