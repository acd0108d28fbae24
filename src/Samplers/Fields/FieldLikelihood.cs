namespace Tessera.Samplers;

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
    private readonly (DeviceSparse Forward, DeviceSparse Backward)[] fieldDesigns, coefficientDesigns;
    private readonly DeviceMatrix coefficients, coefficientGradient, ofCoefficients, scores, partial, sums, product;
    private readonly double[] padded, sumsOnHost, uploaded;

    public FieldLikelihood(FieldModel model)
    {
        var memory = model.Rows.Memory;
        (this.model, device, space) = (model, memory.Device, model.Structure.Space);
        (allRows, small) = (
            new(memory, checked(model.Rows.Blocks * model.Columns.Numbers.Columns)),
            new(memory, Math.Max(1, Tile.Count(model.Start.Length, VectorSpace.Width)))
        );
        fieldDesigns =
        [
            .. model
                .Fields.Select(one => one.Design)
                .OfType<SparseMatrix>()
                .Select(design => Upload(model.Structure.ColumnsBySlot(design))),
        ];
        coefficientDesigns = model.Design is null ? [] : [Upload(model.Design)];
        int count = 1 + model.Columns.Numbers.Rows - StackColumns.FirstMultiplier - (model.Fields.Count - fieldDesigns.Length);
        (coefficients, coefficientGradient, ofCoefficients) = (small.Vector(), small.Vector(), allRows.Vector(coefficientDesigns.Length));
        scores = (fieldDesigns.Length + coefficientDesigns.Length > 0 ? allRows : model.Rows).Vector();
        (partial, sums) = (memory.Matrix(model.Rows.Segments.Count * count, VectorSpace.Width), memory.Matrix(count, VectorSpace.Width));
        (FieldGradient, product, CoefficientGradient) = (space.Vector(model.Fields.Count), space.Vector(), new double[model.Start.Length]);
        (padded, sumsOnHost) = (new double[small.Blocks * VectorSpace.Width], new double[count * VectorSpace.Width]);
        uploaded = new double[model.Start.Length];

        (DeviceSparse, DeviceSparse) Upload(SparseMatrix design) => (design.Upload(memory), design.Transpose().Upload(memory));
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
        for (int k = 0; k < fieldDesigns.Length; k++)
        {
            space.Multiply(fieldDesigns[k].Backward, scores, space.Member(FieldGradient, k));
        }

        if (withCoefficients)
        {
            Array.ForEach(coefficientDesigns, design => small.Multiply(design.Backward, scores, coefficientGradient));
            double[] sparse = device.Read(coefficientGradient).Values;
            for (int j = 0; j < CoefficientGradient.Length; j++)
            {
                CoefficientGradient[j] = sparse[j] + (j + 1 < sums.Rows ? Sum(j + 1) : 0);
            }

            model.Standardisation.StandardiseRow(CoefficientGradient);
        }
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
            Array.ForEach(coefficientDesigns, design => allRows.Multiply(design.Forward, coefficients, ofCoefficients));
        }

        for (int k = 0; k < fieldDesigns.Length; k++)
        {
            allRows.Add(ofCoefficients, scores, k == 0 ? coefficientDesigns.Length : 0, keep: Math.Sign(k));
            allRows.Multiply(fieldDesigns[k].Forward, space.Member(state.Fields, k), scores, keep: 1);
        }

        var (aligned, extra) = fieldDesigns.Length == 0 ? (state.Fields, ofCoefficients) : (state.Fields.SliceRows(0, 0), scores);
        double logDispersion = model.Dispersion is null ? 0 : state.Theta[^1];
        model.Likelihood.Stack(
            device,
            new(model.Rows.Segments, model.Columns, aligned, coefficients, extra, scores, FieldGradient, partial, logDispersion, isGradient)
        );
        device.Run(new SumSlices(partial, sums));
        device.Read(sums, sumsOnHost);
    }

    private double Sum(int row) => new ArraySegment<double>(sumsOnHost, row * VectorSpace.Width, VectorSpace.Width).Sum();
}
