using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

/// <summary>The layout for <see cref="RowProjection{TDensity}"/>, in which neighbouring observations lie together.</summary>
internal sealed class RowProjector : Projector
{
    /// <summary>The partial sums of a point are no more than this many, which is enough to fill a card.</summary>
    private const int MostSums = 1 << 15, Warp = 32;

    private readonly Likelihood likelihood;
    private readonly DeviceMatrix transposed;
    private readonly DeviceMatrix data;
    private readonly int sumCount;

    public RowProjector(Workspace memory, Likelihood likelihood, Observations observations, DeviceMatrix design, int mostSums = MostSums)
    {
        this.likelihood = likelihood;
        int folds = Tile.Count(observations.Count, mostSums);
        sumCount = Tile.Count(observations.Count, folds * Warp) * Warp;
        data = observations.Upload(memory, multiple: sumCount);
        transposed = memory.Matrix(design.Columns, data.Columns);
        memory.Device.Run(new Transpose(design, transposed));
    }

    public override IProjectedBatch Prepare(Workspace memory, DeviceMatrix points, DeviceMatrix scalars, bool withGradient)
    {
        var sums = memory.Matrix(points.Rows, sumCount);
        var scores = memory.Matrix(withGradient ? points.Rows : 0, data.Columns);
        return new Batch(memory.Device, likelihood, new(transposed, data, points, scalars, sums, scores));
    }

    private sealed class Batch(Device device, Likelihood likelihood, RowProjectionArguments arguments) : IProjectedBatch
    {
        public DeviceMatrix Sums => arguments.Sums;

        public void LogLikelihood() => likelihood.Project(device, arguments with { Scores = arguments.Scores.SliceRows(0, 0) });

        public void Gradient(in DeviceMatrix gradient)
        {
            likelihood.Project(device, arguments);
            device.Run(new BackProjectRows(arguments.Transposed, arguments.Scores, gradient));
        }
    }
}

internal readonly struct Transpose(DeviceMatrix source, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => new(source.Columns, DeviceMatrix.Pad(source.Rows), Cost: 8);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int j = column; j < Math.Min(column + T.Width, source.Rows); j++)
        {
            target.Write<T>(row, j, source.Read<T>(j, row));
        }
    }
}

/// <summary>gradient ← scores · Z. A group takes one coefficient and four points; past the last point, it repeats the first.</summary>
internal readonly struct BackProjectRows(DeviceMatrix transposed, DeviceMatrix scores, DeviceMatrix gradient) : IGroupKernel
{
    public WorkGrid Grid =>
        WorkGrid.PerRow(Tile.Count(scores.Rows, Tile.Rows) * transposed.Rows, cost: 12L * scores.Columns, members: scores.Columns / 8);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int k = row % transposed.Rows;
        int first = row / transposed.Rows * Tile.Rows;
        int points = Math.Min(Tile.Rows, scores.Rows - first);
        int second = points > 1 ? 1 : 0, third = points > 2 ? 2 : 0, fourth = points > 3 ? 3 : 0;
        T a = 0.0, b = 0.0, c = 0.0, d = 0.0;
        for (int j = T.Member * T.Width; j < scores.Columns; j += T.Members * T.Width)
        {
            T z = transposed.Load<T>(k, j);
            a = T.MultiplyAdd(z, scores.Load<T>(first, j), a);
            b = T.MultiplyAdd(z, scores.Load<T>(first + second, j), b);
            c = T.MultiplyAdd(z, scores.Load<T>(first + third, j), c);
            d = T.MultiplyAdd(z, scores.Load<T>(first + fourth, j), d);
        }

        // The four sums are reduced side by side: first by some members each, and then by one.
        var shares = T.Share();
        int quarter = 4 * T.Member;
        T.Write(shares, quarter, T.Sum(a));
        T.Write(shares, quarter + 1, T.Sum(b));
        T.Write(shares, quarter + 2, T.Sum(c));
        T.Write(shares, quarter + 3, T.Sum(d));
        Barriers.Wait<T>();
        int gathered = Math.Min(4 * T.Members, 64);
        for (int own = T.Member; own < gathered; own += T.Members)
        {
            T.Write(shares, own, SumFrom<T>(shares, own, gathered, 4 * T.Members));
        }

        Barriers.Wait<T>();
        for (int point = T.Member; point < points; point += T.Members)
        {
            gradient.Write<T>(first + point, k, SumFrom<T>(shares, point, 4, gathered));
        }
    }

    [MethodImpl(Inline)]
    private static double SumFrom<T>(in DeviceMatrix shares, int first, int step, int end) where T : struct, ILane<T>
    {
        double sum = 0;
        for (int at = first; at < end; at += step)
        {
            sum += T.Read(shares, at);
        }

        return sum;
    }
}
