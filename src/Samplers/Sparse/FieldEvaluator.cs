namespace Tessera.Samplers;

/// <summary>The exact joint density of data and fields, for a batch of fields in columns; and the batch's scratch memory.</summary>
internal sealed class FieldEvaluator
{
    private readonly Device device;
    private readonly DeviceMatrix densities, slopes, weights, priorProduct, totals;
    private readonly double[] totalsOnHost;
    private DeviceMatrix? crossProducts;

    public FieldEvaluator(Workspace memory, SparseStructure structure, int lanes)
    {
        (device, Structure, Lanes) = (memory.Device, structure, lanes);
        int rows = structure.Model.Data.Count;
        Sums = new(memory, Math.Max(1, structure.ConstraintCount), lanes);
        Linear = memory.Matrix(rows, lanes);

        // Each observation's curvature from the last expansion, then the weights of the prior's parts.
        weights = memory.Matrix(rows + structure.PartCount, lanes);
        densities = memory.Matrix(rows, lanes);
        slopes = memory.Matrix(rows, lanes);
        priorProduct = memory.Matrix(structure.Size, lanes);
        totals = memory.Matrix(3, lanes);
        totalsOnHost = new double[3 * lanes];
    }

    public SparseStructure Structure { get; }

    public int Lanes { get; }

    public ColumnSums Sums { get; }

    /// <summary>Zx for the field last evaluated.</summary>
    public DeviceMatrix Linear { get; }

    /// <summary>Each row's Gaussian stand-in for its likelihood, in the last expansion: exp(slope · η − ½ weight · η²).</summary>
    public (DeviceMatrix Slopes, DeviceMatrix Weights) Sites => (slopes, weights.SliceRows(0, Linear.Rows));

    /// <summary>A matrix with no rows, for "no variance".</summary>
    public DeviceMatrix None => Linear.SliceRows(0, 0);

    public void Predict(in DeviceMatrix field) => Structure.Design.Predict(field, Linear);

    /// <summary>Expands the likelihood about a predictor.</summary>
    public void Expand(HyperBatch hypers, in DeviceMatrix linear, in DeviceMatrix variance) => Structure.Model.Likelihood.Columns(
        device, new(Structure.Data, hypers.Dispersions, linear, variance, densities, slopes, weights.SliceRows(0, linear.Rows)));

    /// <summary>Keeps the last expansion's ZᵀWZ, which must be at φ = 1. Every later one must be that times its φ.</summary>
    public void Freeze(Workspace memory)
    {
        crossProducts = memory.Matrix(Structure.Cholesky.Slots, Lanes);
        Structure.Design.AddCrossProducts(weights, crossProducts.Value);
    }

    /// <summary>The values of ZᵀWZ + Q(θ), for the last expansion.</summary>
    public void Assemble(HyperBatch hypers, in DeviceMatrix values)
    {
        device.Run(new Combine(hypers.AnchoredWeights, weights.SliceRows(Linear.Rows, Structure.PartCount)));
        device.Run(new SparseProduct(Structure.Assembly, weights, values));
        if (crossProducts is { } frozen)
        {
            device.Run(new Hadamard(frozen, hypers.Dispersions.Row(0), values, keep: 1));
        }
        else
        {
            Structure.Design.AddCrossProducts(weights, values);
        }

        for (int k = 0; k < Structure.Processes.Length; k++)
        {
            Structure.Processes[k].AddTo(hypers.Precision(k), values);
        }
    }

    /// <summary>Zᵀ times the slopes of the last expansion or evaluation.</summary>
    public void BackProject(in DeviceMatrix target) => Structure.Design.BackProject(slopes, target);

    /// <summary>Evaluates the likelihood of a field, and its score.</summary>
    public void Evaluate(HyperBatch hypers, in DeviceMatrix field)
    {
        Predict(field);
        Structure.Model.Likelihood.Columns(device, new(Structure.Data, hypers.Dispersions, Linear, None, densities, slopes, None));
    }

    /// <summary>The gradient of the log joint density.</summary>
    public void Gradient(HyperBatch hypers, in DeviceMatrix field, in DeviceMatrix gradient)
    {
        Evaluate(hypers, field);
        BackProject(gradient);
        SubtractPrior(hypers, hypers.ExactWeights, field, gradient, keep: 1);
    }

    /// <summary>
    /// The log densities of the last expansion or evaluation, less ½xᵀQx with the given weights; −∞ where rounding would swamp that.
    /// It waits for the device.
    /// </summary>
    public void LogJoint(HyperBatch hypers, in DeviceMatrix partWeights, in DeviceMatrix field, Span<double> result)
    {
        SubtractPrior(hypers, partWeights, field, priorProduct, keep: 0);
        Sums.Sum(densities, totals.Row(0));
        Sums.Dots(priorProduct, field, totals.Row(1));
        device.Run(new PriorRounding(Structure.Prior, partWeights, field, priorProduct));
        Sums.Sum(priorProduct, totals.Row(2));
        device.Read(totals, totalsOnHost);
        for (int lane = 0; lane < Lanes; lane++)
        {
            bool isAccurate = PriorRounding.IsTolerable(totalsOnHost[2 * Lanes + lane]);
            result[lane] = isAccurate ? totalsOnHost[lane] + totalsOnHost[Lanes + lane] / 2 : double.NegativeInfinity;
        }
    }

    /// <summary>Adds scale · ‖column‖² to each result. It waits for the device.</summary>
    public void AddSquares(in DeviceMatrix columns, double scale, Span<double> result)
    {
        Sums.Dots(columns, columns, totals.Row(0));
        device.Read(totals.Row(0), totalsOnHost.AsSpan(0, Lanes));
        Vectors.AddScaled(result, scale, totalsOnHost.AsSpan(0, Lanes));
    }

    private void SubtractPrior(HyperBatch hypers, in DeviceMatrix partWeights, in DeviceMatrix field, in DeviceMatrix target, double keep)
    {
        device.Run(new SubtractPriorProduct(Structure.Prior, partWeights, field, target, keep));
        for (int k = 0; k < Structure.Processes.Length; k++)
        {
            Structure.Processes[k].Subtract(hypers.Precision(k), field, target);
        }
    }
}

/// <summary>
/// target ← keep · target − Qx, where each column has its own weights on Q's parts. See <see cref="SparseStructure.Prior"/>.
/// </summary>
internal readonly struct SubtractPriorProduct(DeviceSparse parts, DeviceMatrix weights, DeviceMatrix x, DeviceMatrix target, double keep)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 8 + 8L * parts.Values.Columns / parts.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = keep == 0 ? 0.0 : target.Load<T>(row, column) * keep;
        for (int entry = T.Read(parts.RowStarts, row), end = T.Read(parts.RowStarts, row + 1); entry < end; entry++)
        {
            int code = T.Read(parts.Columns, entry),
                j = code / weights.Rows;
            sum = T.MultiplyAdd(
                weights.Load<T>(code - j * weights.Rows, column) * -parts.Values.Read<T>(0, entry),
                x.Load<T>(j, column),
                sum
            );
        }

        target.Store(row, column, sum);
    }
}
