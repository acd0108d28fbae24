namespace Tessera.Kernels.Devices;

/// <summary>How a kind of device wants its work cut. The cut affects rounding, so it does not depend on the particular hardware.</summary>
/// <param name="IsForThreads">Whether there are thousands of slow threads, as on a GPU, and not a few fast ones with caches.</param>
/// <param name="Batch">How many chains, or parcels, are worth advancing together.</param>
/// <param name="SegmentBlocks">How many blocks of a long vector one work item should take.</param>
/// <param name="VoxelsTogether">Chains of images move together while their voxels add up to no more than this.</param>
/// <param name="BlockElements">How many numbers a block of rows × draws should hold, when draws are summarised.</param>
internal sealed record WorkCut(bool IsForThreads, int Batch, int SegmentBlocks, int VoxelsTogether, int BlockElements)
{
    /// <summary>A segment is two pages, which lets the processor fetch ahead. Images take turns, and so stay in cache.</summary>
    public static WorkCut ForLanes { get; } =
        new(IsForThreads: false, Batch: 8, SegmentBlocks: 128, VoxelsTogether: 0, BlockElements: 1 << 15);

    public static WorkCut ForThreads { get; } =
        new(IsForThreads: true, Batch: 256, SegmentBlocks: 32, VoxelsTogether: 1 << 22, BlockElements: 1 << 22);
}
