using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Bootstrap;

/// <summary>
/// Exact draws of a binary field whose conditional log odds are a node's own, plus a strength times the sum of its neighbours. They come
/// by coupling from the past (Propp and Wilson 1996), with a batch in the columns.
/// </summary>
internal sealed class AutologisticDraws
{
    private const int FewestSweeps = 16, MostSweeps = 4096;

    private readonly Device device;
    private readonly DeviceSparse adjacency;
    private readonly List<DeviceIndices> colours;
    private readonly DeviceMatrix logOdds, lower, upper;
    private readonly double strength;

    public AutologisticDraws(Workspace memory, SparseMatrix neighbours, double[] logOdds, double strength, int lanes)
    {
        int[] colourOf = [.. logOdds.Select(_ => -1)];
        for (int node = 0; node < colourOf.Length; node++)
        {
            colourOf[node] = Enumerable
                .Range(0, colourOf.Length)
                .Except(neighbours.ColumnsOf(node).ToArray().Select(other => colourOf[other]))
                .First();
        }

        colours = [.. colourOf.Index().GroupBy(node => node.Item, node => node.Index).Select(nodes => memory.Upload([.. nodes]))];
        (device, adjacency, this.logOdds, this.strength) = (memory.Device, neighbours.Upload(memory), memory.Upload(logOdds), strength);
        (lower, upper) = (memory.Matrix(logOdds.Length, lanes), memory.Matrix(logOdds.Length, lanes));
    }

    /// <summary>Null if the dependence is so strong that the field never forgets its start.</summary>
    public Matrix? Draw(ulong seed, int batch, CancellationToken cancellation)
    {
        for (int sweeps = FewestSweeps; sweeps <= MostSweeps; sweeps *= 2)
        {
            cancellation.ThrowIfCancellationRequested();
            device.Write(new double[lower.Rows * lower.Columns], lower);
            device.Write([.. Enumerable.Repeat(1.0, upper.Rows * upper.Columns)], upper);
            for (int ago = sweeps - 1; ago >= 0; ago--)
            {
                var random = RandomUse.Replicate.Stream(seed, batch * MostSweeps + ago);
                colours.ForEach(nodes => device.Run(new BoundAutologistic(adjacency, nodes, logOdds, strength, random, lower, upper)));
            }

            if (device.Read(lower) is var draws && draws.Values.AsSpan().SequenceEqual(device.Read(upper).Values))
            {
                return draws;
            }
        }

        return null;
    }
}

/// <summary>A Gibbs step at nodes that are not neighbours, on the least and the greatest states that a chain could be in.</summary>
internal readonly struct BoundAutologistic(
    DeviceSparse adjacency,
    DeviceIndices nodes,
    DeviceMatrix logOdds,
    double strength,
    RandomStream random,
    DeviceMatrix lower,
    DeviceMatrix upper
) : IKernel
{
    public WorkGrid Grid => new(nodes.Length, lower.PaddedColumns, 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int node = T.Read(nodes, row);
        T fewest = 0.0, most = 0.0;
        for (int entry = T.Read(adjacency.RowStarts, node); entry < T.Read(adjacency.RowStarts, node + 1); entry++)
        {
            fewest += lower.Load<T>(T.Read(adjacency.Columns, entry), column);
            most += upper.Load<T>(T.Read(adjacency.Columns, entry), column);
        }

        random.Uniforms(node, column, out T uniform, out _);
        T needed = Elementary.Log(uniform / (1.0 - uniform)) - logOdds.Read<T>(0, node);
        lower.Store(node, column, T.IfLess(needed, Elementary.Min(fewest * strength, most * strength), 1.0, 0.0));
        upper.Store(node, column, T.IfLess(needed, Elementary.Max(fewest * strength, most * strength), 1.0, 0.0));
    }
}
