using Tessera.Kernels.Lanes;

namespace Tessera.Kernels.Randomness;

/// <summary>
/// Random numbers as a pure function of (seed, update, iteration, chain, element), by Philox4x32-10 (Salmon et al.
/// 2011). There is no state to share between threads or to save in a checkpoint.
/// </summary>
/// <param name="seed">The run's seed.</param>
/// <param name="update">Which use of randomness this is, so that two uses never share numbers; below 65,536.</param>
/// <param name="iteration">Which repetition of that use.</param>
internal readonly struct RandomStream(ulong seed, int update, int iteration)
{
    private const ulong LowHalf = uint.MaxValue;
    private const int AttemptShift = 16;

    /// <summary>The same use, some iterations later.</summary>
    [MethodImpl(Inline)]
    public RandomStream After(int iterations) => new(seed, update, iteration + iterations);

    /// <summary>Two independent uniforms for each of the lane's elements: 52 bits each, never 0 or 1.</summary>
    [MethodImpl(Hot)]
    public void Uniforms<T>(int chain, int element, out T first, out T second) where T : struct, ILane<T>
    {
        T a = T.SequenceBits(element), b = Word<T>(chain), c = Word<T>(iteration), d = Word<T>(update);
        Philox(ref a, ref b, ref c, ref d, seed);
        first = ToUniform(a, b);
        second = ToUniform(c, d);
    }

    /// <summary>A standard normal draw, by Box and Muller (1958).</summary>
    [MethodImpl(Hot)]
    public T Normal<T>(int chain, int element) where T : struct, ILane<T>
    {
        Uniforms(chain, element, out T radial, out T angular);
        return T.Sqrt(Elementary.Log(radial) * -2.0) * Elementary.SinPi(angular - 0.5);
    }

    /// <summary>Two independent standard normal draws for the price of one. The sine is of half their angle.</summary>
    [MethodImpl(Hot)]
    public void Normals<T>(int chain, int element, out T first, out T second) where T : struct, ILane<T>
    {
        Uniforms(chain, element, out T radial, out T angular);
        T radius = T.Sqrt(Elementary.Log(radial) * -2.0),
            sine = Elementary.SinPi(angular - 0.5),
            cosine = Elementary.SinPi(0.5 - T.Abs(angular - 0.5));
        first = radius * (cosine - sine) * (cosine + sine);
        second = radius * sine * cosine * 2.0;
    }

    /// <summary>A draw from Gamma(shape, 1), by Marsaglia and Tsang (2000).</summary>
    [MethodImpl(Hot)]
    public T Gamma<T>(T shape, int chain, int element) where T : struct, ILane<T>
    {
        // Each attempt succeeds with probability above 0.95; the bound only ends the loop on a NaN shape.
        const int MostAttempts = 64;
        T d = T.IfLess(shape, 1.0, shape + 1.0, shape) - 1.0 / 3, c = 1.0 / T.Sqrt(d * 9.0), draw = -1.0;
        for (int attempt = 0; attempt < MostAttempts && T.AnyLess(draw, 0.0); attempt++)
        {
            T normal = Substream(2 * attempt + 1).Normal<T>(chain, element);
            Substream(2 * attempt + 2).Uniforms(chain, element, out T uniform, out _);
            T root = T.MultiplyAdd(c, normal, 1.0), cube = root * root * root;
            T bound = normal * normal * 0.5 + d * (1.0 - cube + Elementary.Log(cube));
            draw = T.IfLess(draw, 0.0, T.IfLess(Elementary.Log(uniform), bound, d * cube, draw), draw);
        }

        if (!T.AnyLess(shape, 1.0))
        {
            return draw;
        }

        // Gamma(a) = Gamma(a + 1) U^(1/a) covers shapes below 1.
        Uniforms(chain, element, out T boost, out _);
        return T.IfLess(shape, 1.0, draw * Elementary.Exp(Elementary.Log(boost) / shape), draw);
    }

    /// <summary>The block cipher itself, on four 32-bit words held in the low halves of lanes.</summary>
    [MethodImpl(Inline)]
    public static void Philox<T>(ref T a, ref T b, ref T c, ref T d, ulong key) where T : struct, ILane<T>
    {
        ulong low = key & LowHalf, high = key >> 32;
        for (int round = 0; round < 10; round++)
        {
            T first = T.MultiplyBits(a, 0xD2511F53), second = T.MultiplyBits(c, 0xCD9E8D57);
            a = T.XorBits(T.XorBits(T.ShiftRight(second, 32), b), T.FromBits(low));
            c = T.XorBits(T.XorBits(T.ShiftRight(first, 32), d), T.FromBits(high));
            b = T.AndBits(second, LowHalf);
            d = T.AndBits(first, LowHalf);
            low = (low + 0x9E3779B9) & LowHalf;
            high = (high + 0xBB67AE85) & LowHalf;
        }
    }

    [MethodImpl(Inline)]
    private static T Word<T>(int value) where T : struct, ILane<T> => T.FromBits((ulong)value & LowHalf);

    /// <summary>Makes the top 52 bits the fraction of a number in [1, 2), and moves that to the middle of its cell.</summary>
    [MethodImpl(Inline)]
    private static T ToUniform<T>(T high, T low) where T : struct, ILane<T> =>
        T.AddBits(T.XorBits(T.ShiftLeft(high, 20), T.ShiftRight(low, 12)), 0x3FF0000000000000)
        - (1 - 1.1102230246251565e-16);

    [MethodImpl(Inline)]
    private RandomStream Substream(int index) => new(seed, update + (index << AttemptShift), iteration);
}
