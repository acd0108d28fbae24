namespace Tessera.Samplers.Gaussians;

/// <summary>
/// For each θ of a batch, the Gaussian that the prior and a quadratic likelihood make, under the constraints Cx = 0.
/// With K = LLᵀ its precision and b its linear term, x = L⁻ᵀΠ(L⁻¹b + z) has that distribution when z is standard
/// normal, where Π projects out the columns of L⁻¹Cᵀ. This is conditioning by kriging (Rue and Held 2005, §2.3.3),
/// done in whitened coordinates. Where L leaves out some of K, the mean is still K's, and only the spread is L's.
/// </summary>
internal sealed class GaussianBatch
{
    private readonly Device device;
    private readonly SparseStructure structure;
    private readonly FieldEvaluator evaluator;
    private readonly double tolerance;
    private readonly DeviceMatrix factor, whitened, scalars, overlaps, ones;

    /// <param name="memory">Owns it.</param>
    /// <param name="evaluator">The model.</param>
    /// <param name="tolerance">That of the mean, if it takes a <see cref="CutSolver"/>.</param>
    public GaussianBatch(Workspace memory, FieldEvaluator evaluator, double tolerance = 1e-3)
    {
        device = memory.Device;
        structure = evaluator.Structure;
        this.evaluator = evaluator;
        this.tolerance = tolerance;
        int lanes = evaluator.Lanes;
        Hypers = new(memory, structure, lanes);
        factor = memory.Matrix(structure.Cholesky.Slots, lanes);
        whitened = memory.Matrix((1 + structure.ConstraintCount) * structure.Size, lanes);
        scalars = memory.Matrix(2 + structure.ConstraintCount, lanes);
        overlaps = memory.Matrix(structure.ConstraintCount, lanes);
        ones = memory.Upload([.. Enumerable.Repeat(1.0, lanes)]);
    }

    public HyperBatch Hypers { get; }

    /// <summary>ln p(θ) + ½ ln |Q|, plus the log Jacobian of x in z: −½ ln |K| − ½ ln |CK⁻¹Cᵀ|. NaN where K would not factor.</summary>
    public DeviceMatrix Constants => scalars.Row(0);

    /// <summary>ln |K|.</summary>
    private DeviceMatrix LogDeterminants => scalars.Row(1);

    /// <summary>The squared length of each of the <see cref="Normals"/>. They multiply to |CK⁻¹Cᵀ|.</summary>
    private DeviceMatrix NormalSquares => scalars.SliceRows(2, structure.ConstraintCount);

    /// <summary>Lᵀ times the mean.</summary>
    private DeviceMatrix Mean => whitened.SliceRows(0, structure.Size);

    /// <summary>Factors the Gaussian of the evaluator's last expansion, which must have been at these hyperparameters.</summary>
    public void Condition()
    {
        evaluator.Assemble(Hypers, factor);
        structure.Cholesky.Factor(factor, logPivots: Mean);
        evaluator.Sums.Sum(Mean, LogDeterminants);
        OrthogonaliseConstraints();
        device.Run(new GaussianConstants(Hypers.LogDensities, LogDeterminants, NormalSquares, Constants));

        evaluator.BackProject(Hypers, Mean);
        Whiten(Mean);
        evaluator.Solver?.Solve(this, Mean, tolerance);
    }

    /// <summary>v ← Πv.</summary>
    public void Project(in DeviceMatrix v) => Project(v, structure.ConstraintCount);

    /// <summary>v ← ΠL⁻¹v, which takes a gradient in x to one in z.</summary>
    public void Whiten(in DeviceMatrix v)
    {
        structure.Cholesky.SolveLower(factor, v);
        Project(v);
    }

    /// <summary>v ← L⁻ᵀv, which takes a projected change in z to one in x.</summary>
    public void SolveUpper(in DeviceMatrix v) => structure.Cholesky.SolveUpper(factor, v);

    /// <summary>The field for a z that has been projected.</summary>
    public void Colour(in DeviceMatrix projected, in DeviceMatrix field)
    {
        device.Run(new Combine(Mean, field));
        device.Run(new Combine(projected, field, keep: 1));
        SolveUpper(field);
    }

