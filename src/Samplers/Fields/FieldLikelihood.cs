using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Fields;

/// <summary>
/// The likelihood of a <see cref="FieldModel"/>, and its gradient. Curvatures are differences of that, so a family needs nothing
/// more.
/// </summary>
internal sealed class FieldLikelihood
{
    /// <summary>The step of a difference, in a variable's unit.</summary>
    public const double Nudge = 1e-4;

    private readonly FieldModel model;
    private readonly Device device;
    private readonly VectorSpace space, allRows, small;

    /// <summary>The sparse design of the coefficients, if they have one, and its transpose.</summary>
    private readonly (DeviceSparse Forward, DeviceSparse Backward)? design;

    private readonly DeviceMatrix coefficients, coefficientGradient, ofDesign, scores, partial, sums, product;
    private readonly double[] padded, sumsOnHost, uploaded;

    public FieldLikelihood(FieldModel model)
    {
        this.model = model;
        space = model.Structure.Space;
        device = space.Device;
        var memory = space.Memory;
        int coefficientCount = model.Start.Length;
        allRows = new(memory, checked(space.Blocks * model.Columns.Numbers.Columns));
        small = new(memory, Math.Max(1, Tile.Count(coefficientCount, VectorSpace.Width)));
        if (model.Design is { } sparse)
        {
            design = (sparse.Upload(memory), sparse.Transpose().Upload(memory));
        }

        coefficients = small.Vector();
        coefficientGradient = small.Vector();
        ofDesign = allRows.Vector(design is null ? 0 : 1);
        scores = design is null ? space.Vector() : allRows.Vector();
        product = space.Vector();
        FieldGradient = space.Vector(model.Fields.Count);

        // The log likelihood, and its gradient in each covariate's coefficient.
        int sumCount = 1 + model.Columns.Numbers.Rows - StackColumns.FirstMultiplier - model.Fields.Count;
        partial = memory.Matrix(space.Segments.Count * sumCount, VectorSpace.Width);
        sums = memory.Matrix(sumCount, VectorSpace.Width);
        sumsOnHost = new double[sumCount * VectorSpace.Width];
        padded = new double[small.Blocks * VectorSpace.Width];
        uploaded = new double[coefficientCount];
        CoefficientGradient = new double[coefficientCount];
    }

    public DeviceMatrix FieldGradient { get; }

    public double[] CoefficientGradient { get; }

    /// <summary>Sets the state's log likelihood.</summary>
    public void Evaluate(FieldState state)
    {
        Run(state, isGradient: 0);
        state.LogLikelihood = Sum(0);
    }

    /// <summary>Sets <see cref="FieldGradient"/>, and if asked <see cref="CoefficientGradient"/>.</summary>
    public void Differentiate(FieldState state, bool withCoefficients = false)
    {
        Run(state, isGradient: 1);
        if (!withCoefficients)
        {
            return;
        }

        if (design is { } sparse)
        {
            small.Multiply(sparse.Backward, scores, coefficientGradient);
        }

        double[] ofSparse = device.Read(coefficientGradient).Values;
        for (int j = 0; j < CoefficientGradient.Length; j++)
        {
            CoefficientGradient[j] = ofSparse[j] + (j + 1 < sums.Rows ? Sum(j + 1) : 0);
        }

        model.Standardisation.StandardiseRow(CoefficientGradient);
    }

    /// <summary>Adds field k's prior to its gradient, and returns fᵀQf.</summary>
    public double AddPrior(FieldState state, int k)
    {
        double roughness = Roughness(state, k);
        space.Add(product, space.Member(FieldGradient, k), -Math.Exp(state.Theta[k]));
        return roughness;
    }

    public double Roughness(FieldState state, int k) => model.Structure.Multiply(space.Member(state.Fields, k), product);

    private void Run(FieldState state, int isGradient)
    {
        // While a field moves, the coefficients' part of η stands.
        if (!uploaded.AsSpan().SequenceEqual(state.Coefficients))
        {
            state.Coefficients.CopyTo(uploaded, 0);
            state.Coefficients.CopyTo(padded, 0);
            model.Standardisation.ToOriginal(padded);
            device.Write(padded, coefficients);
            if (design is { } sparse)
            {
                allRows.Multiply(sparse.Forward, coefficients, ofDesign);
            }
        }

        double logDispersion = model.Dispersion is null ? 0 : state.Theta[^1];
        model.Likelihood.Stack(
            device,
            new(space.Segments, model.Columns, state.Fields, coefficients, ofDesign, scores, FieldGradient, partial, logDispersion,
                isGradient));
        device.Run(new SumSlices(partial, sums));
        device.Read(sums, sumsOnHost);
    }

    private double Sum(int row) => new ArraySegment<double>(sumsOnHost, row * VectorSpace.Width, VectorSpace.Width).Sum();
}
