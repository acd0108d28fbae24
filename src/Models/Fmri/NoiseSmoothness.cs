using Tessera.Models.Images;

namespace Tessera.Models.Fmri;

/// <summary>What a run keeps of its <see cref="ResidualCorrelations"/>.</summary>
internal sealed record NoiseSmoothness(double NeighbourCorrelation, double Redundancy)
{
    public bool IsSmooth => Redundancy > 1.1;
}
