namespace Tessera.Samplers.State;

/// <summary>Every use of randomness has its own stream. New uses go at the end: the numbers are part of the seed.</summary>
internal enum RandomUse
{
    HyperProposal = 1,
    FieldProposal,
    ProposalAcceptance,
    Momentum,
    TrajectoryLength,
    Acceptance,
    Simulation,
    Replicate,
    Start,
    Voxel,
    Slab,
    ParcelField,
    Perturbation,
    Probe,
    HostMove,
    Kriging,
    BetweenFields,
    AcrossAreas,
    ProgramNoise,
    Permutation,
    Widening,
    Sham,
}

internal static class RandomUses
{
    public static RandomStream Stream(this RandomUse use, ulong seed, int iteration = 0) => new(seed, (int)use, iteration);

    /// <summary>The seed of one part of a run. Any two keys give Philox unrelated streams.</summary>
    public static ulong SeedOfPart(ulong seed, int part) => seed + (ulong)part * 0xD1B54A32D192ED03;
}
