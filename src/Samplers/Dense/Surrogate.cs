using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Dense;

/// <summary>A dense model rewritten in whitened coordinates, on the device. See <see cref="Dense.Whitening"/>.</summary>
internal sealed class Surrogate : IDisposable
{
    /// <summary>A dispersion that starts far away may creep along a ridge with the coefficients, so it gets more rounds.</summary>
    private const int MostRounds = 8, MostRoundsForDispersion = 60;

    private readonly Workspace memory;
    private readonly Matrix terms;

    private Surrogate(
        Device device, DenseModel model, DeviceMatrix design, Quadratic likelihood, double logPrecision, double logDispersion)
    {
        memory = new(device);
        Model = model;
        double[] centre = likelihood.Centre;
        var axes = Axes(device, model, likelihood.Curvature, logPrecision);
        terms = Terms(device, model, likelihood, axes);
        Whitening = new(
            memory.Upload(terms),
            centre.Select((value, j) => model.Penalty[j] * value * value).Sum(),
            model.PenaltyRank,
            logPrecision + Whitening.PrecisionReach,
            new(logDispersion, model.Likelihood.DispersionPower, Reach: model.Likelihood.IsQuadratic ? double.MaxValue : 1.5),
            model.Precision?.Prior ?? default,
            model.Dispersion?.Prior ?? default);
        Centre = memory.Upload(centre);
        AxisRows = memory.Upload(axes);

        int[] fixedOnes = [.. Enumerable.Range(0, model.Size).Where(j => model.Fixed[j] > 0)];
        double[] roots = [.. fixedOnes.Select(j => Math.Sqrt(model.Fixed[j]))];
        var fixedAxes = Matrix.Build(model.Size, fixedOnes.Length, (i, k) => axes[i, fixedOnes[k]] * roots[k]);
        FixedPrior = new(
            memory.Upload(fixedAxes),
            memory.Upload(fixedAxes.Transpose()),
            memory.Upload([.. fixedOnes.Select((j, k) => centre[j] * roots[k])]));

        using var scratch = new Workspace(device);
        var whitened = scratch.Matrix(design.Rows, design.Columns);
        device.Multiply(design, scratch.Upload(axes.Transpose()), whitened);
        Projector = Projector.Of(memory, model.Likelihood, model.Data with { Offset = likelihood.Predictor }, whitened);
        Hypers = HyperProposal.Tabulate(memory, this, logPrecision, logDispersion);
        Variances = PredictorVariances(scratch, whitened);
    }

    public DenseModel Model { get; }

    public Whitening Whitening { get; }

    public DeviceMatrix Centre { get; }

    /// <summary>Wᵀ.</summary>
    public DeviceMatrix AxisRows { get; }

    public FixedPrior FixedPrior { get; }

    public Projector Projector { get; }

    public HyperProposal Hypers { get; }

    private double[] Variances { get; }

    /// <summary>
    /// Alternates between expanding the likelihood at given hyperparameters, and moving those to their mean under the
    /// expansion. From the second round the expansion averages over the last round's uncertainty in η, which centres
    /// the surrogate near the posterior mean and not its mode.
    /// </summary>
    public static Surrogate Fit(Device device, DenseModel model, CancellationToken cancellation)
    {
        using var scratch = new Workspace(device);
        var design = model.Design.ToDense(scratch);
        using var finder = new ModeFinder(device, model, design);
        double logPrecision = model.Precision?.Start ?? 0, logDispersion = model.Dispersion?.Start ?? 0;
        double[] variances = new double[design.Rows];
        double[]? centre = null;
        for (int round = 1; ; round++)
        {
            var likelihood = finder.Find(centre, model.PriorPrecision(logPrecision), logDispersion, variances, cancellation);
            var surrogate = new Surrogate(device, model, design, likelihood, logPrecision, logDispersion);
            var (precision, dispersion) = (surrogate.Hypers.Precision, surrogate.Hypers.Dispersion);
            bool isPrecisionDone = round >= MostRounds || (round > 1 && precision.IsNear(logPrecision));
            if (round == MostRoundsForDispersion || (isPrecisionDone && dispersion.IsNear(logDispersion)))
            {
                return surrogate;
            }

            // With a dispersion, averaging would count η's uncertainty against it twice.
            (centre, logPrecision, logDispersion) = (likelihood.Centre, precision.Centre, dispersion.Centre);
            variances = model.Dispersion is null ? surrogate.Variances : variances;
            surrogate.Dispose();
        }
    }

