namespace Tessera.Samplers.Gaussians;

/// <summary>The exact joint density of data and fields, for a batch of fields in columns; and the batch's scratch memory.</summary>
internal sealed class FieldEvaluator
{
    private readonly Device device;
    private readonly DeviceMatrix densities, slopes, curvatures, weights, priorProduct, totals;
    private DeviceMatrix? crossProducts;

    public FieldEvaluator(Workspace memory, SparseStructure structure, int lanes)
    {
        device = memory.Device;
        Structure = structure;
        Lanes = lanes;
        int rows = structure.Rows.Count;
        Sums = new(memory, Math.Max(1, structure.ConstraintCount), lanes);
        Linear = memory.Matrix(rows, lanes);
        Offsets = None;

        // The weight of each of the design's rows in the last expansion, then those of the prior's parts.
        weights = memory.Matrix(structure.DesignRows + structure.PartCount, lanes);
        curvatures = structure.Scaled is null ? weights.SliceRows(0, rows) : memory.Matrix(rows, lanes);
        Design = new(memory, structure, lanes);
        densities = memory.Matrix(rows, lanes);
        slopes = memory.Matrix(rows, lanes);
        priorProduct = memory.Matrix(structure.Size, lanes);
        totals = memory.Matrix(JointDensities.TotalRows, lanes);
        Solver = structure.Cuts is null ? null : new(memory, this);
    }

    public SparseStructure Structure { get; }

    public BatchDesign Design { get; }

    public int Lanes { get; }

    public ColumnSums Sums { get; }

    /// <summary>Makes up for what the factor leaves out; null if that is nothing.</summary>
    public CutSolver? Solver { get; }

    /// <summary>The predictor, less the data's offsets, for the field last evaluated.</summary>
    public DeviceMatrix Linear { get; }

    /// <summary>What blocks outside the structure add to each member's predictor. It has no rows if there are none.</summary>
    public DeviceMatrix Offsets { get; set; }

    /// <summary>Each row's Gaussian stand-in for its likelihood, in the last expansion: exp(slope · η − ½ weight · η²).</summary>
    public (DeviceMatrix Slopes, DeviceMatrix Weights) Sites => (slopes, curvatures);

    /// <summary>The log likelihood, as of the last <see cref="LogJoint"/>.</summary>
    public DeviceMatrix LogLikelihoods => totals.Row(JointDensities.Likelihood);

    /// <summary>A matrix with no rows, for "no variance".</summary>
    public DeviceMatrix None => Linear.SliceRows(0, 0);

    public void Predict(HyperBatch hypers, in DeviceMatrix field)
    {
        Design.Predict(hypers, field, Linear);
        if (Offsets.Rows > 0)
        {
            device.Run(new Combine(Offsets, Linear, keep: 1));
        }
    }

    /// <summary>Expands the likelihood about a predictor.</summary>
    public void Expand(HyperBatch hypers, in DeviceMatrix linear, in DeviceMatrix variance, bool wantsDensity = true)
    {
        Structure.Likelihood.Columns(hypers.Dispersions, linear, variance, densities, slopes, curvatures, wantsDensity);
        Design.SpreadWeights(hypers, curvatures, weights.SliceRows(0, Structure.DesignRows));
        if (Offsets.Rows > 0)
        {
            device.Run(new Hadamard(Sites.Weights, Offsets, slopes, scale: -1, keep: 1));
        }
    }

    /// <summary>Keeps the last expansion's ZᵀWZ, which must be at φ = 1. Every later one must be that times the first group's φ.</summary>
    public void Freeze(Workspace memory)
    {
        crossProducts = memory.Matrix(Structure.Cholesky.Slots, Lanes);
        Structure.Design.AddCrossProducts(weights, crossProducts.Value);
    }

    /// <summary>The values of ZᵀWZ + Q(θ) that are factored, for the last expansion.</summary>
    public void Assemble(HyperBatch hypers, in DeviceMatrix values)
    {
        device.Run(new Combine(hypers.AnchoredWeights, weights.SliceRows(Structure.DesignRows, Structure.PartCount)));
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
    public void BackProject(HyperBatch hypers, in DeviceMatrix target) => Design.BackProject(hypers, slopes, target);

    /// <summary>Evaluates the likelihood of a field, and its score.</summary>
    public void Evaluate(HyperBatch hypers, in DeviceMatrix field, bool wantsDensity = true)
    {
        Predict(hypers, field);
        Structure.Likelihood.Columns(hypers.Dispersions, Linear, None, densities, slopes, None, wantsDensity);
    }

    /// <summary>The gradient of the log joint density.</summary>
    public void Gradient(HyperBatch hypers, in DeviceMatrix field, in DeviceMatrix gradient)
    {
        Evaluate(hypers, field, wantsDensity: false);
        BackProject(hypers, gradient);
        SubtractPrior(hypers, hypers.ExactWeights, field, gradient, keep: 1);
    }

    /// <summary>The gradient of the last expansion's Gaussian, b − Kx. It spoils that expansion's slopes.</summary>
    public void GaussianGradient(HyperBatch hypers, in DeviceMatrix field, in DeviceMatrix gradient)
    {
        Design.Predict(hypers, field, Linear);
        device.Run(new Hadamard(Sites.Weights, Linear, slopes, scale: -1, keep: 1));
        BackProject(hypers, gradient);
        SubtractPrior(hypers, hypers.AnchoredWeights, field, gradient, keep: 1);
    }

    /// <summary>
    /// Writes the log densities of the last expansion or evaluation, less ½xᵀQx with the given weights; −∞ where rounding would swamp that.
    /// </summary>
    public void LogJoint(HyperBatch hypers, in DeviceMatrix partWeights, in DeviceMatrix field, in DeviceMatrix result)
    {
        Sums.Sum(densities, totals.Row(JointDensities.Likelihood));
        SubtractPrior(hypers, partWeights, field, priorProduct, keep: 0);
        Sums.Dots(priorProduct, field, totals.Row(JointDensities.Prior));
        device.Run(new PriorRounding(Structure.Prior, partWeights, field, priorProduct));
        Sums.Sum(priorProduct, totals.Row(JointDensities.Rounding));
        device.Run(new JointDensities(totals, result));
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

/// <summary>Adds up each member's log joint density from its totals.</summary>
internal readonly struct JointDensities(DeviceMatrix totals, DeviceMatrix result) : IKernel
{
    // The rows of the totals: the log likelihood, −xᵀQx, and the sum of PriorRounding's shares.
    public const int Likelihood = 0, Prior = 1, Rounding = 2, TotalRows = 3;

    public WorkGrid Grid => WorkGrid.Over(result, cost: 20);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T density = totals.Load<T>(Likelihood, column) + totals.Load<T>(Prior, column) * 0.5;
        result.Store(0, column, T.IfLess(totals.Load<T>(Rounding, column), PriorRounding.MostTotal, density, double.NegativeInfinity));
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
            int code = T.Read(parts.Columns, entry);
            int j = code / weights.Rows;
            T weight = weights.Load<T>(code - j * weights.Rows, column);
            sum = T.MultiplyAdd(weight * -parts.Values.Read<T>(0, entry), x.Load<T>(j, column), sum);
        }

        target.Store(row, column, sum);
    }
}
