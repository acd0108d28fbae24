namespace Tessera.Samplers;

/// <summary>
/// For each θ of a batch, the Gaussian that the prior and a quadratic likelihood make, under the constraints Cx = 0.
/// With K = LLᵀ its precision and b its linear term, x = L⁻ᵀΠ(L⁻¹b + z) has that distribution when z is standard
/// normal, where Π projects out the columns of L⁻¹Cᵀ. This is conditioning by kriging (Rue and Held 2005, §2.3.3),
/// done in whitened coordinates.
/// </summary>
internal sealed class GaussianBatch
{
    private readonly Device device;
    private readonly SparseStructure structure;
    private readonly FieldEvaluator evaluator;
    private readonly DeviceMatrix factor, whitened, determinants, overlaps, ones;
    private readonly Matrix determinantsOnHost;

    public GaussianBatch(Workspace memory, FieldEvaluator evaluator)
    {
        (device, structure, this.evaluator) = (memory.Device, evaluator.Structure, evaluator);
        int lanes = evaluator.Lanes, constraints = structure.ConstraintCount;
        Hypers = new(memory, structure, lanes);
        factor = memory.Matrix(structure.Cholesky.Slots, lanes);
        whitened = memory.Matrix((1 + constraints) * structure.Size, lanes);
        determinants = memory.Matrix(1 + constraints, lanes);
        overlaps = memory.Matrix(constraints, lanes);
        ones = memory.Upload([.. Enumerable.Repeat(1.0, lanes)]);
        determinantsOnHost = new(1 + constraints, lanes);
        Constants = new double[lanes];
    }

    public HyperBatch Hypers { get; }

    /// <summary>ln p(θ) + ½ ln |Q|, plus the log Jacobian of x in z: −½ ln |K| − ½ ln |CK⁻¹Cᵀ|. NaN where K would not factor.</summary>
    public double[] Constants { get; }

    /// <summary>ΠL⁻¹b.</summary>
    private DeviceMatrix Mean => whitened.SliceRows(0, structure.Size);

    /// <summary>Factors the Gaussian of the evaluator's last expansion, which must have been at these hyperparameters.</summary>
    public void Condition()
    {
        evaluator.Assemble(Hypers, factor);
        structure.Cholesky.Factor(factor, logPivots: Mean);
        evaluator.Sums.Sum(Mean, determinants.Row(0));

        // Gram–Schmidt, twice. The squared lengths that are left multiply to |CK⁻¹Cᵀ|.
        device.Run(new SparseProduct(structure.Constraints, ones, Normals(0, structure.ConstraintCount)));
        for (int k = 0; k < structure.ConstraintCount; k++)
        {
            var normal = Normals(k, 1);
            structure.Cholesky.SolveLower(factor, normal);
            Project(normal, k);
            Project(normal, k);
            evaluator.Sums.Dots(normal, normal, determinants.Row(1 + k));
        }

        evaluator.BackProject(Mean);
        Whiten(Mean);
        device.Read(determinants, determinantsOnHost.Values);
        for (int lane = 0; lane < Constants.Length; lane++)
        {
            Constants[lane] = Hypers.LogDensities[lane] - determinantsOnHost[0, lane] / 2;
            for (int k = 1; k < determinantsOnHost.Rows; k++)
            {
                Constants[lane] -= Math.Log(determinantsOnHost[k, lane]) / 2;
            }
        }
    }

    /// <summary>v ← Πv.</summary>
    public void Project(in DeviceMatrix v) => Project(v, structure.ConstraintCount);

    /// <summary>v ← ΠL⁻¹v, which takes a gradient in x to one in z.</summary>
    public void Whiten(in DeviceMatrix v)
    {
        structure.Cholesky.SolveLower(factor, v);
        Project(v);
    }

    /// <summary>The field for a z that has been projected.</summary>
    public void Colour(in DeviceMatrix projected, in DeviceMatrix field)
    {
        device.Run(new Combine(Mean, field));
        device.Run(new Combine(projected, field, keep: 1));
        structure.Cholesky.SolveUpper(factor, field);
    }

    public void Centre(in DeviceMatrix field)
    {
        device.Run(new Combine(Mean, field));
        structure.Cholesky.SolveUpper(factor, field);
    }

    /// <summary>The variance of each η: that without the constraints, from the selected inverse, less what each removes.</summary>
    public void PredictorVariances(in DeviceMatrix variances)
    {
        using var scratch = new Workspace(device);
        int lanes = evaluator.Lanes;
        DeviceMatrix inverse = scratch.Matrix(factor.Rows, lanes),
            direction = scratch.Matrix(structure.Size, lanes),
            image = scratch.Matrix(variances.Rows, lanes);
        structure.Cholesky.SelectedInverse(factor, inverse);
        structure.Design.Variances(inverse, variances);
        for (int k = 0; k < structure.ConstraintCount; k++)
        {
            device.Run(
                new Hadamard(
                    Normals(k, 1),
                    scratch.Upload([.. determinantsOnHost.Row(1 + k).ToArray().Select(square => 1 / Math.Sqrt(square))]),
                    direction
                )
            );
            structure.Cholesky.SolveUpper(factor, direction);
            structure.Design.Predict(direction, image);
            device.Run(new Hadamard(image, image, variances, scale: -1, keep: 1));
        }
    }

    /// <summary>Takes over the other batch's members whose flags, the same on the host and the device, are above zero.</summary>
    public void Adopt(GaussianBatch other, ReadOnlySpan<double> flags, in DeviceMatrix flagsOnDevice)
    {
        device.Run(new CopyFlaggedColumns(other.factor, flagsOnDevice, factor));
        device.Run(new CopyFlaggedColumns(other.whitened, flagsOnDevice, whitened));
        device.Run(new CopyFlaggedColumns(other.determinants, flagsOnDevice, determinants));
        device.Run(new CopyFlaggedColumns(other.Hypers.All, flagsOnDevice, Hypers.All));
        for (int lane = 0; lane < flags.Length; lane++)
        {
            if (flags[lane] > 0)
            {
                other.Hypers.Theta.Row(lane).CopyTo(Hypers.Theta.Row(lane));
                (Constants[lane], Hypers.LogDensities[lane]) = (other.Constants[lane], other.Hypers.LogDensities[lane]);
            }
        }
    }

    /// <summary>The orthogonalised columns of L⁻¹Cᵀ, one above another.</summary>
    private DeviceMatrix Normals(int first, int count) => whitened.SliceRows((1 + first) * structure.Size, count * structure.Size);

    private void Project(in DeviceMatrix v, int count)
    {
        if (count > 0)
        {
            evaluator.Sums.Dots(Normals(0, count), v, overlaps.SliceRows(0, count));
            device.Run(new Divide(determinants.SliceRows(1, count), overlaps.SliceRows(0, count)));
            device.Run(new SubtractMultiples(Normals(0, count), overlaps.SliceRows(0, count), v));
        }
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
