using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Lanes;

/// <summary>
/// <see cref="Width"/> doubles that move together: a SIMD register on the CPU, one thread's number on a GPU.
/// The lane type also knows how to reach its device's memory.
/// </summary>
internal interface ILane<T> where T : struct, ILane<T>
{
    static abstract int Width { get; }

    static abstract implicit operator T(double value);

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator *(T a, T b);

    static abstract T operator /(T a, T b);

    static abstract T operator -(T a);

    /// <summary>a·b + c, fused where the device does so.</summary>
    static abstract T MultiplyAdd(T a, T b, T c);

    static abstract T Sqrt(T a);

    static abstract T Abs(T a);

    /// <summary>a · 2ᵏ for a whole k within ±1,100, overflowing and underflowing as it should.</summary>
    static abstract T Scale(T a, T k);

    /// <summary>a &lt; b ? then : otherwise. A NaN in the comparison gives <paramref name="otherwise"/>.</summary>
    static abstract T IfLess(T a, T b, T then, T otherwise);

    /// <summary>Whether a &lt; b in any position. A NaN is never less nor greater.</summary>
    static abstract bool AnyLess(T a, T b);

    static abstract double Sum(T a);

    static abstract double Largest(T a);

    static abstract double First(T a);

    /// <summary>start, start + 1, …</summary>
    static abstract T Sequence(int start);

    // The lane as unsigned 64-bit integers, for exponents and random bits.

    static abstract T FromBits(ulong bits);

    static abstract T SequenceBits(int start);

    static abstract T AddBits(T a, ulong bits);

    static abstract T AndBits(T a, ulong bits);

    static abstract T XorBits(T a, T b);

    static abstract T ShiftLeft(T a, int count);

    static abstract T ShiftRight(T a, int count);

    /// <summary>The 64-bit product of the low 32 bits of <paramref name="a"/> and <paramref name="factor"/>.</summary>
    static abstract T MultiplyBits(T a, uint factor);

    // The group that shares a work item of an IGroupKernel. On the CPU it has one member.

    /// <summary>This thread's place in its group.</summary>
    static abstract int Member { get; }

    static abstract int Members { get; }

    /// <summary>Call it through <see cref="Barriers.Wait"/>.</summary>
    static abstract void Barrier();

    /// <summary>Gives every member the sum of all their values, in a fixed order.</summary>
    static abstract T SumOverGroup(T value);

    static abstract T LargestOverGroup(T value);

    /// <summary>
    /// The group's fast scratch memory, of <see cref="SharedScratch.Length"/> numbers, for one call in a kernel. Its columns are the
    /// group's lanes, with this one at column 0.
    /// </summary>
    static abstract DeviceMatrix Share();

    // Memory. A position comes from DeviceMatrix.At; Load and Store move a whole lane, Read and Write one number.

    static abstract T Load(in DeviceMatrix matrix, int position);

    static abstract void Store(in DeviceMatrix matrix, int position, T value);

    static abstract double Read(in DeviceMatrix matrix, int position);

    static abstract void Write(in DeviceMatrix matrix, int position, double value);

    static abstract int Read(in DeviceIndices indices, int index);

    static abstract void Write(in DeviceIndices indices, int index, int value);
}
