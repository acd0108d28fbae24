using System.Runtime.Intrinsics;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Lanes;

/// <summary>Two doubles, on any processor: NEON on Arm, SSE on old x86.</summary>
internal readonly unsafe struct PortableLane : ILane<PortableLane>
{
    private readonly Vector128<double> value;

    [MethodImpl(Inline)] private PortableLane(Vector128<double> value) => this.value = value;

    [MethodImpl(Inline)] private PortableLane(Vector128<ulong> bits) => value = bits.AsDouble();

    public static int Width => 2;

    public static int Member => 0;

    public static int Members => 1;

    [MethodImpl(Inline)]
    public static implicit operator PortableLane(double value) => new(Vector128.Create(value));

    [MethodImpl(Inline)]
    public static PortableLane operator +(PortableLane a, PortableLane b) => new(a.value + b.value);

    [MethodImpl(Inline)]
    public static PortableLane operator -(PortableLane a, PortableLane b) => new(a.value - b.value);

    [MethodImpl(Inline)]
    public static PortableLane operator *(PortableLane a, PortableLane b) => new(a.value * b.value);

    [MethodImpl(Inline)]
    public static PortableLane operator /(PortableLane a, PortableLane b) => new(a.value / b.value);

    [MethodImpl(Inline)]
    public static PortableLane operator -(PortableLane a) => new(-a.value);

    [MethodImpl(Inline)]
    public static PortableLane MultiplyAdd(PortableLane a, PortableLane b, PortableLane c) =>
        new(Vector128.MultiplyAddEstimate(a.value, b.value, c.value));

    [MethodImpl(Inline)]
    public static PortableLane Sqrt(PortableLane a) => new(Vector128.Sqrt(a.value));

    [MethodImpl(Inline)]
    public static PortableLane Scale(PortableLane a, PortableLane k) => Elementary.ScaleInHalves(a, k);

    [MethodImpl(Inline)]
    public static PortableLane Abs(PortableLane a) => new(Vector128.Abs(a.value));

    [MethodImpl(Inline)]
    public static PortableLane IfLess(PortableLane a, PortableLane b, PortableLane then, PortableLane otherwise) =>
        new(Vector128.ConditionalSelect(Vector128.LessThan(a.value, b.value), then.value, otherwise.value));

    [MethodImpl(Inline)]
    public static bool AnyLess(PortableLane a, PortableLane b) => Vector128.LessThanAny(a.value, b.value);

    [MethodImpl(Inline)]
    public static double Sum(PortableLane a) => Vector128.Sum(a.value);

    [MethodImpl(Inline)]
    public static double Largest(PortableLane a) => Math.Max(a.value[0], a.value[1]);

    [MethodImpl(Inline)]
    public static double First(PortableLane a) => a.value.ToScalar();

    [MethodImpl(Inline)]
    public static PortableLane Sequence(int start) => new(Vector128.CreateSequence(start, 1.0));

    [MethodImpl(Inline)]
    public static PortableLane FromBits(ulong bits) => new(Vector128.Create(bits));

    [MethodImpl(Inline)]
    public static PortableLane SequenceBits(int start) => new(Vector128.CreateSequence((ulong)start, 1UL));

    [MethodImpl(Inline)]
    public static PortableLane AddBits(PortableLane a, ulong bits) => new(a.value.AsUInt64() + Vector128.Create(bits));

    [MethodImpl(Inline)]
    public static PortableLane AndBits(PortableLane a, ulong bits) => new(a.value.AsUInt64() & Vector128.Create(bits));

    [MethodImpl(Inline)]
    public static PortableLane XorBits(PortableLane a, PortableLane b) => new(a.value ^ b.value);

    [MethodImpl(Inline)]
    public static PortableLane ShiftLeft(PortableLane a, int count) => new(a.value.AsUInt64() << count);

    [MethodImpl(Inline)]
    public static PortableLane ShiftRight(PortableLane a, int count) => new(a.value.AsUInt64() >>> count);

    [MethodImpl(Inline)]
    public static PortableLane MultiplyBits(PortableLane a, uint factor) =>
        new((a.value.AsUInt64() & Vector128.Create((ulong)uint.MaxValue)) * factor);

    [MethodImpl(Inline)]
    public static void Barrier()
    {
    }

    [MethodImpl(Inline)]
    public static PortableLane SumOverGroup(PortableLane value) => value;

    [MethodImpl(Inline)]
    public static PortableLane LargestOverGroup(PortableLane value) => value;

    public static DeviceMatrix Share() => SharedScratch.OfThisThread(Width);

    [MethodImpl(Inline)]
    public static PortableLane Load(in DeviceMatrix matrix, int position) =>
        new(Vector128.Load((double*)matrix.Handle + position));

    [MethodImpl(Inline)]
    public static void Store(in DeviceMatrix matrix, int position, PortableLane value) =>
        value.value.Store((double*)matrix.Handle + position);

    [MethodImpl(Inline)]
    public static double Read(in DeviceMatrix matrix, int position) => ((double*)matrix.Handle)[position];

    [MethodImpl(Inline)]
    public static void Write(in DeviceMatrix matrix, int position, double value) =>
        ((double*)matrix.Handle)[position] = value;

    [MethodImpl(Inline)]
    public static int Read(in DeviceIndices indices, int index) => ((int*)indices.Handle)[indices.Offset + index];

    [MethodImpl(Inline)]
    public static void Write(in DeviceIndices indices, int index, int value) =>
        ((int*)indices.Handle)[indices.Offset + index] = value;
}
