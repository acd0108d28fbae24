using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Fields;

/// <summary>
/// The likelihood of a <see cref="FieldModel"/>, and its gradient, for a batch of chains. Curvatures are differences of that, so a
/// family needs nothing more.
/// </summary>
internal sealed class FieldLikelihood
{
    /// <summary>The step of a difference, in a variable's unit.</summary>
    public const double Nudge = 1e-4;

    private readonly FieldModel model;
    private readonly FieldOperator structure;
    private readonly Device device;
    private readonly VectorSpace space, allRows;

    /// <summary>The sparse design of the coefficients, if they have one, and its transpose.</summary>
    private readonly (DeviceSparse Forward, DeviceSparse Backward)? design;

    /// <summary>From a state's coefficients to those of the covariates as they stand, and its transpose.</summary>
    private readonly DeviceMatrix toOriginal, transposed;

    /// <summary>Those coefficients: the covariates' with a column for each chain, and all of them with a row for each.</summary>
    private readonly DeviceMatrix ofCovariates, inRows;
    private readonly DeviceMatrix originalGradient, ofDesign, scores, partial, product, roughness;
    private object? loaded;

    /// <param name="model">The model.</param>
    /// <param name="structure">Its Q, with a copy for each chain.</param>
    public FieldLikelihood(FieldModel model, FieldOperator structure)
    {
        this.model = model;
        this.structure = structure;
        space = structure.Space;
        device = space.Device;
        var memory = space.Memory;
        int count = model.Start.Length;
        int covariates = model.Columns.Numbers.Rows - StackColumns.FirstMultiplier - model.Fields.Count;
        if (model.LevelPatterns is not null)
        {
            covariates += model.Columns.Numbers.Columns;
        }

        allRows = new(memory, checked(space.Segments.BlocksPerCopy * model.Columns.Numbers.Columns), space.Copies);
        if (model.Design is { } sparse)
        {
            design = (sparse.Upload(memory), sparse.Transpose().Upload(memory));
        }

        var images = Matrix.FromRows([.. SparseMatrix.Identity(count).ToDense().Values.Chunk(count).Select(model.OnOriginalScale)]);
        transposed = memory.Upload(images);
        toOriginal = memory.Upload(images.Transpose());
        ofCovariates = space.Scalars(covariates);
        inRows = memory.Matrix(space.Copies, count);
        originalGradient = space.Scalars(count);
        ofDesign = allRows.Vector(design is null ? 0 : 1);
        scores = design is null ? space.Vector() : allRows.Vector();
        partial = memory.Matrix(space.Segments.Count * covariates, VectorSpace.Width);
        product = space.Vector();
        roughness = space.Scalars(1);
        FieldGradient = space.Vector(model.Fields.Count);
        CoefficientGradient = space.Scalars(count);
    }

    public DeviceMatrix FieldGradient { get; }

    public DeviceMatrix CoefficientGradient { get; }

    /// <summary>Sets the state's log likelihood.</summary>
    public void Evaluate(FieldState state)
    {
        Run(state, StackResult.LogLikelihood, space.Partial);
        space.Finish(state.LogLikelihood);
    }

    /// <summary>Sets <see cref="FieldGradient"/>, and if asked <see cref="CoefficientGradient"/>.</summary>
    public void Differentiate(FieldState state, bool withCoefficients = false)
    {
        Run(state, withCoefficients ? StackResult.WholeGradient : StackResult.FieldGradient, partial);
        if (!withCoefficients)
        {
            return;
        }

        if (design is { } sparse)
        {
            device.Run(new LongRowProduct(sparse.Backward, scores, originalGradient));
        }

        device.Run(new FinishSum(partial, originalGradient.SliceRows(0, ofCovariates.Rows), keep: design is null ? 0 : 1));
        device.Multiply(transposed, originalGradient, CoefficientGradient);
    }

    /// <summary>Adds field k's prior to its gradient.</summary>
    public void AddPrior(FieldState state, int k)
    {
        structure.Multiply(space.Member(state.Fields, k), product);
        space.AddMultiple(state.Precisions.Row(k), product, space.Member(FieldGradient, k), scale: -1);
    }

    /// <summary>fᵀQf. It stands until the next call.</summary>
    public DeviceMatrix Roughness(FieldState state, int k)
    {
        structure.Multiply(space.Member(state.Fields, k), product);
        space.Finish(roughness);
        return roughness;
    }

    /// <summary>target ← target + sign · field k's log prior, less its normalising constant.</summary>
    public void AddLogPrior(FieldState state, int k, double sign, in DeviceMatrix target) =>
        device.Run(new Hadamard(Roughness(state, k), state.Precisions.Row(k), target, scale: -sign / 2, keep: 1));

    private void Run(FieldState state, StackResult result, in DeviceMatrix sums)
    {
        // While a field moves, the coefficients' part of η stands.
        if (loaded != state.CoefficientMark)
        {
            Load(state);
        }

        var arguments = new StackArguments(
            space.Segments, model.Columns, state.Fields, ofCovariates, ofDesign, scores, FieldGradient, sums, state.Dispersions, result);
        model.Likelihood.Stack(device, arguments);
    }

    private void Load(FieldState state)
    {
        loaded = state.CoefficientMark;
        device.Multiply(toOriginal.SliceRows(0, ofCovariates.Rows), state.Coefficients, ofCovariates);
        if (design is { } sparse)
        {
            device.Multiply(Operand.Transposed(state.Coefficients), transposed, inRows);
            device.Run(new GatherProduct(allRows.Segments, sparse.Forward, inRows, inRows.Stride, ofDesign, scale: 1, keep: 0));
        }
    }
}
