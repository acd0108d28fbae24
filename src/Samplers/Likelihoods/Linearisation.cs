namespace Tessera.Samplers.Likelihoods;

/// <summary>An observation's log density and its two derivatives; all zero if it is unobserved.</summary>
internal readonly record struct Expansion<T>(T Density, T Score, T Curvature) where T : struct, ILane<T>
{
    /// <summary>Beyond this variance in η, three points no longer average a log density well.</summary>
    public const double LargestVariance = 2.25;

    /// <summary>That of ln(1 − p), where this is that of ln p. Its curvature may be negative.</summary>
    [MethodImpl(Hot)]
    public Expansion<T> Complement()
    {
        T rest = Elementary.Max<T>(Probabilities.OneMinusExp(Elementary.Min<T>(Density, 0.0)), 1e-300);
        T odds = Elementary.Exp(Density) / rest;
        T slope = odds * Score;
        return new(Elementary.Log(rest), -slope, slope * (slope + Score) - odds * Curvature);
    }

    /// <summary>
    /// Newton's expansion at the mean; or, averaged over a normal η by three-point Gauss–Hermite quadrature, the
    /// variational one, which centres a Gaussian near the posterior's mean and not its mode.
    /// </summary>
    [MethodImpl(Hot)]
    public static Expansion<T> About<TDensity>(T mean, T variance, bool isAveraged, in Observed<T> data) where TDensity : struct, IDensity
    {
        T spacing = T.Sqrt(Elementary.Min<T>(Elementary.Max<T>(TDensity.SafeVariance(variance, data), 0.0), LargestVariance) * 3.0);
        T density = 0.0, score = 0.0, curvature = 0.0;
        for (int node = isAveraged ? -1 : 0; node <= (isAveraged ? 1 : 0); node++)
        {
            T eta = T.MultiplyAdd(spacing, node, mean), weight = !isAveraged ? 1 : node == 0 ? 2.0 / 3 : 1.0 / 6;
            density += weight * TDensity.LogDensity(eta, data, out T slope);
            score += weight * slope;
            curvature += weight * TDensity.Curvature(eta, data);
        }

        return new(
            T.IfLess(0.0, data.Trials, density, 0.0),
            T.IfLess(0.0, data.Trials, score, 0.0),
            T.IfLess(0.0, data.Trials, curvature, 0.0)
        );
    }
}

/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Predictor">Two rows: the mean of η, and its variance.</param>
/// <param name="Result">Three rows: the log density, the score and the curvature.</param>
/// <param name="LogDispersion">ln φ.</param>
internal readonly record struct LinearisationArguments(
    DeviceMatrix Data,
    DeviceMatrix Predictor,
    DeviceMatrix Result,
    double LogDispersion
);

/// <summary>The <see cref="Expansion{T}"/> of every observation about one field.</summary>
internal readonly struct Linearisation<TDensity>(LinearisationArguments arguments) : IKernel where TDensity : struct, IDensity
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Predictor, cost: 400) with { Rows = 1 };

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var data = new Observed<T>(
            arguments.Data.Load<T>(Observations.YRow, column),
            arguments.Data.Load<T>(Observations.TrialsRow, column),
            Elementary.Exp<T>(arguments.LogDispersion),
            arguments.LogDispersion
        );
        var expansion = Expansion<T>.About<TDensity>(
            arguments.Predictor.Load<T>(0, column),
            arguments.Predictor.Load<T>(1, column),
            isAveraged: true,
            data
        );
        arguments.Result.Store(0, column, expansion.Density);
        arguments.Result.Store(1, column, expansion.Score);
        arguments.Result.Store(2, column, expansion.Curvature);
    }
}
