using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

/// <summary>
/// A GPU's layout, Zᵀ, in which neighbouring observations lie together. A product, the densities and a product take turns.
/// </summary>
internal sealed class RowProjector : Projector
{
    /// <summary>A batch takes its observations in bands, so that it holds no more predictors than this at once.</summary>
    private const int MostPredictors = 1 << 23;

    /// <summary>From this many points, the product is done in tiles.</summary>
    private const int ManyPoints = TiledProduct.Side / 2;

    private const int Warp = 32;

    private readonly Device device;
    private readonly Likelihood likelihood;
    private readonly DeviceMatrix transposed;
    private readonly DeviceMatrix data;
    private readonly int mostPredictors;

    public RowProjector(
        Workspace memory, Likelihood likelihood, Observations observations, DeviceMatrix design, int mostPredictors = MostPredictors)
    {
        device = memory.Device;
        this.likelihood = likelihood;
        this.mostPredictors = mostPredictors;
        data = observations.Upload(memory, multiple: Warp);
        transposed = memory.Matrix(design.Columns, data.Columns);
        device.Run(new Transpose(design, transposed));
    }

    public override IProjectedBatch Prepare(Workspace memory, DeviceMatrix points, DeviceMatrix scalars, bool withGradient)
    {
        int band = Math.Clamp(mostPredictors / points.Rows / Warp * Warp, Warp, data.Columns);
        var linear = memory.Matrix(points.Rows, band);
        var sums = memory.Matrix(points.Rows, band);
        return new Batch(this, points, new(data, scalars, linear, sums, 0, memory.Matrix(withGradient ? points.Rows : 0, data.Columns)));
    }

    private void Evaluate(in DeviceMatrix points, in RowArguments whole)
    {
        for (int first = 0; first < data.Columns; first += whole.Sums.Columns)
        {
            int count = Math.Min(whole.Sums.Columns, data.Columns - first);
            var linear = whole.Linear.SliceColumns(0, count);
            if (points.Rows < ManyPoints)
            {
                device.Run(new PredictRows(points, transposed.SliceColumns(first, count), linear));
            }
            else
            {
                device.Run(new TiledProduct(points, transposed.SliceColumns(first, count), linear, scale: 1, keep: 0));
            }

            var scores = whole.Scores.SliceColumns(first, count);
            likelihood.Rows(device, new(data.SliceColumns(first, count), whole.Scalars, linear, whole.Sums, first == 0 ? 0 : 1, scores));
        }
    }

    private sealed class Batch(RowProjector projector, DeviceMatrix points, RowArguments whole) : IProjectedBatch
    {
        public DeviceMatrix Sums => whole.Sums;

        public void LogLikelihood() => projector.Evaluate(points, whole with { Scores = whole.Scores.SliceRows(0, 0) });

        public void Gradient(in DeviceMatrix gradient)
        {
            projector.Evaluate(points, whole);
            projector.device.Run(new BackProjectRows(projector.transposed, whole.Scores, gradient));
        }
    }
}

/// <summary>
/// linear ← points · Zᵀ, for a few points. An item is one observation and four points, which share each read of Z, and its group shares
/// the coefficients. Past the last point, it repeats the first.
/// </summary>
internal readonly struct PredictRows(DeviceMatrix points, DeviceMatrix transposed, DeviceMatrix linear) : IGroupKernel
{
    public WorkGrid Grid => new(Tile.Count(points.Rows, Tile.Rows), linear.Columns, 12L * points.Columns, Math.Min(64, points.Columns / 8));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int first = row * Tile.Rows;
        int count = Math.Min(Tile.Rows, points.Rows - first);
        int second = count > 1 ? 1 : 0, third = count > 2 ? 2 : 0, fourth = count > 3 ? 3 : 0;
        T a = 0.0, b = 0.0, c = 0.0, d = 0.0;

        // A member's coefficients lie together, so that one fetch from memory serves several of its steps.
        int share = Tile.Count(points.Columns, T.Members);
        int end = Math.Min(points.Columns, (T.Member + 1) * share);
        for (int k = T.Member * share; k < end; k++)
        {
            T z = transposed.Load<T>(k, column);
            double ofA = points.Read<T>(first, k), ofB = points.Read<T>(first + second, k);
            double ofC = points.Read<T>(first + third, k), ofD = points.Read<T>(first + fourth, k);
            a = T.MultiplyAdd(z, ofA, a);
            b = T.MultiplyAdd(z, ofB, b);
            c = T.MultiplyAdd(z, ofC, c);
            d = T.MultiplyAdd(z, ofD, d);
        }

        for (int point = 0; point < count; point++)
        {
            linear.StoreSum(first + point, column, a);
            (a, b, c) = (b, c, d);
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
            T ofA = scores.Load<T>(first, j), ofB = scores.Load<T>(first + second, j);
            T ofC = scores.Load<T>(first + third, j), ofD = scores.Load<T>(first + fourth, j);
            a = T.MultiplyAdd(z, ofA, a);
            b = T.MultiplyAdd(z, ofB, b);
            c = T.MultiplyAdd(z, ofC, c);
            d = T.MultiplyAdd(z, ofD, d);
        }

        for (int point = 0; point < points; point++)
        {
            gradient.WriteOnce<T>(first + point, k, T.Sum(T.SumOverGroup(a)));
            (a, b, c) = (b, c, d);
        }
    }
}
