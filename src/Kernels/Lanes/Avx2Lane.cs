using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Lanes;

/// <summary>Four doubles in an AVX2 register.</summary>
internal readonly unsafe struct Avx2Lane : ILane<Avx2Lane>
{
    private readonly Vector256<double> value;

    [MethodImpl(Inline)] public Avx2Lane(Vector256<double> value) => this.value = value;

    [MethodImpl(Inline)] private Avx2Lane(Vector256<ulong> bits) => value = bits.AsDouble();

    public static int Width => 4;

    public static int Member => 0;

    public static int Members => 1;

    [MethodImpl(Inline)]
    public static implicit operator Avx2Lane(double value) => new(Vector256.Create(value));

    [MethodImpl(Inline)]
    public static Avx2Lane operator +(Avx2Lane a, Avx2Lane b) => new(a.value + b.value);

    [MethodImpl(Inline)]
    public static Avx2Lane operator -(Avx2Lane a, Avx2Lane b) => new(a.value - b.value);

    [MethodImpl(Inline)]
    public static Avx2Lane operator *(Avx2Lane a, Avx2Lane b) => new(a.value * b.value);

    [MethodImpl(Inline)]
    public static Avx2Lane operator /(Avx2Lane a, Avx2Lane b) => new(a.value / b.value);

    [MethodImpl(Inline)]
    public static Avx2Lane operator -(Avx2Lane a) => new(-a.value);

    [MethodImpl(Inline)]
    public static Avx2Lane MultiplyAdd(Avx2Lane a, Avx2Lane b, Avx2Lane c) =>
        new(Vector256.FusedMultiplyAdd(a.value, b.value, c.value));

    [MethodImpl(Inline)]
    public static Avx2Lane Sqrt(Avx2Lane a) => new(Vector256.Sqrt(a.value));

    [MethodImpl(Inline)]
    public static Avx2Lane Scale(Avx2Lane a, Avx2Lane k) => Elementary.ScaleInHalves(a, k);

    [MethodImpl(Inline)]
    public static Avx2Lane Abs(Avx2Lane a) => new(Vector256.Abs(a.value));

    [MethodImpl(Inline)]
    public static Avx2Lane IfLess(Avx2Lane a, Avx2Lane b, Avx2Lane then, Avx2Lane otherwise) =>
        new(Vector256.ConditionalSelect(Vector256.LessThan(a.value, b.value), then.value, otherwise.value));

    [MethodImpl(Inline)]
    public static bool AnyLess(Avx2Lane a, Avx2Lane b) => Vector256.LessThanAny(a.value, b.value);

    [MethodImpl(Inline)]
    public static double Sum(Avx2Lane a) => Vector256.Sum(a.value);

    [MethodImpl(Inline)]
    public static double Largest(Avx2Lane a) => Math.Max(Math.Max(a.value[0], a.value[1]), Math.Max(a.value[2], a.value[3]));

    [MethodImpl(Inline)]
    public static double First(Avx2Lane a) => a.value.ToScalar();

    [MethodImpl(Inline)]
    public static Avx2Lane Sequence(int start) => new(Vector256.CreateSequence(start, 1.0));

    [MethodImpl(Inline)]
    public static Avx2Lane FromBits(ulong bits) => new(Vector256.Create(bits));

    [MethodImpl(Inline)]
    public static Avx2Lane SequenceBits(int start) => new(Vector256.CreateSequence((ulong)start, 1UL));

    [MethodImpl(Inline)]
    public static Avx2Lane AddBits(Avx2Lane a, ulong bits) => new(a.value.AsUInt64() + Vector256.Create(bits));

    [MethodImpl(Inline)]
    public static Avx2Lane AndBits(Avx2Lane a, ulong bits) => new(a.value.AsUInt64() & Vector256.Create(bits));

    [MethodImpl(Inline)]
    public static Avx2Lane XorBits(Avx2Lane a, Avx2Lane b) => new(a.value ^ b.value);

    [MethodImpl(Inline)]
    public static Avx2Lane ShiftLeft(Avx2Lane a, int count) => new(a.value.AsUInt64() << count);

    [MethodImpl(Inline)]
    public static Avx2Lane ShiftRight(Avx2Lane a, int count) => new(a.value.AsUInt64() >>> count);

    [MethodImpl(Inline)]
    public static Avx2Lane MultiplyBits(Avx2Lane a, uint factor) =>
        new(Avx2.Multiply(a.value.AsUInt32(), Vector256.Create(factor)));

    [MethodImpl(Inline)]
    public static void Barrier()
    {
    }

    [MethodImpl(Inline)]
    public static Avx2Lane SumOverGroup(Avx2Lane value) => value;

    [MethodImpl(Inline)]
    public static Avx2Lane LargestOverGroup(Avx2Lane value) => value;

    public static DeviceMatrix Share() => SharedScratch.OfThisThread(Width);

    [MethodImpl(Inline)]
    public static Avx2Lane Load(in DeviceMatrix matrix, int position) =>
        new(Vector256.Load((double*)matrix.Handle + position));

    [MethodImpl(Inline)]
    public static void Store(in DeviceMatrix matrix, int position, Avx2Lane value) =>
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
