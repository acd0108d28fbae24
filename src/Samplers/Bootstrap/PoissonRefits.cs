using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Bootstrap;

/// <summary>One data set's maximum of the Poisson likelihood, and its Pearson residuals.</summary>
internal sealed record PoissonFit(double[] Coefficients, double[] Residuals);

/// <summary>Fits a batch of count data sets, one in each column, that share a design.</summary>
internal sealed class PoissonRefits
{
    private const int MostSteps = 40;

    private readonly Device device;
    private readonly DeviceMatrix design, pairs, offsets, counts, coefficients, linear, means, errors, residuals, gradients, curvatures;
    private readonly Matrix x;

    public PoissonRefits(Workspace memory, Matrix x, double[] offset, int lanes)
    {
        int size = x.Columns;
        (device, design, offsets) = (memory.Device, memory.Upload(x), memory.Upload(offset));
        pairs = memory.Upload(Matrix.Build(x.Rows, size * size, (i, pair) => x[i, pair / size] * x[i, pair % size]));
        (counts, linear, means, errors, residuals) = (Block(x.Rows), Block(x.Rows), Block(x.Rows), Block(x.Rows), Block(x.Rows));
        (coefficients, gradients, curvatures) = (Block(size), Block(size), Block(size * size));
        this.x = x;

        DeviceMatrix Block(int height) => memory.Matrix(height, lanes);
    }

    /// <summary>By Newton's method, from one start. A coefficient with no finite estimate is left far out.</summary>
    public PoissonFit[] Fit(Matrix data, double[] start)
    {
        var (size, current) = (start.Length, Matrix.FromRows([.. Enumerable.Repeat(start, data.Columns)]));
        device.Write(data.Values, counts);
        for (int step = 0; step <= MostSteps; step++)
        {
            device.Write(current.Transpose().Values, coefficients);
            device.Multiply(design, coefficients, linear);
            device.Run(new CountResiduals(offsets, counts, linear, means, errors, residuals));
            device.Multiply(Operand.Transposed(design), errors, gradients);
            device.Multiply(Operand.Transposed(pairs), means, curvatures);
            var (slopes, bends) = (device.Read(gradients), device.Read(curvatures));
            if (
                step == MostSteps
                || Enumerable
                    .Range(0, data.Columns)
                    .Max(lane => Improve(current.Row(lane), slopes.Column(lane), new(size, size, bends.Column(lane)))) < 1e-8
            )
            {
                break;
            }
        }

        var read = device.Read(residuals);
        return [.. Enumerable.Range(0, data.Columns).Select(lane => new PoissonFit(current.Row(lane).ToArray(), read.Column(lane)))];
    }

    /// <summary>Takes a step, shortened so that no mean changes by over a factor of e², and returns what it would gain.</summary>
    private double Improve(Span<double> beta, double[] slope, Matrix curvature)
    {
        double[] change = DenseCholesky.Factor(curvature).Solve(slope);
        double gain = Vectors.Dot(change, slope), spread = x.Apply(change).Max(Math.Abs);
        Vectors.AddScaled(beta, Math.Min(1, 2 / Math.Max(spread, 1e-300)), change);
        return gain;
    }
}

/// <summary>Each count's mean, its error, and its Pearson residual.</summary>
internal readonly struct CountResiduals(
    DeviceMatrix offsets,
    DeviceMatrix counts,
    DeviceMatrix linear,
    DeviceMatrix means,
    DeviceMatrix errors,
    DeviceMatrix residuals
) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(counts, cost: 70);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T mean = Elementary.Exp(Elementary.Min<T>(Elementary.Max<T>(linear.Load<T>(row, column) + offsets.Read<T>(0, row), -200.0), 200.0));
        T error = counts.Load<T>(row, column) - mean, residual = error / T.Sqrt(mean);
        means.Store(row, column, mean);
        errors.Store(row, column, error);
        residuals.Store(row, column, residual);
    }
}
