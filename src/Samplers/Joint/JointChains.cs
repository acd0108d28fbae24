using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;

namespace Tessera.Samplers.Joint;

/// <summary>The Kronecker route's chains, one in each column, and the density of a state given their hyperparameters.</summary>
internal sealed class JointChains
{
    // The rows of the totals.
    private const int Likelihood = 0, Quadratic = 1, Kinetic = 2;

    private readonly ChainContext context;
    private readonly JointLayout layout;
    private readonly StackedLikelihood likelihood;
    private readonly DeviceSparse design, transposed;
    private readonly DeviceMatrix[] bases;
    private readonly DeviceMatrix levels, levelSlopes, linear, densities, slopes, curvatures, precisions, priorProduct, totals;
    private readonly ColumnSums sums;

    public JointChains(ChainContext context, LatentModel model, JointLayout layout, Coupling coupling)
    {
        var memory = context.Memory;
        this.context = context;
        this.layout = layout;
        Coupling = coupling;
        likelihood = new(memory, new(model, withSums: false));
        design = layout.Design.Upload(memory);
        transposed = layout.Design.Transpose().Upload(memory);
        Matrix[] basisOfField = [.. layout.Fielded.Select((_, k) => layout.Basis(k)).OfType<Matrix>()];
        var uploaded = basisOfField.Distinct().ToDictionary(basis => basis, memory.Upload);
        bases = Array.ConvertAll(basisOfField, basis => uploaded[basis]);

        State = Repeated(layout.Start);
        Trial = Block(layout.Size);
        Gradient = Block(layout.Size);
        priorProduct = Block(layout.Size);
        precisions = Repeated(layout.CoefficientPrecisions);
        levels = Block(layout.Design.ColumnCount);
        levelSlopes = Block(layout.Design.ColumnCount);
        linear = Block(design.Rows);
        densities = Block(design.Rows);
        slopes = Block(design.Rows);
        curvatures = Block(design.Rows);
        Offsets = Block(0);
        Dispersions = Block(StackedLikelihood.DispersionRows * model.Groups.Count);
        totals = Block(3);
        sums = new(memory, 1, Count);

        DeviceMatrix Block(int rows) => memory.Matrix(rows, Count);

        DeviceMatrix Repeated(double[] values) => memory.Upload(Matrix.Build(values.Length, Count, (i, _) => values[i]));
    }

    public Device Device => context.Device;

    public Coupling Coupling { get; }

    public int Count => context.Lanes;

    public DeviceMatrix State { get; }

    public DeviceMatrix Trial { get; }

    /// <summary>That of the state last differentiated.</summary>
    public DeviceMatrix Gradient { get; }

    /// <summary>φ and ln φ, for each group of observations.</summary>
    public DeviceMatrix Dispersions { get; }

    /// <summary>What the predictors' own terms add to each row. It has no rows if there are none.</summary>
    public DeviceMatrix Offsets { get; set; }

    public DeviceMatrix Fields(in DeviceMatrix state) => state.SliceRows(0, layout.FieldSize);

    public DeviceMatrix Coefficients(in DeviceMatrix state) => state.SliceRows(layout.FieldSize, layout.CoefficientCount);

    /// <summary>A state's own share of every row's predictor.</summary>
    public void Predict(in DeviceMatrix state, in DeviceMatrix target)
    {
        if (bases.Length == 0)
        {
            Device.Run(new SparseProduct(design, state, target));
            return;
        }

        for (int k = 0; k < bases.Length; k++)
        {
            Device.Multiply(bases[k], state.SliceRows(k * layout.Nodes, layout.Nodes), levels.SliceRows(k * layout.Levels, layout.Levels));
        }

        Device.Run(new Combine(Coefficients(state), CoefficientLevels(levels)));
        Device.Run(new SparseProduct(design, levels, target));
    }

