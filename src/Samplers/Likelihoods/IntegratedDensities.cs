namespace Tessera.Samplers.Likelihoods;

/// <summary>Every matrix but the first three has a row for each observation, and a column for each draw.</summary>
/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Dispersions">Two rows: φ and ln φ of each draw.</param>
/// <param name="Start">One row: each observation's posterior mean of η less the offset.</param>
/// <param name="Mean">The mean of η less the offset, without the observation.</param>
/// <param name="Variance">Its variance.</param>
/// <param name="LogDensity">Receives the result.</param>
internal readonly record struct IntegralArguments(
    DeviceMatrix Data, DeviceMatrix Dispersions, DeviceMatrix Start, DeviceMatrix Mean, DeviceMatrix Variance, DeviceMatrix LogDensity);

/// <summary>
/// ln ∫ p(y | η) N(η; mean, variance) dη. Newton's method finds the integrand's peak and width. The trapezium rule is then applied
/// in t, where η = peak + width · sinh t, which reaches far into the long tail that a count of zero leaves on one side.
/// The integrand must have one peak. Where that is not found, the result is NaN.
/// </summary>
/// <param name="arguments">The rows.</param>
/// <param name="longestStep">That of Newton's method, in η.</param>
internal readonly struct IntegratedDensities<TDensity>(IntegralArguments arguments, double longestStep) : IKernel
    where TDensity : struct, IDensity
{
    private const int NewtonSteps = 6, NodesEachSide = 14;
    private const double Spacing = 0.2, Stretch = 1.5;

    public WorkGrid Grid => WorkGrid.Over(arguments.LogDensity, cost: 150 * (NewtonSteps + 2 * NodesEachSide));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var data = Observed<T>.Read(arguments.Data, row, arguments.Dispersions, column);
        double offset = arguments.Data.Read<T>(Observations.OffsetRow, row);
        T mean = arguments.Mean.Load<T>(row, column) + offset;
        T precision = 1.0 / arguments.Variance.Load<T>(row, column);

        T peak = arguments.Start.Read<T>(0, row) + offset;
        T width = 0.0;
        T distance = 0.0;
        for (int step = 0; step < NewtonSteps; step++)
        {
            TDensity.LogDensity(peak, data, out T score);
            width = 1.0 / T.Sqrt(TDensity.Curvature(peak, data) + precision);
            distance = (score - precision * (peak - mean)) * width * width;
            peak += Elementary.Min<T>(Elementary.Max<T>(distance, -longestStep), longestStep);
        }

        // A running log-sum-exp: the total is sum · exp(highest).
        T highest = -1e300;
        T sum = 0.0;
        for (int node = -NodesEachSide; node <= NodesEachSide; node++)
        {
            T growth = Elementary.Exp<T>(node * Spacing);
            T eta = peak + width * (growth - 1.0 / growth) * (Stretch / 2);
            T height = TDensity.LogDensity(eta, data, out _) - precision * (eta - mean) * (eta - mean) * 0.5;
            height = T.IfLess(-1e300, height, height, -1e300);
            T next = Elementary.Max(highest, height);
            sum = sum * Elementary.Exp(highest - next) + Elementary.Exp(height - next) * (growth + 1.0 / growth);
            highest = next;
        }

        T logIntegral = highest + Elementary.Log(sum * width * T.Sqrt(precision) * (Spacing * Stretch / 2)) - Normal.LogRootTwoPi;
        logIntegral = T.IfLess(T.Abs(distance), width, logIntegral, double.NaN);
        arguments.LogDensity.Store(row, column, arguments.LogDensity.Unpadded(column, logIntegral));
    }
}
