using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Voxels;

/// <summary>
/// All that a regression with autoregressive errors needs of its series: for each pair of lags l and m, the symmetric
/// part of Σₜ dₜ₋ₗ dₜ₋ₘᵀ, where d is the design's row and then the response. Values before a run's start are zero. Pairs
/// are packed as a triangle over lags 1, …, order, and then 0.
/// </summary>
/// <param name="design">A row for each time.</param>
/// <param name="runs">The number of times in each run.</param>
/// <param name="order">The highest lag.</param>
internal sealed class LaggedProducts(Matrix design, IReadOnlyList<int> runs, int order)
{
    private const int Chunk = 16;

    /// <summary>For each time, how many of its run come before it, and how many after.</summary>
    private readonly (int Before, int After)[] places =
    [
        .. runs.SelectMany(length => Enumerable.Range(0, length).Select(t => (t, length - 1 - t))),
    ];

    private readonly (int Short, int Long)[] pairs = [..
        from i in Enumerable.Range(0, order + 1)
        from j in Enumerable.Range(0, i + 1)
        let lags = new[] { (i + 1) % (order + 1), (j + 1) % (order + 1) }
        select (lags.Min(), lags.Max())];

    /// <summary>The number of products that each voxel has of its own.</summary>
    public int PerVoxel => pairs.Length * (design.Columns + 1);

    public Matrix Design => design;

    /// <summary>The design's products with itself: a row for each pair, holding a packed triangle.</summary>
    public Matrix OfDesign(Device device)
    {
        int size = design.Columns;
        var products = device.Product(
            Matrix.Build(pairs.Length * size, design.Rows, (row, t) => Weight(row / size, row % size, t)),
            design
        );
        return Matrix.FromRows(
            [
                .. pairs.Select(
                    double[] (_, pair) => [.. Enumerable.Range(0, size).SelectMany(i => products.Row(pair * size + i)[..(i + 1)].ToArray())]
                ),
            ]
        );
    }

    /// <summary>
    /// Streams the responses once. The result has a column for each voxel. Its rows are the products with each of the
    /// design's columns, pair by pair, and then those of the response with itself.
    /// </summary>
    public Matrix OfVoxels(Device device, int voxels, IEnumerable<double[]> responses)
    {
        using var memory = new Workspace(device);
        int mixed = pairs.Length * design.Columns,
            time = 0,
            held = 0;
        DeviceMatrix sums = memory.Matrix(PerVoxel, voxels),
            window = memory.Matrix(order + Chunk, voxels),
            weights = memory.Matrix(PerVoxel, Chunk);
        var gaps = memory.Upload([.. pairs.Select(pair => pair.Long - pair.Short)]);
        foreach (double[] response in responses)
        {
            device.Write(response, window.Row(order + held++));
            if (held == Chunk || time + held == design.Rows)
            {
                device.Write(Matrix.Build(PerVoxel, Chunk, (row, t) => t >= held ? 0
                    : row < mixed ? Weight(row / design.Columns, row % design.Columns, time + t)
                    : IsLaterOfPair(row - mixed, time + t) ? 1 : 0).Values, weights);
                device.Multiply(weights.SliceRows(0, mixed), window.SliceRows(order, Chunk), sums.SliceRows(0, mixed), keep: 1);
                device.Run(
                    new AddLaggedSquares(window, order, gaps, weights.SliceRows(mixed, pairs.Length), sums.SliceRows(mixed, pairs.Length))
                );
                device.Run(new Combine(window.SliceRows(Chunk, order), window.SliceRows(0, order)));
                (time, held) = (time + held, 0);
            }
        }

        return device.Read(sums);
    }

    /// <summary>This design's <see cref="OfVoxels"/>, from those of one whose columns span its own. The images are not needed.</summary>
    public Matrix From(Device device, LaggedProducts wider, Matrix ofVoxels)
    {
        var map = wider.Design.ToMathNet().QR().Solve(design.ToMathNet());
        var weights = new Matrix(design.Columns, map.RowCount, map.ToColumnMajorArray());
        var products = new Matrix(PerVoxel, ofVoxels.Columns);
        using var memory = new Workspace(device);
        DeviceMatrix onDevice = memory.Upload(weights), source = memory.Matrix(weights.Columns, ofVoxels.Columns);
        var target = memory.Matrix(weights.Rows, ofVoxels.Columns);
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            device.Write(RowsOf(ofVoxels, pair, weights.Columns), source);
            device.Multiply(onDevice, source, target);
            device.Read(target, RowsOf(products, pair, weights.Rows));
            ofVoxels.Row(pairs.Length * weights.Columns + pair).CopyTo(products.Row(pairs.Length * weights.Rows + pair));
        }

        return products;

        static Span<double> RowsOf(Matrix all, int pair, int count) => all.Values.AsSpan(pair * count * all.Columns, count * all.Columns);
    }

    /// <summary>Whether time t is the one at the shorter lag in some term of a pair's sum.</summary>
    private bool IsLaterOfPair(int pair, int t) =>
        places[t].After >= pairs[pair].Short && places[t].Before >= pairs[pair].Long - pairs[pair].Short;

    /// <summary>What multiplies the response at time t, in its product with one column of the design.</summary>
    private double Weight(int pair, int column, int t)
    {
        int gap = pairs[pair].Long - pairs[pair].Short;
        return (
                (IsLaterOfPair(pair, t) ? design[t - gap, column] : 0) + (places[t].After >= pairs[pair].Long ? design[t + gap, column] : 0)
            ) / 2;
    }
}

/// <summary>Adds Σₜ weightₜ yₜ yₜ₋gap to each row's sum. The window starts with <paramref name="order"/> earlier times.</summary>
internal readonly struct AddLaggedSquares(DeviceMatrix window, int order, DeviceIndices gaps, DeviceMatrix weights, DeviceMatrix sums)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(sums, cost: 6L * weights.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = sums.Load<T>(row, column);
        for (int t = 0, gap = T.Read(gaps, row); t < weights.Columns; t++)
        {
            sum = T.MultiplyAdd(window.Load<T>(order + t, column) * weights.Read<T>(row, t), window.Load<T>(order + t - gap, column), sum);
        }

        sums.Store(row, column, sum);
    }
}
