using ILGPU;
using ILGPU.Util;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Lanes;

/// <summary>One double, held by one thread of an accelerator. This is the lane that ILGPU compiles.</summary>
internal readonly struct ThreadLane : ILane<ThreadLane>
{
    /// <summary>The most threads in a group. They may have 128 registers each.</summary>
    public const int LargestGroup = 512;

    private readonly double value;

    [MethodImpl(Inline)] private ThreadLane(double value) => this.value = value;

    public static int Width => 1;

    // A group's first axis is its lanes, so that neighbouring threads read neighbouring memory.
    public static int Member => Group.IdxY;

    public static int Members => Group.DimY;

    private ulong Bits => (ulong)BitConverter.DoubleToInt64Bits(value);

    [MethodImpl(Inline)]
    public static implicit operator ThreadLane(double value) => new(value);

    [MethodImpl(Inline)]
    public static ThreadLane operator +(ThreadLane a, ThreadLane b) => new(a.value + b.value);

    [MethodImpl(Inline)]
    public static ThreadLane operator -(ThreadLane a, ThreadLane b) => new(a.value - b.value);

    [MethodImpl(Inline)]
    public static ThreadLane operator *(ThreadLane a, ThreadLane b) => new(a.value * b.value);

    [MethodImpl(Inline)]
    public static ThreadLane operator /(ThreadLane a, ThreadLane b) => new(a.value / b.value);

    [MethodImpl(Inline)]
    public static ThreadLane operator -(ThreadLane a) => new(-a.value);

    [MethodImpl(Inline)]
    public static ThreadLane MultiplyAdd(ThreadLane a, ThreadLane b, ThreadLane c) => new(a.value * b.value + c.value);

    [MethodImpl(Inline)]
    public static ThreadLane Sqrt(ThreadLane a) => new(Math.Sqrt(a.value));

    [MethodImpl(Inline)]
    public static ThreadLane Scale(ThreadLane a, ThreadLane k) => Elementary.ScaleInHalves(a, k);

    [MethodImpl(Inline)]
    public static ThreadLane Abs(ThreadLane a) => new(Math.Abs(a.value));

    [MethodImpl(Inline)]
    public static ThreadLane IfLess(ThreadLane a, ThreadLane b, ThreadLane then, ThreadLane otherwise) =>
        new(Utilities.Select(AnyLess(a, b), then.value, otherwise.value));

    // ILGPU inverts comparisons without regard to NaN, so NaN is ruled out first.
    [MethodImpl(Inline)]
    public static bool AnyLess(ThreadLane a, ThreadLane b) =>
        !double.IsNaN(a.value) & !double.IsNaN(b.value) & a.value < b.value;

    [MethodImpl(Inline)]
    public static double Sum(ThreadLane a) => a.value;

    [MethodImpl(Inline)]
    public static double Largest(ThreadLane a) => a.value;

    [MethodImpl(Inline)]
    public static double First(ThreadLane a) => a.value;

    [MethodImpl(Inline)]
    public static ThreadLane Sequence(int start) => new(start);

    [MethodImpl(Inline)]
    public static ThreadLane FromBits(ulong bits) => new(BitConverter.Int64BitsToDouble((long)bits));

    [MethodImpl(Inline)]
    public static ThreadLane SequenceBits(int start) => FromBits((ulong)start);

    [MethodImpl(Inline)]
    public static ThreadLane AddBits(ThreadLane a, ulong bits) => FromBits(a.Bits + bits);

    [MethodImpl(Inline)]
    public static ThreadLane AndBits(ThreadLane a, ulong bits) => FromBits(a.Bits & bits);

    [MethodImpl(Inline)]
    public static ThreadLane XorBits(ThreadLane a, ThreadLane b) => FromBits(a.Bits ^ b.Bits);

    [MethodImpl(Inline)]
    public static ThreadLane ShiftLeft(ThreadLane a, int count) => FromBits(a.Bits << count);

    [MethodImpl(Inline)]
    public static ThreadLane ShiftRight(ThreadLane a, int count) => FromBits(a.Bits >> count);

    // ILGPU emits a signed product unless the multiplication is checked.
    [MethodImpl(Inline)]
    public static ThreadLane MultiplyBits(ThreadLane a, uint factor) =>
        FromBits(checked((a.Bits & uint.MaxValue) * ((ulong)factor & uint.MaxValue)));

    [MethodImpl(Inline)]
    public static void Barrier() => Group.Barrier();

    [MethodImpl(Inline)]
    public static ThreadLane SumOverGroup(ThreadLane value) => GroupReduction.Of<GroupReduction.Sum>(value.value);

    [MethodImpl(Inline)]
    public static ThreadLane LargestOverGroup(ThreadLane value) => GroupReduction.Of<GroupReduction.Largest>(value.value);

    [MethodImpl(Inline)]
    public static DeviceMatrix Share()
    {
        var numbers = SharedMemory.Allocate<double>(SharedScratch.Length);
        return new(numbers, 0, offset: Group.IdxX, stride: Group.DimX, rows: SharedScratch.Length / Group.DimX, columns: 1);
    }

    [MethodImpl(Inline)]
    public static ThreadLane Load(in DeviceMatrix matrix, int position) => new(matrix.View[position]);

    [MethodImpl(Inline)]
    public static void Store(in DeviceMatrix matrix, int position, ThreadLane value) =>
        matrix.View[position] = value.value;

    [MethodImpl(Inline)]
    public static double Read(in DeviceMatrix matrix, int position) => matrix.View[position];

    [MethodImpl(Inline)]
    public static void Write(in DeviceMatrix matrix, int position, double value) => matrix.View[position] = value;

    [MethodImpl(Inline)]
    public static int Read(in DeviceIndices indices, int index) => indices.View[indices.Offset + index];

    [MethodImpl(Inline)]
    public static void Write(in DeviceIndices indices, int index, int value) =>
        indices.View[indices.Offset + index] = value;
}
