namespace Tessera.Samplers.Likelihoods;

/// <summary>
/// A count with extra zeros. With probability π = σ(presence) it is Poisson with mean λ = exp η: truncated above zero in a hurdle,
/// and whole if not. Otherwise it is zero.
/// </summary>
/// <param name="IsHurdle">1 or 0.</param>
internal readonly record struct TwoPart(int IsHurdle) : IRowLikelihood
{
    public bool IsQuadratic => false;

    public bool HasCrossCurvature => IsHurdle == 0;

    public double DispersionPower => 0;

    public void Columns(Device device, in ColumnArguments arguments) => device.Run(new TwoPartColumns(this, arguments));

    /// <summary>ln p(y), less −ln y!, with its derivative in each predictor.</summary>
    [MethodImpl(Hot)]
    public T LogDensity<T>(T y, T eta, T presence, out T score, out T presenceScore) where T : struct, ILane<T>
    {
        T lambda = Elementary.Exp(eta),
            absent = Elementary.Exp(-T.Abs(presence)),
            pi = T.IfLess(presence, 0.0, absent, 1.0) / (absent + 1.0);
        T logPi = Elementary.Min<T>(presence, 0.0) - Elementary.Log(absent + 1.0);
        if (IsHurdle == 1)
        {
            T mean = TruncatedMean(lambda);
            score = T.IfLess(0.0, y, y - mean, 0.0);
            presenceScore = T.IfLess(0.0, y, 1.0, 0.0) - pi;
            return logPi + T.IfLess(0.0, y, (y - 1.0) * eta - lambda + Elementary.Log(mean), -presence);
        }

        // The log odds that a zero is one of the Poisson's, and that probability.
        T odds = presence - lambda,
            lesser = Elementary.Exp(-T.Abs(odds)),
            share = T.IfLess(0.0, y, 1.0, T.IfLess(odds, 0.0, lesser, 1.0) / (lesser + 1.0));
        score = y - share * lambda;
        presenceScore = share - pi;
        return logPi + T.IfLess(0.0, y, y * eta - lambda, Elementary.Max<T>(odds, 0.0) + Elementary.Log(lesser + 1.0) - presence);
    }

    /// <summary>
    /// The curvature in η, in the presence, and across the two. Either model is a Bernoulli trial of whether y is above zero, and then a
    /// truncated Poisson count. The trial's curvature is its expectation, which cannot be negative, and the count's is exact.
    /// </summary>
    [MethodImpl(Hot)]
    public T Curvature<T>(T y, T eta, T presence, out T inPresence, out T across) where T : struct, ILane<T>
    {
        T lambda = Elementary.Exp(eta);
        T mean = TruncatedMean(lambda);
        T pi = Logistic(presence);
        T rest = Logistic(-presence);
        T ofCount = T.IfLess(0.0, y, mean * (lambda + 1.0 - mean), 0.0);
        if (IsHurdle == 1)
        {
            inPresence = pi * rest;
            across = 0.0;
            return ofCount;
        }

        // The trial's information is its odds times the outer product of the gradient of ln P(y > 0).
        T none = Elementary.Exp(-lambda);
        T odds = pi * lambda / mean / (rest + pi * none + 1e-300);
        T slope = mean * none;
        inPresence = odds * rest * rest;
        across = odds * rest * slope;
        return ofCount + odds * slope * slope;
    }

    /// <summary>E y / λ.</summary>
    [MethodImpl(Hot)]
    public T MeanFactor<T>(T lambda, T presence)
        where T : struct, ILane<T> => Logistic(presence) * (IsHurdle == 1 ? TruncatedMean(lambda) / lambda : 1.0);

    [MethodImpl(Hot)]
    private static T Logistic<T>(T x) where T : struct, ILane<T> => 1.0 / (Elementary.Exp(-x) + 1.0);

    /// <summary>λ / (1 − exp(−λ)), by its series where that cancels.</summary>
    [MethodImpl(Hot)]
    private static T TruncatedMean<T>(T lambda) where T : struct, ILane<T> =>
        T.IfLess(lambda, 1e-3, (lambda * (1.0 / 12) + 0.5) * lambda + 1.0, lambda / (1.0 - Elementary.Exp(-lambda)));
}

/// <summary><see cref="PointwiseValues{TDensity}"/> for a <see cref="TwoPart"/>, with each draw's probability of a zero.</summary>
internal readonly struct TwoPartValues(TwoPart model, PointwiseArguments arguments, DeviceMatrix presences, DeviceMatrix zeros) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Linear, cost: 500);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int observation = arguments.FirstRow + row;
        T linear = arguments.Linear.Load<T>(row, column),
            eta = linear + arguments.Data.Read<T>(Observations.OffsetRow, observation),
            presence = presences.Load<T>(row, column);
        T lambda = Elementary.Exp(eta),
            factor = model.MeanFactor(lambda, presence);
        arguments.Mean.Store(row, column, factor * lambda);
        arguments.Rate.Store(row, column, factor * Elementary.Exp(linear));
        zeros.Store(row, column, Elementary.Exp(model.LogDensity<T>(0.0, eta, presence, out _, out _)));
        T density = model.LogDensity<T>(arguments.Data.Read<T>(Observations.YRow, observation), eta, presence, out _, out _);
        arguments.LogDensity.Store(row, column, arguments.Data.Read<T>(Observations.TrialsRow, observation) > 0 ? density : 0.0);
    }
}
