using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Algebra;

/// <summary>
/// Dense products sum 4 × 3 lanes at a time, which with their operands just fill AVX2's sixteen registers. A tile is
/// four <see cref="TileRow{T}"/>s, whose lanes lie <see cref="DeviceMatrix.Alignment"/> columns apart on every device.
/// </summary>
internal static class Tile
{
    public const int Rows = 4;
    public const int Columns = 3 * DeviceMatrix.Alignment;

    [MethodImpl(Inline)]
    public static int Count(int length, int size) => (length + size - 1) / size;
}

/// <summary>Three lanes of a <see cref="Tile"/>.</summary>
internal struct TileRow<T> where T : struct, ILane<T>
{
    public T First, Second, Third;

    /// <summary>this += factor · (first, second, third).</summary>
    [MethodImpl(Inline)]
    public void Add(T factor, T first, T second, T third)
    {
        First = T.MultiplyAdd(factor, first, First);
        Second = T.MultiplyAdd(factor, second, Second);
        Third = T.MultiplyAdd(factor, third, Third);
    }
}
