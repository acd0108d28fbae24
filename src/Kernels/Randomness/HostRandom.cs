using Tessera.Kernels.Lanes;

namespace Tessera.Kernels.Randomness;

/// <summary>One chain of a <see cref="RandomStream"/> read in sequence, for host code that wants a Random.</summary>
internal sealed class HostRandom(RandomStream stream, int chain = 0) : Random
{
    private int position;
    private double spare;

    public override double NextDouble() => Sample();

    [MethodImpl(Hot)]
    protected override double Sample()
    {
        if (position++ % 2 == 1)
        {
            return spare;
        }

        stream.Uniforms(chain, position / 2, out PortableLane first, out PortableLane second);
        spare = PortableLane.First(second);
        return PortableLane.First(first);
    }
}
