using Tessera.Samplers.State;

namespace Tessera.Samplers.Voxels;

/// <summary>A spatial prior on the indicators γ. It keeps <see cref="VoxelChains.PriorOdds"/> up to date.</summary>
internal interface IActivationPrior : IResumable
{
    /// <summary>See <see cref="SweepVoxels"/>.</summary>
    double Refresh { get; }

    /// <summary>Is called before the blocks of one colour are swept.</summary>
    void SetOdds(in DeviceIndices blocks);

    /// <summary>Draws the prior's own parameters given γ, with the random numbers of iteration <paramref name="clock"/>.</summary>
    void Update(int clock);
}
