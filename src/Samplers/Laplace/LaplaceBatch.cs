namespace Tessera.Samplers;

/// <summary>
/// Laplace's approximation to p(θ | y) (Tierney and Kadane 1986) at a batch of θ: the joint density at the field's
/// mode, found by Newton's method, over the density of the Gaussian there.
/// </summary>
internal sealed class LaplaceBatch : IDisposable
{
    /// <summary>One AVX-512 register.</summary>
    public const int Lanes = DeviceMatrix.Alignment;

    private const int MostSteps = 60, MostHalvings = 30;

    private readonly Device device;
    private readonly Workspace memory;
    private readonly CancellationToken cancellation;
    private readonly DeviceMatrix start, direction, trial, stepLengths;
    private readonly double[] objective = new double[Lanes];

    public LaplaceBatch(SparseStructure structure, CancellationToken cancellation)
    {
        (device, memory, this.cancellation) = (structure.Device, new(structure.Device), cancellation);
        Evaluator = new(memory, structure, Lanes);
        Gaussian = new(memory, Evaluator);
        (start, direction, trial, Field) = (Vector(), Vector(), Vector(), Vector());
        stepLengths = memory.Vector(Lanes);
        Variances = memory.Matrix(structure.Model.Data.Count, Lanes);

        // The first step starts from the data, as iteratively reweighted least squares does.
        var model = structure.Model;
        SetHypers(
            [
                [.. model.Hyperparameters.Select(hyper => hyper.Start)],
            ]
        );
        device.Write(
            Matrix.Build(model.Data.Count, Lanes, (i, _) => model.StartingPredictor[i] - model.Data.Offset[i]).Values,
            Evaluator.Linear
        );
        Evaluator.Expand(Gaussian.Hypers, Evaluator.Linear, Evaluator.None);
        Gaussian.Condition();
        Gaussian.Centre(start);

        DeviceMatrix Vector() => memory.Matrix(structure.Size, Lanes);
    }

    public FieldEvaluator Evaluator { get; }

    /// <summary>The Gaussians of the last batch.</summary>
    public GaussianBatch Gaussian { get; }

    /// <summary>Their centres.</summary>
    public DeviceMatrix Field { get; }

    /// <summary>The variance of each η, after <see cref="MoveToMeans"/>.</summary>
    public DeviceMatrix Variances { get; }

    /// <summary>ln p(θ | y) at any number of points, up to a constant; −∞ where it cannot be computed.</summary>
    public double[] LogMarginals(IEnumerable<double[]> points) =>
        [
            .. points
                .Chunk(Lanes)
                .SelectMany(batch =>
                {
                    SetHypers(batch);
                    device.Run(new Combine(start, Field));
                    Climb(Evaluator.None, tolerance: 1e-7);
                    return batch
                        .Select(
                            (_, lane) =>
                                objective[lane] + Gaussian.Constants[lane] is var value && double.IsFinite(value)
                                    ? value
                                    : double.NegativeInfinity
                        )
                        .ToList();
                }),
        ];

    /// <summary>Starts later searches from the mode of one member of the last batch.</summary>
    public void StartFrom(int lane)
    {
        double[] mode = device.Read(Field).Column(lane);
        device.Write(Matrix.Build(mode.Length, Lanes, (i, _) => mode[i]).Values, start);
    }

    /// <summary>
    /// Moves the last batch's Gaussians from their modes to near their means, by averaging the likelihood over the
    /// uncertainty in η. With counts the difference can be several standard deviations of an intercept.
    /// </summary>
    public void MoveToMeans()
    {
        for (int round = 0; round < 2 && !Evaluator.Structure.Model.Likelihood.IsQuadratic; round++)
        {
            Gaussian.PredictorVariances(Variances);
            Climb(Variances, tolerance: 1e-2);
        }
    }

    public void Dispose() => memory.Dispose();

    private void SetHypers(double[][] points)
    {
        for (int lane = 0; lane < Lanes; lane++)
        {
            points[Math.Min(lane, points.Length - 1)].CopyTo(Gaussian.Hypers.Theta.Row(lane));
        }

        Gaussian.Hypers.Upload();
    }

    /// <summary>Newton's method, until no member gains more than the tolerance. Each member halves its own step.</summary>
    private void Climb(in DeviceMatrix variances, double tolerance)
    {
        double[] reached = new double[Lanes], lengths = new double[Lanes];
        Objective(Field, variances, objective);
        for (int step = 0; step < MostSteps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            Gaussian.Condition();
            Gaussian.Centre(direction);
            device.Run(new Combine(Field, direction, scale: -1, keep: 1));
            Array.Fill(lengths, 1);
            for (int halvings = 0, worse = 1; worse > 0 && halvings <= MostHalvings; halvings++)
            {
                device.Write(lengths, stepLengths);
                device.Run(new Combine(Field, trial));
                device.Run(new Hadamard(direction, stepLengths, trial, keep: 1));
                Objective(trial, variances, reached);
                worse = 0;
                for (int lane = 0; lane < Lanes; lane++)
                {
                    if (!(reached[lane] >= objective[lane] - Slack(lane)) && double.IsFinite(objective[lane] + Gaussian.Constants[lane]))
                    {
                        (lengths[lane], worse) = (lengths[lane] / 2, worse + 1);
                    }
                }
            }

            device.Run(new Combine(trial, Field));
            bool hasConverged =
                Evaluator.Structure.Model.Likelihood.IsQuadratic
                || !Enumerable.Range(0, Lanes).Any(lane => reached[lane] - objective[lane] > Slack(lane));
            reached.CopyTo(objective, 0);
            if (hasConverged)
            {
                return;
            }
        }

        double Slack(int lane) => tolerance + 1e-12 * Math.Abs(objective[lane]);
    }

    private void Objective(in DeviceMatrix field, in DeviceMatrix variances, double[] result)
    {
        Evaluator.Predict(field);
        Evaluator.Expand(Gaussian.Hypers, Evaluator.Linear, variances);
        Evaluator.LogJoint(Gaussian.Hypers, Gaussian.Hypers.AnchoredWeights, field, result);
    }
}
