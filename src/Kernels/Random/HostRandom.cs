namespace Tessera.Kernels;

/// <summary>One chain of a <see cref="RandomStream"/> read in sequence, for host code that wants a Random.</summary>
internal sealed class HostRandom(RandomStream stream, int chain = 0) : Random
{
    private int position;

    public override double NextDouble() => Sample();

    protected override double Sample()
    {
        stream.Uniforms(chain, position++, out PortableLane uniform, out _);
        return PortableLane.First(uniform);
    }
}
