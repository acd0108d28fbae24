using System.Numerics;
using System.Runtime.Intrinsics;

namespace Tessera.Samplers.Diagnostics;

/// <summary>
/// Finds the sorted tail of a row of draws. Selection scatters, so it runs on the host. It is done three times for
/// every row of the data, and a comparison sort's mispredicted branches would be most of a run's summary time.
/// </summary>
internal sealed class TailSelector(int draws)
{
    private const int FullestBucket = 48, Word = 64;

    private readonly double[] kept = new double[draws], sorted = new double[draws];
    private readonly int[] starts = new int[2 * draws + 2];

    /// <summary>
    /// The <paramref name="count"/> lowest of sign · values, ascending; valid until the next call. Only those below
    /// <paramref name="guess"/> are sorted, unless they are too few.
    /// </summary>
    [MethodImpl(Hot)]
    public Span<double> Lowest(ReadOnlySpan<double> values, double sign, int count, double guess)
    {
        int length = 0;
        Span<double> below = kept;
        for (int first = 0; first < values.Length; first += Word)
        {
            var part = values.Slice(first, Math.Min(Word, values.Length - first));
            for (ulong chosen = NotAbove(part, sign, guess); chosen != 0; chosen &= chosen - 1)
            {
                below[length++] = sign * part[BitOperations.TrailingZeroCount(chosen)];
            }
        }

        return length < count ? Lowest(values, sign, count, double.PositiveInfinity) : Sort(below[..length])[..count];
    }

    /// <summary>A bit for each value.</summary>
    [MethodImpl(Inline)]
    private static ulong NotAbove(ReadOnlySpan<double> values, double sign, double bound)
    {
        var (above, i) = (0UL, 0);
        for (; i + Vector256<double>.Count <= values.Length; i += Vector256<double>.Count)
        {
            above |=
                (ulong)Vector256.GreaterThan(Vector256.Create(values[i..]) * sign, Vector256.Create(bound)).ExtractMostSignificantBits()
                << i;
        }

        for (; i < values.Length; i++)
        {
            above |= (sign * values[i] > bound ? 1UL : 0) << i;
        }

        return ~above & (ulong.MaxValue >> (Word - values.Length));
    }

    /// <summary>Deals the values into evenly spaced buckets, which leaves little for an insertion sort to do.</summary>
    [MethodImpl(Hot)]
    private Span<double> Sort(Span<double> values)
    {
        double low = double.MaxValue, high = double.MinValue;
        foreach (double value in values)
        {
            (low, high) = (double.MinNative(low, value), double.MaxNative(high, value));
        }

        double scale = 2 * values.Length / (high - low);
        var counts = starts.AsSpan(0, 2 * values.Length + 2);
        counts.Clear();
        foreach (double value in values)
        {
            if (!(scale is > 0 and < double.PositiveInfinity) || ++counts[1 + (int)((value - low) * scale)] > FullestBucket)
            {
                values.Sort();
                return values;
            }
        }

        for (int bucket = 1; bucket < counts.Length; bucket++)
        {
            counts[bucket] += counts[bucket - 1];
        }

        var dealt = sorted.AsSpan(0, values.Length);
        foreach (double value in values)
        {
            dealt[counts[(int)((value - low) * scale)]++] = value;
        }

        for (int i = 1; i < dealt.Length; i++)
        {
            for (int j = i; j > 0 && dealt[j] < dealt[j - 1]; j--)
            {
                (dealt[j], dealt[j - 1]) = (dealt[j - 1], dealt[j]);
            }
        }

        return dealt;
    }
}
