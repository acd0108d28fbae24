using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Lanes;

/// <summary>Eight doubles in an AVX-512 register.</summary>
internal readonly unsafe struct Avx512Lane : ILane<Avx512Lane>
{
    private readonly Vector512<double> value;

    [MethodImpl(Inline)] private Avx512Lane(Vector512<double> value) => this.value = value;

    [MethodImpl(Inline)] private Avx512Lane(Vector512<ulong> bits) => value = bits.AsDouble();

    public static int Width => 8;

    public static int Member => 0;

    public static int Members => 1;

    [MethodImpl(Inline)]
    public static implicit operator Avx512Lane(double value) => new(Vector512.Create(value));

    [MethodImpl(Inline)]
    public static Avx512Lane operator +(Avx512Lane a, Avx512Lane b) => new(a.value + b.value);

    [MethodImpl(Inline)]
    public static Avx512Lane operator -(Avx512Lane a, Avx512Lane b) => new(a.value - b.value);

    [MethodImpl(Inline)]
    public static Avx512Lane operator *(Avx512Lane a, Avx512Lane b) => new(a.value * b.value);

    [MethodImpl(Inline)]
    public static Avx512Lane operator /(Avx512Lane a, Avx512Lane b) => new(a.value / b.value);

    [MethodImpl(Inline)]
    public static Avx512Lane operator -(Avx512Lane a) => new(-a.value);

    [MethodImpl(Inline)]
    public static Avx512Lane MultiplyAdd(Avx512Lane a, Avx512Lane b, Avx512Lane c) =>
        new(Vector512.FusedMultiplyAdd(a.value, b.value, c.value));

    [MethodImpl(Inline)]
    public static Avx512Lane Sqrt(Avx512Lane a) => new(Vector512.Sqrt(a.value));

    [MethodImpl(Inline)]
    public static Avx512Lane Scale(Avx512Lane a, Avx512Lane k) => new(Avx512F.Scale(a.value, k.value));

    [MethodImpl(Inline)]
    public static Avx512Lane Abs(Avx512Lane a) => new(Vector512.Abs(a.value));

    [MethodImpl(Inline)]
    public static Avx512Lane IfLess(Avx512Lane a, Avx512Lane b, Avx512Lane then, Avx512Lane otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.LessThan(a.value, b.value), then.value, otherwise.value));

    [MethodImpl(Inline)]
    public static bool AnyLess(Avx512Lane a, Avx512Lane b) => Vector512.LessThanAny(a.value, b.value);

    [MethodImpl(Inline)]
    public static double Sum(Avx512Lane a) => Vector512.Sum(a.value);

    [MethodImpl(Inline)]
    public static double Largest(Avx512Lane a) => Avx2Lane.Largest(new(Vector256.Max(a.value.GetLower(), a.value.GetUpper())));

    [MethodImpl(Inline)]
    public static double First(Avx512Lane a) => a.value.ToScalar();

    [MethodImpl(Inline)]
    public static Avx512Lane Sequence(int start) => new(Vector512.CreateSequence(start, 1.0));

    [MethodImpl(Inline)]
    public static Avx512Lane FromBits(ulong bits) => new(Vector512.Create(bits));

    [MethodImpl(Inline)]
    public static Avx512Lane SequenceBits(int start) => new(Vector512.CreateSequence((ulong)start, 1UL));

    [MethodImpl(Inline)]
    public static Avx512Lane AddBits(Avx512Lane a, ulong bits) => new(a.value.AsUInt64() + Vector512.Create(bits));

    [MethodImpl(Inline)]
    public static Avx512Lane AndBits(Avx512Lane a, ulong bits) => new(a.value.AsUInt64() & Vector512.Create(bits));

    [MethodImpl(Inline)]
    public static Avx512Lane XorBits(Avx512Lane a, Avx512Lane b) => new(a.value ^ b.value);

    [MethodImpl(Inline)]
    public static Avx512Lane ShiftLeft(Avx512Lane a, int count) => new(a.value.AsUInt64() << count);

    [MethodImpl(Inline)]
    public static Avx512Lane ShiftRight(Avx512Lane a, int count) => new(a.value.AsUInt64() >>> count);

    [MethodImpl(Inline)]
    public static Avx512Lane MultiplyBits(Avx512Lane a, uint factor) =>
        new(Avx512F.Multiply(a.value.AsUInt32(), Vector512.Create(factor)));

    [MethodImpl(Inline)]
    public static void Barrier()
    {
    }

    [MethodImpl(Inline)]
    public static Avx512Lane SumOverGroup(Avx512Lane value) => value;

    [MethodImpl(Inline)]
    public static Avx512Lane LargestOverGroup(Avx512Lane value) => value;

    public static DeviceMatrix Share() => SharedScratch.OfThisThread(Width);

    [MethodImpl(Inline)]
    public static Avx512Lane Load(in DeviceMatrix matrix, int position) =>
        new(Vector512.Load((double*)matrix.Handle + position));

    [MethodImpl(Inline)]
    public static void Store(in DeviceMatrix matrix, int position, Avx512Lane value) =>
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
