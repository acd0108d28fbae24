namespace Tessera.Samplers;

/// <summary>
/// A count with extra zeros. With probability π = σ(presence) it is Poisson with mean λ = exp η: truncated above zero in a hurdle,
/// and whole if not. Otherwise it is zero.
/// </summary>
/// <param name="IsHurdle">1 or 0.</param>
internal readonly record struct TwoPart(int IsHurdle)
{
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

    /// <summary>The curvature in each predictor; for the inflated model, its expectation.</summary>
    [MethodImpl(Hot)]
    public T Curvature<T>(T y, T eta, T presence, out T inPresence) where T : struct, ILane<T>
    {
        T lambda = Elementary.Exp(eta), pi = Logistic(presence), rest = Logistic(-presence), mean = TruncatedMean(lambda);
        T none = Elementary.Exp(-lambda), some = lambda / mean, zero = rest + pi * none + 1e-300;
        inPresence = IsHurdle == 1 ? pi * rest : pi * some * rest * rest / zero;
        return IsHurdle == 1 ? T.IfLess(0.0, y, mean * (lambda + 1.0 - mean), 0.0) : pi * lambda * (1.0 - lambda * none * rest / zero);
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

/// <summary>
/// <see cref="LikelihoodColumns{TDensity}"/> for a <see cref="TwoPart"/>. Each matrix has the count's rows, and then the
/// presence's.
/// </summary>
internal readonly struct TwoPartColumns(TwoPart model, ColumnArguments arguments) : IKernel
{
    private readonly int count = arguments.Linear.Rows / 2;

    public WorkGrid Grid => new(count, arguments.Linear.PaddedColumns, 200);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T y = arguments.Data.Read<T>(Observations.YRow, row), eta = Predictor<T>(row, column), presence = Predictor<T>(count + row, column);
        arguments.Density.Store(row, column, model.LogDensity(y, eta, presence, out T score, out T presenceScore));
        arguments.Slope.Store(row, column, score);
        arguments.Slope.Store(count + row, column, presenceScore);
        if (arguments.Curvature.Rows > 0)
        {
            arguments.Curvature.Store(row, column, model.Curvature(y, eta, presence, out T inPresence));
            arguments.Curvature.Store(count + row, column, inPresence);
        }
    }

    [MethodImpl(Inline)]
    private T Predictor<T>(int row, int column)
        where T : struct, ILane<T> => arguments.Linear.Load<T>(row, column) + arguments.Data.Read<T>(Observations.OffsetRow, row);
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
