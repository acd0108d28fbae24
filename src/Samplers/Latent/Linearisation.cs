namespace Tessera.Samplers;

/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Predictor">Two rows: the mean of η, and its standard deviation.</param>
/// <param name="Result">Three rows: the log density, the score and the curvature.</param>
/// <param name="LogDispersion">ln φ.</param>
internal readonly record struct LinearisationArguments(
    DeviceMatrix Data, DeviceMatrix Predictor, DeviceMatrix Result, double LogDispersion);

/// <summary>
/// Each observation's log density and its two derivatives, averaged over a normal η by three-point Gauss–Hermite
/// quadrature. With no spread this is Newton's linearisation; with the posterior's spread, the variational one.
/// </summary>
internal readonly struct Linearisation<TDensity>(LinearisationArguments arguments) : IKernel
    where TDensity : struct, IDensity
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Predictor, cost: 400) with { Rows = 1 };

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        const double RootThree = 1.7320508075688772;
        var data = new Observed<T>(
            arguments.Data.Load<T>(Observations.YRow, column),
            arguments.Data.Load<T>(Observations.TrialsRow, column),
            Elementary.Exp<T>(arguments.LogDispersion),
            arguments.LogDispersion);
        T mean = arguments.Predictor.Load<T>(0, column), spread = arguments.Predictor.Load<T>(1, column);
        T density = 0.0, score = 0.0, curvature = 0.0;
        for (int node = -1; node <= 1; node++)
        {
            T eta = T.MultiplyAdd(spread, node * RootThree, mean), weight = node == 0 ? 2.0 / 3 : 1.0 / 6;
            density += weight * TDensity.LogDensity(eta, data, out T slope);
            score += weight * slope;
            curvature += weight * TDensity.Curvature(eta, data);
        }

        arguments.Result.Store(0, column, T.IfLess(0.0, data.Trials, density, 0.0));
        arguments.Result.Store(1, column, T.IfLess(0.0, data.Trials, score, 0.0));
        arguments.Result.Store(2, column, T.IfLess(0.0, data.Trials, curvature, 0.0));
    }
}
