using Tessera.Samplers.Algebra;
using Tessera.Samplers.Gaussians;

namespace Tessera.Samplers.Laplace;

/// <summary>
/// Laplace's approximation to p(θ | y) (Tierney and Kadane 1986) at a batch of θ: the joint density at the field's
/// mode, found by Newton's method, over the density of the Gaussian there. With a factor that is cut, the determinant is only that
/// factor's, which is good enough to start chains from and for nothing else.
/// </summary>
internal sealed class LaplaceBatch : IDisposable
{
    /// <summary>One AVX-512 register.</summary>
    public const int Lanes = DeviceMatrix.Alignment;

    private const int MostSteps = 60, MostHalvings = 30;

    private readonly Device device;
    private readonly Workspace memory;
    private readonly CancellationToken cancellation;
    private readonly DeviceMatrix start, direction, trial, perLane;
    private double[] objective = new double[Lanes], constants = new double[Lanes];

    public LaplaceBatch(SparseStructure structure, CancellationToken cancellation)
    {
        device = structure.Device;
        memory = new(device);
        this.cancellation = cancellation;
        Evaluator = new(memory, structure, Lanes);
        Gaussian = new(memory, Evaluator, tolerance: 1e-7);
        start = memory.Matrix(structure.Size, Lanes);
        direction = memory.Matrix(structure.Size, Lanes);
        trial = memory.Matrix(structure.Size, Lanes);
        Field = memory.Matrix(structure.Size, Lanes);
        perLane = memory.Vector(Lanes);
        Variances = memory.Matrix(structure.Rows.Count, Lanes);

        // The first step starts from the data, as iteratively reweighted least squares does.
        Gaussian.Hypers.Set([Array.ConvertAll(structure.Model.Hyperparameters, hyper => hyper.Start)]);
        WriteInEachLane(structure.Rows.Start(), Evaluator.Linear);
        Evaluator.Expand(Gaussian.Hypers, Evaluator.Linear, Evaluator.None);
        Gaussian.Condition();
        Gaussian.Centre(start);
    }

    public FieldEvaluator Evaluator { get; }

    /// <summary>The Gaussians of the last batch.</summary>
    public GaussianBatch Gaussian { get; }

    /// <summary>Their centres.</summary>
    public DeviceMatrix Field { get; }

    /// <summary>The variance of each η, after <see cref="MoveToMeans"/>.</summary>
    public DeviceMatrix Variances { get; }

    private bool IsQuadratic => Evaluator.Structure.Rows.IsQuadratic;

    /// <summary>ln p(θ | y) at any number of points, up to a constant; −∞ where it cannot be computed.</summary>
    public double[] LogMarginals(IEnumerable<double[]> points)
    {
        List<double> marginals = [];
        foreach (double[][] batch in points.Chunk(Lanes))
        {
            Gaussian.Hypers.Set(batch);
            device.Run(new Combine(start, Field));
            Climb(Evaluator.None, tolerance: 1e-7);
            var values = batch.Select((_, lane) => objective[lane] + constants[lane]);
            marginals.AddRange(values.Select(value => double.IsFinite(value) ? value : double.NegativeInfinity));
        }

        return [.. marginals];
    }

    /// <summary>Starts later searches from the mode of one member of the last batch.</summary>
    public void StartFrom(int lane) => WriteInEachLane(device.Read(Field).Column(lane), start);

    /// <summary>
    /// Moves the last batch's Gaussians from their modes to near their means, by averaging the likelihood over the
    /// uncertainty in η. With counts the difference can be several standard deviations of an intercept.
    /// </summary>
    public void MoveToMeans()
    {
        for (int round = 0; round < 2 && !IsQuadratic; round++)
        {
            Gaussian.PredictorVariances(Variances);
            Climb(Variances, tolerance: 1e-2);
        }
    }

    /// <summary>Draws a field from each of the last batch's Gaussians, and returns the exact density that the model traces.</summary>
    public double[] Draw(RandomStream random, Matrix fields)
    {
        var hypers = Gaussian.Hypers;
        device.Run(new FillNormal(direction, random));
        Gaussian.Project(direction);
        Gaussian.Colour(direction, trial);
        device.Read(trial, fields.Values);

        Evaluator.Evaluate(hypers, trial);
        Evaluator.LogJoint(hypers, hypers.ExactWeights, trial, perLane);
        device.Run(new Combine(hypers.LogDensities, perLane, keep: 1));
        return device.Read(Evaluator.Structure.Model.TracesLikelihood ? Evaluator.LogLikelihoods : perLane).Values;
    }

    public void Dispose() => memory.Dispose();

    private void WriteInEachLane(double[] values, in DeviceMatrix target) =>
        device.Write(Matrix.Build(values.Length, Lanes, (i, _) => values[i]).Values, target);

    /// <summary>Newton's method, until no member gains more than the tolerance.</summary>
    private void Climb(in DeviceMatrix variances, double tolerance)
    {
        objective = Objective(Field, variances);
        for (int step = 0; step < MostSteps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            Gaussian.Condition();
            constants = device.Read(Gaussian.Constants).Values;
            Gaussian.Centre(direction);
            device.Run(new Combine(Field, direction, scale: -1, keep: 1));

            double[] reached = SearchLine(variances, tolerance);
            device.Run(new Combine(trial, Field));
            bool hasGained = Enumerable.Range(0, Lanes).Any(lane => reached[lane] - objective[lane] > Slack(lane, tolerance));
            objective = reached;
            if (IsQuadratic || !hasGained)
            {
                return;
            }
        }
    }

    /// <summary>Each member halves its own step until it is no worse off. Returns the objective at the trial.</summary>
    private double[] SearchLine(in DeviceMatrix variances, double tolerance)
    {
        double[] lengths = [.. Enumerable.Repeat(1.0, Lanes)];
        for (int halvings = 0; ; halvings++)
        {
            device.Write(lengths, perLane);
            device.Run(new Combine(Field, trial));
            device.Run(new Hadamard(direction, perLane, trial, keep: 1));
            double[] reached = Objective(trial, variances);
            var worse = Enumerable.Range(0, Lanes)
                .Where(lane => !(reached[lane] >= objective[lane] - Slack(lane, tolerance)) && double.IsFinite(
                    objective[lane] + constants[lane]))
                .ToList();
            if (worse.Count == 0 || halvings == MostHalvings)
            {
                return reached;
            }

            worse.ForEach(lane => lengths[lane] /= 2);
        }
    }

    private double Slack(int lane, double tolerance) => tolerance + 1e-12 * Math.Abs(objective[lane]);

    private double[] Objective(in DeviceMatrix field, in DeviceMatrix variances)
    {
        Evaluator.Predict(Gaussian.Hypers, field);
        Evaluator.Expand(Gaussian.Hypers, Evaluator.Linear, variances);
        Evaluator.LogJoint(Gaussian.Hypers, Gaussian.Hypers.AnchoredWeights, field, perLane);
        return device.Read(perLane).Values;
    }
}
