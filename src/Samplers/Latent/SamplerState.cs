using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace Tessera.Samplers;

/// <summary>A sampler that a checkpoint can hold.</summary>
internal interface IResumable
{
    /// <summary>Writes or reads all that changes as the chains run, after the fingerprint of what does not.</summary>
    void Transfer(SamplerState state);
}

/// <summary>
/// A sampler's state on its way to or from a checkpoint. One method lists the state for both directions, so that the
/// two cannot disagree. Set-up is not saved but repeated, and a fingerprint tells whether it came out the same: it
/// will not on another kind of device, or if the sampler has changed.
/// </summary>
internal sealed class SamplerState
{
    private readonly List<double> values;
    private int position;
    private bool isForeign;

    private SamplerState(List<double> values, bool isRestoring) => (this.values, IsRestoring) = (values, isRestoring);

    public bool IsRestoring { get; }

    public static double[] Save(IResumable sampler)
    {
        var state = new SamplerState([], isRestoring: false);
        sampler.Transfer(state);
        return [.. state.values];
    }

    /// <summary>Restores a new sampler, or leaves it untouched if the state is not from one just like it.</summary>
    public static bool TryRestore(IResumable sampler, double[] saved)
    {
        var state = new SamplerState([.. saved], isRestoring: true) { isForeign = saved.Length != Save(sampler).Length };
        sampler.Transfer(state);
        return !state.isForeign;
    }

    /// <summary>Numbers that set-up computed, on which the meaning of the rest depends. They come first.</summary>
    public void Fingerprint(ReadOnlySpan<double> setup)
    {
        double digest = BitConverter.ToInt64(SHA256.HashData(MemoryMarshal.AsBytes(setup))) >> 12, saved = digest;
        Number(ref saved);
        isForeign |= saved != digest;
    }

    public void Number(ref double value)
    {
        if (!IsRestoring)
        {
            values.Add(value);
        }
        else if (!isForeign)
        {
            value = values[position++];
        }
    }

    public void Number(ref int value)
    {
        double wide = value;
        Number(ref wide);
        value = (int)wide;
    }

    public void Numbers(Span<double> numbers)
    {
        foreach (ref double value in numbers)
        {
            Number(ref value);
        }
    }

    public void Numbers(Device device, in DeviceMatrix matrix)
    {
        double[] numbers = device.Read(matrix).Values;
        Numbers(numbers);
        if (IsRestoring)
        {
            device.Write(numbers, matrix);
        }
    }
}
