namespace Tessera.Samplers.Likelihoods;

/// <summary>Every matrix but the first two has a row for each observation, and a column for each member of a batch.</summary>
/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Dispersions">φ, ln φ and any shape.</param>
/// <param name="Linear">η less the offset.</param>
/// <param name="Variance">The variance of η to average over; it has no rows for none.</param>
/// <param name="Density">Receives the log density.</param>
/// <param name="Slope">Receives the score; with a curvature, the score plus the curvature times <paramref name="Linear"/>.</param>
/// <param name="Curvature">Receives the curvature; it has no rows if that is not wanted.</param>
/// <param name="WantsDensity">0 if the densities will not be read, and may be left incomplete.</param>
internal readonly record struct ColumnArguments(
    DeviceMatrix Data,
    DeviceMatrix Dispersions,
    DeviceMatrix Linear,
    DeviceMatrix Variance,
    DeviceMatrix Density,
    DeviceMatrix Slope,
    DeviceMatrix Curvature,
    int WantsDensity = 1
);

/// <summary>The likelihood of a batch of fields, one in each column, or its quadratic expansion about them.</summary>
internal readonly struct LikelihoodColumns<TDensity>(ColumnArguments arguments) : IKernel where TDensity : struct, IDensity
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Linear, cost: 60);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var data = Observed<T>.Read(arguments.Data, row, arguments.Dispersions, column);
        T linear = arguments.Linear.Load<T>(row, column), eta = linear + arguments.Data.Read<T>(Observations.OffsetRow, row);
        if (arguments.Curvature.Rows == 0)
        {
            arguments.Density.Store(row, column, T.IfLess(0.0, data.Trials, TDensity.LogDensity(eta, data, out T score), 0.0));
            arguments.Slope.Store(row, column, T.IfLess(0.0, data.Trials, score, 0.0));
            return;
        }

        bool isAveraged = arguments.Variance.Rows > 0;
        T variance = isAveraged ? arguments.Variance.Load<T>(row, column) : 0.0;
        var expansion = Expansion<T>.About<TDensity>(eta, variance, isAveraged, data);
        arguments.Density.Store(row, column, expansion.Density);
        arguments.Slope.Store(row, column, T.MultiplyAdd(expansion.Curvature, linear, expansion.Score));
        arguments.Curvature.Store(row, column, expansion.Curvature);
    }
}