    /// <summary>The Gaussian at the centre of τ: the coefficients' mean, and a root of their covariance, which is RᵀR.</summary>
    public (double[] Mean, Matrix Root) Gaussian()
    {
        double tau = Math.Exp(Hypers.Precision.Centre);
        double[] mean = memory.Device.Read(Centre).Values;
        var root = memory.Device.Read(AxisRows);
        for (int i = 0; i < root.Rows; i++)
        {
            double precision = Blend(Whitening.DataCurvature, i, tau);
            Vectors.AddScaled(mean, Blend(Whitening.DataSlope, i, tau) / precision, root.Row(i));
            Vectors.Scale(root.Row(i), 1 / Math.Sqrt(precision));
        }

        return (mean, root);
    }

    public void Dispose() => memory.Dispose();

    /// <summary>Wᵀ = VᵀL⁻¹, where LLᵀ is the posterior precision and V diagonalises L⁻¹ · penalty · L⁻ᵀ.</summary>
    private static Matrix Axes(Device device, DenseModel model, Matrix curvature, double logPrecision)
    {
        var whitener = ModeFinder.Factor(curvature, model.PriorPrecision(logPrecision)).InverseFactor();
        if (model.Precision is null)
        {
            return whitener;
        }

        double tau = Math.Exp(logPrecision);
        var penalised = Matrix.Build(model.Size, model.Size, (j, i) => tau * model.Penalty[j] * whitener[i, j]);
        return device.Product(SymmetricEigen.Of(device.Product(whitener, penalised)).VectorRows, whitener);
    }

    [MethodImpl(Hot)]
    private static Matrix Terms(Device device, DenseModel model, Quadratic likelihood, Matrix axes)
    {
        var curved = device.Product(axes, likelihood.Curvature);
        var terms = new Matrix(Whitening.RowCount, model.Size);
        for (int i = 0; i < model.Size; i++)
        {
            var axis = axes.Row(i);
            terms[Whitening.DataCurvature, i] = Math.Max(0, Vectors.Dot(axis, curved.Row(i)));
            terms[Whitening.DataSlope, i] = Vectors.Dot(axis, likelihood.Gradient);
            for (int j = 0; j < axis.Length; j++)
            {
                terms[Whitening.FixedCurvature, i] += model.Fixed[j] * axis[j] * axis[j];
                terms[Whitening.FixedSlope, i] -= model.Fixed[j] * axis[j] * likelihood.Centre[j];
                terms[Whitening.PenaltyCurvature, i] += model.Penalty[j] * axis[j] * axis[j];
                terms[Whitening.PenaltySlope, i] -= model.Penalty[j] * axis[j] * likelihood.Centre[j];
            }
        }

        return terms;
    }

    /// <summary>The sum of the data's, the fixed prior's and the penalty's curvature or slope, from the first of those rows.</summary>
    private double Blend(int row, int column, double tau) => terms[row, column] + terms[row + 1, column] + tau * terms[row + 2, column];

    private double[] PredictorVariances(Workspace scratch, DeviceMatrix whitened)
    {
        double tau = Math.Exp(Hypers.Precision.Centre);
        double[] variances = [.. Enumerable.Range(0, Model.Size).Select(j => 1 / Blend(Whitening.DataCurvature, j, tau))];
        var sums = scratch.Vector(whitened.Rows);
        scratch.Device.Run(new RowSquares(whitened, scratch.Upload(variances), sums));
        return scratch.Device.Read(sums).Values;
    }
}

/// <summary>
/// The exact prior of the unpenalised coefficients, which whitening does not diagonalise: their standardised values
/// are <c>AtCentre + u · Axes</c>.
/// </summary>
internal readonly record struct FixedPrior(DeviceMatrix Axes, DeviceMatrix AxisRows, DeviceMatrix AtCentre);
