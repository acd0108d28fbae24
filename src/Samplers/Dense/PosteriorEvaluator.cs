using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

/// <summary>Evaluates the exact posterior at a batch of points, given their hyperparameters and z.</summary>
internal sealed class PosteriorEvaluator
{
    private readonly Device device;
    private readonly Surrogate surrogate;
    private readonly Points points;
    private readonly IProjectedBatch projection;
    private readonly DeviceMatrix penalties, jacobians, fixedValues;

    public PosteriorEvaluator(Workspace memory, Surrogate surrogate, Points points, bool withGradient)
    {
        (device, this.surrogate, this.points) = (memory.Device, surrogate, points);
        projection = surrogate.Projector.Prepare(memory, points.Whitened, points.Scalars, withGradient);
        penalties = memory.Matrix(points.Count, points.Size);
        jacobians = memory.Matrix(points.Count, points.Size);
        fixedValues = memory.Matrix(points.Count, surrogate.FixedPrior.Axes.Columns);
    }

    /// <summary>Fills in u, the residual and the log posterior.</summary>
    public void Evaluate()
    {
        Prepare();
        projection.LogLikelihood();
        device.Run(new SumPosterior(surrogate.Whitening, projection.Sums, penalties, jacobians, fixedValues, points.Scalars));
    }

    /// <summary>Fills in u, and gives the gradient in u of the log likelihood and the fixed prior.</summary>
    public void Gradient(in DeviceMatrix gradient)
    {
        Prepare();
        projection.Gradient(gradient);
        device.Multiply(fixedValues, surrogate.FixedPrior.AxisRows, gradient, scale: -1, keep: 1);
    }

    private void Prepare()
    {
        device.Run(new Colour(surrogate.Whitening, points.Scalars, points.Standardised, points.Whitened, penalties, jacobians));
        device.Run(new Combine(surrogate.FixedPrior.AtCentre, fixedValues));
        device.Multiply(points.Whitened, surrogate.FixedPrior.Axes, fixedValues, keep: 1);
    }
}

/// <summary>
/// u = mean + z / √precision, with each coordinate's share of the penalty, and of ½z² plus the log Jacobian.
/// </summary>
internal readonly struct Colour(
    Whitening whitening, DeviceMatrix scalars, DeviceMatrix z, DeviceMatrix u, DeviceMatrix penalties, DeviceMatrix jacobians)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(u, cost: 80);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T tau = scalars.Read<T>(row, Scalars.Precision), weight = scalars.Read<T>(row, Scalars.DataWeight);
        T precision = whitening.Precision(column, tau, weight), standardised = z.Load<T>(row, column);
        T value = u.Unpadded(column, (whitening.Slope(column, tau, weight) + standardised * T.Sqrt(precision)) / precision);
        T slope = whitening.Terms.Load<T>(Whitening.PenaltySlope, column);
        T curvature = whitening.Terms.Load<T>(Whitening.PenaltyCurvature, column);
        u.Store(row, column, value);
        penalties.Store(row, column, tau * value * (slope - curvature * value * 0.5));
        jacobians.Store(row, column, u.Unpadded(column, (standardised * standardised - Elementary.Log(precision)) * 0.5));
    }
}

/// <summary>Adds up each point's log posterior. One that overflows becomes <see cref="Impossible"/>, never NaN.</summary>
internal readonly struct SumPosterior(
    Whitening whitening,
    DeviceMatrix likelihoods,
    DeviceMatrix penalties,
    DeviceMatrix jacobians,
    DeviceMatrix fixedValues,
    DeviceMatrix scalars) : IGroupKernel
{
    public const double Impossible = -1e300;

    public WorkGrid Grid =>
        WorkGrid.PerRow(scalars.Rows, cost: 4L * (likelihoods.Columns + 2 * penalties.Columns) + 500, members: likelihoods.Columns / 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T hyperTerms = whitening.HyperTerms<T>(
            scalars.Read<T>(row, Scalars.LogPrecision), scalars.Read<T>(row, Scalars.LogDispersion));
        T share = likelihoods.ShareOfSum<T>(row) + penalties.ShareOfSum<T>(row) - fixedValues.ShareOfSquares<T>(row) * 0.5;
        double posterior = T.Sum(T.SumOverGroup(share)) + T.First(hyperTerms);
        T residual = posterior + T.Sum(T.SumOverGroup(jacobians.ShareOfSum<T>(row)));
        scalars.WriteOnce<T>(row, Scalars.LogPosterior, posterior);
        scalars.WriteOnce<T>(row, Scalars.Residual, T.First(T.IfLess(T.Abs(residual), -Impossible, residual, Impossible)));
    }
}
