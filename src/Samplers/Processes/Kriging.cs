using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Processes;

/// <summary>A Gaussian process at new points, given its values at the sites.</summary>
internal static class Kriging
{
    private const int BlockPoints = 1024;

    /// <summary>Draws each point from its own conditional distribution; the points are not drawn jointly.</summary>
    /// <param name="device">Where to compute.</param>
    /// <param name="prior">The process.</param>
    /// <param name="theta">Its hyperparameters.</param>
    /// <param name="values">Its values at the sites.</param>
    /// <param name="points">Two rows: x and y.</param>
    /// <param name="random">The source of the draws.</param>
    public static double[] Draw(Device device, MaternPrior prior, double[] theta, double[] values, Matrix points, RandomStream random)
    {
        using var memory = new Workspace(device);
        int size = prior.Size, height = Math.Min(BlockPoints, points.Columns);
        double range = Math.Exp(theta[1]);
        DeviceMatrix sites = memory.Upload(prior.Sites), targets = memory.Upload(points), among = memory.Matrix(size, size);
        device.Run(new MaternBetween(prior.Shape, range, sites, sites, among));

        // With R = LLᵀ and w = L⁻¹r for a point's correlations r, its mean is wᵀL⁻¹f and its variance 1 − wᵀw.
        var whitener = DenseCholesky.Factor(device.Read(among)).InverseFactor();
        DeviceMatrix transposed = memory.Upload(whitener.Transpose()),
            whitened = memory.Upload(new Matrix(size, 1, whitener.Apply(values)));
        DeviceMatrix between = memory.Matrix(height, size),
            weights = memory.Matrix(height, size),
            ones = memory.Upload([.. values.Select(_ => 1.0)]);
        DeviceMatrix means = memory.Matrix(points.Columns, 1),
            explained = memory.Vector(points.Columns),
            noise = memory.Vector(points.Columns);
        for (int first = 0; first < points.Columns; first += height)
        {
            int count = Math.Min(height, points.Columns - first);
            device.Run(new MaternBetween(prior.Shape, range, targets.SliceColumns(first, count), sites, between.SliceRows(0, count)));
            device.Multiply(between.SliceRows(0, count), transposed, weights.SliceRows(0, count));
            device.Multiply(weights.SliceRows(0, count), whitened, means.SliceRows(first, count));
            device.Run(new RowSquares(weights.SliceRows(0, count), ones, explained.SliceColumns(first, count)));
        }

        device.Run(new FillNormal(noise, random));
        return [.. device.Read(means).Values.Zip(device.Read(explained).Values, device.Read(noise).Values).Select(point =>
            point.First + point.Third * Math.Sqrt(Math.Max(0, 1 + Matern.Nugget - point.Second) * Math.Exp(-theta[0])))];
    }
}

/// <summary>The correlation of each of some points with each site. Both have two rows: x and y.</summary>
internal readonly struct MaternBetween(Matern shape, double range, DeviceMatrix points, DeviceMatrix sites, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 90);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T across = sites.Load<T>(0, column) - points.Read<T>(0, row), up = sites.Load<T>(1, column) - points.Read<T>(1, row);
        target.Store(row, column, target.Unpadded(column, shape.Correlation<T>(T.Sqrt(across * across + up * up), range)));
    }
}
