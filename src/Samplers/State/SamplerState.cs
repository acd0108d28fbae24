using System.Runtime.InteropServices;
using System.Security.Cryptography;
using Tessera.Samplers.Shares;

namespace Tessera.Samplers.State;

/// <summary>A sampler that a checkpoint can hold.</summary>
internal interface IResumable
{
    /// <summary>Writes or reads all that changes as the chains run, after the fingerprint of what does not.</summary>
    void Transfer(SamplerState state);

    /// <summary>Fetches what other <see cref="Ranks"/> hold. They all call it before one of them saves.</summary>
    void Gather()
    {
    }
}

/// <summary>
/// A sampler's state on its way to or from a checkpoint. One method lists the state for both directions, so that the
/// two cannot disagree. Set-up is not saved but repeated, and a fingerprint tells whether it came out the same: it
/// will not on another kind of device, or if the sampler has changed.
/// </summary>
internal sealed class SamplerState
{
    private const int Band = 1 << 17;

    private readonly double[]? saved;
    private readonly Action<ReadOnlySpan<double>>? sink;
    private readonly List<double> digests = [];
    private int position;
    private bool isForeign;

    private SamplerState(double[]? saved, Action<ReadOnlySpan<double>>? sink) => (this.saved, this.sink) = (saved, sink);

    public bool IsRestoring => saved is not null;

    /// <summary>
    /// Hands the state to <paramref name="sink"/> in pieces, so that it is never held twice; with no sink, only counts it.
    /// </summary>
    public static int Save(IResumable sampler, Action<ReadOnlySpan<double>>? sink = null)
    {
        var state = new SamplerState(null, sink);
        sampler.Transfer(state);
        return state.position;
    }

    /// <summary>The state's length, and then its fingerprints.</summary>
    public static double[] Outline(IResumable sampler)
    {
        var state = new SamplerState(null, null);
        sampler.Transfer(state);
        return [state.position, .. state.digests];
    }

    /// <summary>Restores a new sampler, or leaves it untouched if the state is not from one just like it.</summary>
    public static bool TryRestore(IResumable sampler, double[] saved)
    {
        var state = new SamplerState(saved, null) { isForeign = saved.Length != Save(sampler) };
        sampler.Transfer(state);
        return !state.isForeign;
    }

    /// <summary>Numbers that set-up computed, on which the meaning of the rest depends. They come first.</summary>
    public void Fingerprint(ReadOnlySpan<double> setup)
    {
        double digest = BitConverter.ToInt64(SHA256.HashData(MemoryMarshal.AsBytes(setup))) >> 12, old = digest;
        Number(ref old);
        digests.Add(digest);
        isForeign |= old != digest;
    }

    public void Number(ref double value) => Numbers(new(ref value));

    public void Number(ref int value)
    {
        double wide = value;
        Number(ref wide);
        value = (int)wide;
    }

    public void Numbers(Span<double> numbers)
    {
        sink?.Invoke(numbers);
        if (IsRestoring && !isForeign)
        {
            saved.AsSpan(position, numbers.Length).CopyTo(numbers);
        }

        position = checked(position + numbers.Length);
    }

    public void Numbers(Device device, in DeviceMatrix matrix)
    {
        int height = Math.Clamp(Band / Math.Max(1, matrix.Columns), 1, Math.Max(1, matrix.Rows));
        var numbers = new double[height * matrix.Columns];
        for (int first = 0; first < matrix.Rows; first += height)
        {
            var band = matrix.SliceRows(first, Math.Min(height, matrix.Rows - first));
            var part = numbers.AsSpan(0, band.Rows * band.Columns);
            if (sink is not null)
            {
                device.Read(band, part);
            }

            Numbers(part);
            if (IsRestoring && !isForeign)
            {
                device.Write(part, band);
            }
        }
    }
}

/// <summary>Parts that are saved one after another.</summary>
internal sealed class Resumables(params IResumable[] parts) : IResumable
{
    public void Transfer(SamplerState state) => Array.ForEach(parts, part => part.Transfer(state));

    public void Gather() => Array.ForEach(parts, part => part.Gather());
}
