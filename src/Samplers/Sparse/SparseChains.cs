using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Sparse;

/// <summary>
/// The state of the sparse and Krylov routes' chains, one in each column: θ with its Gaussian, and a z that the Gaussian turns into
/// the field. The likelihood is expanded about an <see cref="ExpansionPoint"/>, so the Gaussian depends on θ alone, and (θ, z) has
/// density exp(residual − ½‖z‖²). The better the Gaussian, the less the residual depends on z.
/// </summary>
internal sealed class SparseChains
{
    private readonly Device device;
    private readonly ExpansionPoint expansionPoint;
    private readonly DeviceMatrix logJoints, squares;

    public SparseChains(Workspace memory, SparseStructure structure, int chains, ExpansionPoint expansionPoint)
    {
        device = memory.Device;
        this.expansionPoint = expansionPoint;
        Evaluator = new(memory, structure, chains);
        Gaussian = new(memory, Evaluator);
        Z = memory.Matrix(structure.Size, chains);
        Field = memory.Matrix(structure.Size, chains);
        Scores = memory.Matrix(ScoreStates.RowCount, chains);
        Projected = memory.Matrix(structure.Size, chains);
        TrialField = memory.Matrix(structure.Size, chains);
        TrialScores = memory.Matrix(ScoreStates.RowCount, chains);
        logJoints = memory.Vector(chains);
        squares = memory.Vector(chains);

        if (structure is { Design: DenseDesign, Scaled: null } && HasFixedWeights(structure.Rows))
        {
            Gaussian.Hypers.Update();
            Expand(Gaussian.Hypers);
            Evaluator.Freeze(memory);
        }
    }

    public FieldEvaluator Evaluator { get; }

    public GaussianBatch Gaussian { get; }

    public DeviceMatrix Theta => Gaussian.Hypers.Theta;

    public DeviceMatrix Z { get; }

    public DeviceMatrix Field { get; }

    /// <summary>The rows that <see cref="ScoreStates"/> names.</summary>
    public DeviceMatrix Scores { get; }

    // A move's scratch: Πz, the field and the scores of the state on trial.
    public DeviceMatrix Projected { get; }

    public DeviceMatrix TrialField { get; }

    public DeviceMatrix TrialScores { get; }

    /// <summary>Computes a batch's Gaussians, once its θ have been set.</summary>
    public void Condition(GaussianBatch gaussian)
    {
        gaussian.Hypers.Update();
        Expand(gaussian.Hypers);
        gaussian.Condition();
    }

    /// <summary>Computes <see cref="Projected"/> and <see cref="TrialField"/>.</summary>
    public void Colour(GaussianBatch gaussian, in DeviceMatrix z)
    {
        device.Run(new Combine(z, Projected));
        gaussian.Project(Projected);
        gaussian.Colour(Projected, TrialField);
    }

    /// <summary>Puts a state on trial.</summary>
    public void Try(GaussianBatch gaussian, in DeviceMatrix z)
    {
        Colour(gaussian, z);
        Evaluator.Evaluate(gaussian.Hypers, TrialField);
        Evaluator.LogJoint(gaussian.Hypers, gaussian.Hypers.ExactWeights, TrialField, logJoints);
        Evaluator.Sums.Dots(Projected, Projected, squares);
        device.Run(
            new ScoreStates(Evaluator.LogLikelihoods, logJoints, squares, gaussian.Hypers.LogDensities, gaussian.Constants, TrialScores));
    }

    /// <summary>Keeps the trial's field and scores in the chains whose flags are 1.</summary>
    public void Keep(in DeviceMatrix accepted)
    {
        device.Run(new CopyFlaggedColumns(TrialField, accepted, Field));
        device.Run(new CopyFlaggedColumns(TrialScores, accepted, Scores));
    }

    /// <summary>Computes everything else from θ and z.</summary>
    public void Refresh()
    {
        Condition(Gaussian);
        Rescore();
    }

    /// <summary>
    /// Computes z and everything else from θ and the field, after another move has changed that or the offsets. The factor must be whole.
    /// </summary>
    public void Rewhiten()
    {
        Condition(Gaussian);

        // The Gaussian's whitened gradient is −Πz. The rest of z is independent of all else, and stays.
        device.Run(new Combine(Z, Projected));
        Gaussian.Project(Projected);
        device.Run(new Combine(Projected, Z, scale: -1, keep: 1));
        Evaluator.GaussianGradient(Gaussian.Hypers, Field, Projected);
        Gaussian.Whiten(Projected);
        device.Run(new Combine(Projected, Z, scale: -1, keep: 1));
        Rescore();
    }

    /// <summary>Whether the rows' weights do not depend on θ, but for one factor φ.</summary>
    private static bool HasFixedWeights(StackedRows rows) =>
        rows.Groups.All(group => !group.Hyperparameters.Any()) || (rows.Groups.Count == 1 && rows.IsQuadratic);

    private void Rescore()
    {
        Try(Gaussian, Z);
        device.Run(new Combine(TrialField, Field));
        device.Run(new Combine(TrialScores, Scores));
    }

    private void Expand(HyperBatch hypers)
    {
        var (means, variances) = expansionPoint.At(hypers.Theta);
        Evaluator.Expand(hypers, means, variances, wantsDensity: false);
    }
}

/// <summary>Each state's densities. One that cannot be computed gets a residual of −∞.</summary>
/// <param name="logLikelihoods">ln p(y | x, θ).</param>
/// <param name="logJoints">That, less ½xᵀQx.</param>
/// <param name="squares">‖Πz‖².</param>
/// <param name="hyperTerms">See <see cref="HyperBatch.LogDensities"/>.</param>
/// <param name="constants">See <see cref="GaussianBatch.Constants"/>.</param>
/// <param name="scores">Receives the rows named below.</param>
internal readonly struct ScoreStates(
    DeviceMatrix logLikelihoods,
    DeviceMatrix logJoints,
    DeviceMatrix squares,
    DeviceMatrix hyperTerms,
    DeviceMatrix constants,
    DeviceMatrix scores) : IKernel
{
    public const int Residual = 0, LogPosterior = 1, LogLikelihood = 2, RowCount = 3;

    public WorkGrid Grid => new(1, scores.PaddedColumns, 20);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T logJoint = logJoints.Load<T>(0, column);
        T residual = logJoint + squares.Load<T>(0, column) * 0.5 + constants.Load<T>(0, column);
        scores.Store(Residual, column, T.IfLess(T.Abs(residual), double.PositiveInfinity, residual, double.NegativeInfinity));
        scores.Store(LogPosterior, column, logJoint + hyperTerms.Load<T>(0, column));
        scores.Store(LogLikelihood, column, logLikelihoods.Load<T>(0, column));
    }
}
