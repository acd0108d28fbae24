using Tessera.Samplers.Krylov;
using Tessera.Samplers.State;
using Tessera.Samplers.Voxels;

namespace Tessera.Samplers.Fields;

/// <summary>
/// What is kept of fields too large to keep: in each voxel, the sums of each field over each half of each chain, the products
/// of every pair, and how often each was positive.
/// </summary>
internal sealed class FieldMoments(FieldOperator structure, int fields, int chains, int draws) : IResumable
{
    private readonly VectorSpace space = structure.Space;
    private readonly DeviceMatrix products = structure.Space.Vector(LaneTriangle.Count(fields)),
        positives = structure.Space.Vector(fields),
        levels = structure.Space.Memory.Vector(fields);
    private readonly DeviceMatrix[] halves = [.. Enumerable.Range(0, 2 * chains).Select(_ => structure.Space.Vector(fields))];

    public static double Vectors(int fields, int chains) => LaneTriangle.Count(fields) + (2.0 * chains + 1) * fields;

    /// <param name="chain">Whose they are.</param>
    /// <param name="draw">The draw's number.</param>
    /// <param name="stack">Begins with the first field.</param>
    /// <param name="stride">The blocks from one field to the next.</param>
    /// <param name="ofFields">What to add to each.</param>
    public void Add(int chain, int draw, in DeviceMatrix stack, int stride, double[] ofFields)
    {
        space.Device.Write(ofFields, levels);
        var half = halves[2 * chain + (draw < draws / 2 ? 0 : 1)];
        space.Device.Run(new AddFieldMoments(space.Segments, stack, stride, levels, half, products, positives));
    }

    public double[] Mean(int field) => Combined(field, (_, _, sum) => sum / ((double)chains * draws));

    public double[] ShareAboveZero(int field) =>
        Array.ConvertAll(structure.Read(space.Member(positives, field)), count => count / ((double)chains * draws));

    public double[] Covariance(int one, int other, double[] meanOfOne, double[] meanOfOther)
    {
        double total = (double)chains * draws;
        double[] sums = structure.Read(space.Member(products, LaneTriangle.At(0, one, other) / LaneTriangle.Step));
        return [.. sums.Select((sum, voxel) => (sum - total * meanOfOne[voxel] * meanOfOther[voxel]) / (total - 1))];
    }

    /// <summary>Split R-hat (Gelman et al. 2013), from the variance within half chains and that between them.</summary>
    public double[] RHat(int field, double[] mean, double[] variance)
    {
        double total = (double)chains * draws, length = draws / 2.0;
        double[] between = Combined(field, (half, voxel, sum) => Math.Pow(sum / Length(half) - mean[voxel], 2) * Length(half));
        return
        [
            .. between.Select(
                (squares, voxel) =>
                    Math.Sqrt(
                        1
                            - 1 / length
                            + squares / (halves.Length - 1) / length / (((total - 1) * variance[voxel] - squares) / (total - halves.Length))
                    )
            ),
        ];

        int Length(int half) => half % 2 == 0 ? draws / 2 : draws - draws / 2;
    }

    public void Transfer(SamplerState state) =>
        Array.ForEach([products, positives, .. halves], stack => state.Numbers(space.Device, stack));

    private double[] Combined(int field, Func<int, int, double, double> term)
    {
        var result = new double[structure.Size];
        for (int half = 0; half < halves.Length; half++)
        {
            double[] sums = structure.Read(space.Member(halves[half], field));
            for (int voxel = 0; voxel < sums.Length; voxel++)
            {
                result[voxel] += term(half, voxel, sums[voxel]);
            }
        }

        return result;
    }
}

internal readonly struct AddFieldMoments(
    Segments segments,
    DeviceMatrix fields,
    int stride,
    DeviceMatrix levels,
    DeviceMatrix sums,
    DeviceMatrix products,
    DeviceMatrix positives
) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4L * levels.Columns * (levels.Columns + 3));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int i = 0, pair = 0, blocks = segments.Blocks; i < levels.Columns; i++)
        {
            for (int j = 0; j <= i; j++, pair++)
            {
                for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
                {
                    T value = fields.Load<T>(i * stride + block, column) + levels.Read<T>(0, i),
                        other = fields.Load<T>(j * stride + block, column) + levels.Read<T>(0, j);
                    products.Store(
                        pair * blocks + block,
                        column,
                        T.MultiplyAdd(value, other, products.Load<T>(pair * blocks + block, column))
                    );
                    if (j == i)
                    {
                        sums.Store(i * blocks + block, column, sums.Load<T>(i * blocks + block, column) + value);
                        positives.Store(
                            i * blocks + block,
                            column,
                            positives.Load<T>(i * blocks + block, column) + T.IfLess(0.0, value, 1.0, 0.0)
                        );
                    }
                }
            }
        }
    }
}