    public void Centre(in DeviceMatrix field)
    {
        device.Run(new Combine(Mean, field));
        SolveUpper(field);
    }

    /// <summary>The variance of each η: that without the constraints, from the selected inverse, less what each removes.</summary>
    public void PredictorVariances(in DeviceMatrix variances)
    {
        using var scratch = new Workspace(device);
        var inverse = scratch.Matrix(factor.Rows, evaluator.Lanes);
        structure.Cholesky.SelectedInverse(factor, inverse);
        evaluator.Design.Variances(Hypers, inverse, variances);

        var direction = scratch.Matrix(structure.Size, evaluator.Lanes);
        var image = scratch.Matrix(variances.Rows, evaluator.Lanes);
        for (int k = 0; k < structure.ConstraintCount; k++)
        {
            double[] inverseLengths = Array.ConvertAll(device.Read(NormalSquares.Row(k)).Values, square => 1 / Math.Sqrt(square));
            device.Run(new Hadamard(Normals(k, 1), scratch.Upload(inverseLengths), direction));
            SolveUpper(direction);
            evaluator.Design.Predict(Hypers, direction, image);
            device.Run(new Hadamard(image, image, variances, scale: -1, keep: 1));
        }
    }

    /// <summary>Takes over the other batch's members whose flags are 1.</summary>
    public void Adopt(GaussianBatch other, in DeviceMatrix flags)
    {
        device.Run(new CopyFlaggedColumns(other.factor, flags, factor));
        device.Run(new CopyFlaggedColumns(other.whitened, flags, whitened));
        device.Run(new CopyFlaggedColumns(other.scalars, flags, scalars));
        device.Run(new CopyFlaggedColumns(other.Hypers.All, flags, Hypers.All));
    }

    /// <summary>Gram and Schmidt's process, twice over for accuracy.</summary>
    private void OrthogonaliseConstraints()
    {
        device.Run(new SparseProduct(structure.Constraints, ones, Normals(0, structure.ConstraintCount)));
        for (int k = 0; k < structure.ConstraintCount; k++)
        {
            var normal = Normals(k, 1);
            structure.Cholesky.SolveLower(factor, normal);
            Project(normal, k);
            Project(normal, k);
            evaluator.Sums.Dots(normal, normal, NormalSquares.Row(k));
        }
    }

    /// <summary>The orthogonalised columns of L⁻¹Cᵀ, one above another.</summary>
    private DeviceMatrix Normals(int first, int count) => whitened.SliceRows((1 + first) * structure.Size, count * structure.Size);

    private void Project(in DeviceMatrix v, int count)
    {
        if (count > 0)
        {
            evaluator.Sums.Dots(Normals(0, count), v, overlaps.SliceRows(0, count));
            device.Run(new Divide(NormalSquares.SliceRows(0, count), overlaps.SliceRows(0, count)));
            device.Run(new SubtractMultiples(Normals(0, count), overlaps.SliceRows(0, count), v));
        }
    }
}

/// <summary>See <see cref="GaussianBatch.Constants"/>.</summary>
internal readonly struct GaussianConstants(
    DeviceMatrix hyperTerms, DeviceMatrix logDeterminants, DeviceMatrix squares, DeviceMatrix constants)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(constants, cost: 10 + 60L * squares.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = logDeterminants.Load<T>(0, column);
        for (int k = 0; k < squares.Rows; k++)
        {
            sum += Elementary.Log(squares.Load<T>(k, column));
        }

        constants.Store(0, column, hyperTerms.Load<T>(0, column) - sum * 0.5);
    }
}

/// <summary>target ← target − Σₖ multiples[k] ∘ the k-th matrix stacked in <paramref name="stack"/>.</summary>
internal readonly struct SubtractMultiples(DeviceMatrix stack, DeviceMatrix multiples, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 4 + 6L * multiples.Rows);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int k = 0; k < multiples.Rows; k++)
        {
            sum = T.MultiplyAdd(stack.Load<T>(k * target.Rows + row, column), multiples.Load<T>(k, column), sum);
        }

        target.Store(row, column, target.Load<T>(row, column) - sum);
    }
}
