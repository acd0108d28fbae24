namespace Tessera.Samplers.Likelihoods;

/// <summary>Every matrix but the first three has a row for each observation, and a column for each draw.</summary>
/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Dispersions">φ, ln φ and any shape of each draw.</param>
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
/// <param name="form">It has one predictor.</param>
/// <param name="arguments">The rows.</param>
/// <param name="longestStep">That of Newton's method, in η.</param>
internal readonly struct IntegratedDensities<TDensity>(RowForm form, IntegralArguments arguments, double longestStep) : IKernel
    where TDensity : struct, IDensity
{
    private const int NewtonSteps = 6, NodesEachSide = 14;
    private const double Spacing = 0.2, Stretch = 1.5;

    public WorkGrid Grid => WorkGrid.Over(arguments.LogDensity, cost: 150 * (NewtonSteps + 2 * NodesEachSide));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var facts = RowFacts.Read<T>(arguments.Data, row);
        var data = facts.Given<T>(form, FamilyParameters<T>.Read(form, arguments.Dispersions, column), 0.0);
        double weight = facts.Detail.Weight;
        double offset = arguments.Data.Read<T>(Observations.OffsetRow, row);
        T mean = arguments.Mean.Load<T>(row, column) + offset;
        T precision = 1.0 / arguments.Variance.Load<T>(row, column);
        T peak = arguments.Start.Read<T>(0, row) + offset;
        T width = 0.0;
        T distance = 0.0;

        // A running log-sum-exp: the total is sum · exp(highest).
        T highest = -1e300;
        T sum = 0.0;

        // Newton's steps and then the nodes are one loop, so that a GPU gets one copy of the density's code.
        for (int node = -NodesEachSide - NewtonSteps; node <= NodesEachSide; node++)
        {
            bool isSearching = node < -NodesEachSide;
            T growth = Elementary.Exp<T>(node * Spacing);
            T eta = isSearching ? peak : peak + width * (growth - 1.0 / growth) * (Stretch / 2);
            var terms = CompoundDensity<TDensity>.At<T>(default, facts, eta, 0.0, data, withCurvature: isSearching);
            if (isSearching)
            {
                width = 1.0 / T.Sqrt(terms.Curvature * weight + precision);
                distance = (terms.Score * weight - precision * (peak - mean)) * width * width;
                peak += Elementary.Min<T>(Elementary.Max<T>(distance, -longestStep), longestStep);
                continue;
            }

            T height = terms.Density * weight - precision * (eta - mean) * (eta - mean) * 0.5;
            height = T.IfLess(-1e300, height, height, -1e300);
            T next = Elementary.Max(highest, height);
            sum = sum * Elementary.Exp(highest - next) + Elementary.Exp(height - next) * (growth + 1.0 / growth);
            highest = next;
        }

        T logIntegral = highest + Elementary.Log(sum * width * T.Sqrt(precision) * (Spacing * Stretch / 2)) - Normal.LogRootTwoPi;
        logIntegral += CompoundDensity<TDensity>.ShapeTerm(form, facts, data) * weight;
        logIntegral = T.IfLess(T.Abs(distance), width, logIntegral, double.NaN);
        arguments.LogDensity.Store(row, column, arguments.LogDensity.Unpadded(column, logIntegral));
    }
}
