using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Voxels;

/// <summary>
/// An Ising prior (Smith and Fahrmeir 2007): the log odds of activation are <paramref name="field"/>, plus a link's weight
/// for each active neighbour. Neither is estimated, since the normalising constant is intractable.
/// </summary>
/// <param name="regression">Its layout must give neighbours different colours.</param>
/// <param name="chains">The state.</param>
/// <param name="links">The symmetric weights between voxels.</param>
/// <param name="field">Each voxel's log odds with no active neighbour.</param>
internal sealed class IsingActivation(VoxelRegression regression, VoxelChains chains, SparseMatrix links, Func<int, double> field)
    : IActivationPrior
{
    private readonly VoxelArray fields = regression.Layout.Upload(1, (_, voxel) => field(voxel));
    private readonly DeviceSparse slotLinks = BetweenSlots(links.SelectRows(regression.Layout.VoxelIn), regression.Layout)
        .Upload(regression.Memory);

    public double Refresh => 1;

    public void SetOdds(in DeviceIndices blocks) =>
        regression.Memory.Device.Run(new NeighbourOdds(blocks, slotLinks, fields, chains.Effects, chains.PriorOdds));

    public void Update(int clock)
    {
    }

    public void Transfer(SamplerState state)
    {
    }

    private static SparseMatrix BetweenSlots(SparseMatrix rows, VoxelLayout layout) =>
        new(rows.Rows, rows.RowStarts, Array.ConvertAll(rows.Columns, voxel => layout.SlotOf[voxel]), rows.Values);
}

internal readonly struct NeighbourOdds(DeviceIndices blocks, DeviceSparse links, VoxelArray fields, VoxelArray effects, VoxelArray odds)
    : IKernel
{
    private const int Width = VoxelArray.Width;

    public WorkGrid Grid => WorkGrid.PerRow(blocks.Length * Width, cost: 40L * odds.Count * links.Values.Columns / links.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int block = T.Read(blocks, row / Width), lane = row % Width, slot = block * Width + lane;
        for (int series = 0; series < odds.Count; series++)
        {
            double sum = T.Read(fields.Matrix, fields.At(block, 0, lane));
            for (int entry = T.Read(links.RowStarts, slot), end = T.Read(links.RowStarts, slot + 1); entry < end; entry++)
            {
                int other = T.Read(links.Columns, entry);
                sum += T.Read(effects.Matrix, effects.At(other / Width, series, other % Width)) == 0 ? 0 : links.Values.Read<T>(0, entry);
            }

            T.Write(odds.Matrix, odds.At(block, series, lane), sum);
        }
    }
}