    /// <summary>The prior precision times a state.</summary>
    public DeviceMatrix ApplyPrior(in DeviceMatrix state)
    {
        Coupling.Precision.Apply(Fields(state), Fields(priorProduct));
        Device.Run(new Hadamard(Coefficients(state), precisions, Coefficients(priorProduct)));
        return priorProduct;
    }

    public void Differentiate(in DeviceMatrix state)
    {
        Evaluate(state);
        BackProject();
        Device.Run(new Combine(ApplyPrior(state), Gradient, scale: -1, keep: 1));
    }

    /// <summary>Half the squares of a whitened momentum, less a state's log likelihood and log prior.</summary>
    public void WriteEnergies(in DeviceMatrix state, in DeviceMatrix momentum, in DeviceMatrix energies)
    {
        Evaluate(state);
        sums.Sum(densities, energies);
        sums.Dots(ApplyPrior(state), state, totals.Row(Quadratic));
        sums.Dots(momentum, momentum, totals.Row(Kinetic));
        Device.Run(new Combine(totals.Row(Quadratic), energies, scale: 0.5, keep: -1));
        Device.Run(new Combine(totals.Row(Kinetic), energies, scale: 0.5, keep: 1));
    }

    /// <summary>target ← sign · the log likelihood and log prior of the state last differentiated + keep · target.</summary>
    public void AddLogDensities(in DeviceMatrix state, double sign, in DeviceMatrix target, double keep)
    {
        sums.Sum(densities, totals.Row(Likelihood));
        sums.Dots(priorProduct, state, totals.Row(Quadratic));
        Device.Run(new Combine(totals.Row(Likelihood), target, sign, keep));
        Device.Run(new Combine(totals.Row(Quadratic), target, -sign / 2, keep: 1));
    }

    /// <summary>The log likelihood of a state, and if asked the coefficients' log prior; never the fields'.</summary>
    public void WriteLogLikelihoods(in DeviceMatrix state, bool withCoefficients, in DeviceMatrix target)
    {
        Evaluate(state);
        sums.Sum(densities, target);
        if (withCoefficients)
        {
            Device.Run(new Hadamard(Coefficients(state), precisions, Coefficients(priorProduct)));
            sums.Dots(Coefficients(priorProduct), Coefficients(state), totals.Row(Quadratic));
            Device.Run(new Combine(totals.Row(Quadratic), target, scale: -0.5, keep: 1));
        }
    }

    /// <summary>Each row's curvature, averaged over the chains.</summary>
    public double[] RowWeights()
    {
        Evaluate(State, withCurvature: true);
        return [.. Device.Read(curvatures).Values.Chunk(Count).Select(row => row.Average())];
    }

    public void Keep(in DeviceMatrix accepted) => Device.Run(new CopyFlaggedColumns(Trial, accepted, State));

    private DeviceMatrix CoefficientLevels(in DeviceMatrix all) => all.SliceRows(bases.Length * layout.Levels, layout.CoefficientCount);

    private void Evaluate(in DeviceMatrix state, bool withCurvature = false)
    {
        Predict(state, linear);
        if (Offsets.Rows > 0)
        {
            Device.Run(new Combine(Offsets, linear, keep: 1));
        }

        var none = linear.SliceRows(0, 0);
        likelihood.Columns(Dispersions, linear, none, densities, slopes, withCurvature ? curvatures : none);
    }

    /// <summary>The transpose of <see cref="Predict"/>, from the slopes to the gradient.</summary>
    private void BackProject()
    {
        if (bases.Length == 0)
        {
            Device.Run(new SparseProduct(transposed, slopes, Gradient));
            return;
        }

        Device.Run(new SparseProduct(transposed, slopes, levelSlopes));
        for (int k = 0; k < bases.Length; k++)
        {
            var own = levelSlopes.SliceRows(k * layout.Levels, layout.Levels);
            Device.Multiply(Operand.Transposed(bases[k]), own, Gradient.SliceRows(k * layout.Nodes, layout.Nodes));
        }

        Device.Run(new Combine(CoefficientLevels(levelSlopes), Coefficients(Gradient)));
    }
}
