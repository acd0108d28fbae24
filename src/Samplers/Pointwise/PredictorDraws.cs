using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Pointwise;

/// <summary>
/// Draws of a linear function of the latent field, formed a block of rows at a time: memory holds the field's draws
/// and one block, never rows × draws.
/// </summary>
internal sealed class PredictorDraws
{
    /// <summary>With few draws, this limits a block's rows of a dense basis.</summary>
    private const int LargestBlock = 1 << 15;

    private readonly Device device;
    private readonly List<Part> parts = [];

    /// <param name="memory">Owns the device's copy of the design.</param>
    /// <param name="design">The function.</param>
    /// <param name="latent">The field's draws: a row for each coefficient, a column for each draw.</param>
    public PredictorDraws(Workspace memory, Design design, DeviceMatrix latent)
    {
        (device, Rows, Draws) = (memory.Device, design.Rows, latent.Columns);
        BlockRows = Math.Min(Rows, Math.Max(16, device.Cut.BlockElements / Draws / Tile.Rows * Tile.Rows));
        BlockRows = Math.Min(BlockRows, LargestBlock);
        for (int k = 0; k < design.Blocks.Count; k++)
        {
            var block = design.Blocks[k];
            parts.Add(new(
                block.Incidence.Upload(memory),
                latent.SliceRows(design.Start(k), block.Size),
                block.Basis is null ? null : (memory.Upload(block.Basis), memory.Matrix(BlockRows, block.Size))));
        }

        int start = design.Size;
        foreach (var next in design.Further)
        {
            Further.Add(new(memory, next, latent.SliceRows(start, next.Size)));
            start += next.Size;
        }
    }

    /// <inheritdoc cref="Design.Further"/>
    public List<PredictorDraws> Further { get; } = [];

    public int Rows { get; }

    public int Draws { get; }

    /// <summary>The most rows that one call may ask for.</summary>
    public int BlockRows { get; }

    /// <summary>Fills the target with the draws of the rows from <paramref name="firstRow"/>.</summary>
    public void Fill(int firstRow, in DeviceMatrix target)
    {
        double keep = 0;
        foreach (var (incidence, coefficients, dense) in parts)
        {
            var rows = incidence.SliceRows(firstRow, target.Rows);
            if (dense is var (basis, scratch))
            {
                var design = scratch.SliceRows(0, target.Rows);
                device.Run(new SparseProduct(rows, basis, design));
                device.Multiply(design, coefficients, target, keep: keep);
            }
            else
            {
                device.Run(new SparseProduct(rows, coefficients, target, keep: keep));
            }

            keep = 1;
        }
    }

    private sealed record Part(DeviceSparse Incidence, DeviceMatrix Coefficients, (DeviceMatrix Basis, DeviceMatrix Scratch)? Dense);
}
