namespace Tessera.Samplers.Likelihoods;

/// <summary>Every matrix but the first two has a row for each point, and a column for each of some observations.</summary>
/// <param name="Data">Those of the uploaded <see cref="Observations"/>.</param>
/// <param name="Scalars">Each point's <see cref="Likelihoods.Scalars"/>, for its dispersion.</param>
/// <param name="Linear">η less the offset.</param>
/// <param name="Sums">Receives the log densities.</param>
/// <param name="Keep">1 to add them to what it holds, and 0 to replace that.</param>
/// <param name="Scores">Receives ∂ ln p / ∂η; it has no rows when no gradient is wanted.</param>
internal readonly record struct RowArguments(
    DeviceMatrix Data, DeviceMatrix Scalars, DeviceMatrix Linear, DeviceMatrix Sums, int Keep, DeviceMatrix Scores);

/// <summary>The middle of <see cref="Projection{TDensity}"/>, as a GPU wants it: one density to a thread, which so holds little.</summary>
internal readonly struct RowDensities<TDensity>(RowArguments arguments) : IKernel where TDensity : struct, IDensity
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Linear, cost: 100);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var data = new Observed<T>(
            arguments.Data.Load<T>(Observations.YRow, column),
            arguments.Data.Load<T>(Observations.TrialsRow, column),
            arguments.Scalars.Read<T>(row, Scalars.Dispersion),
            arguments.Scalars.Read<T>(row, Scalars.LogDispersion));
        T eta = arguments.Linear.Load<T>(row, column) + arguments.Data.Load<T>(Observations.OffsetRow, column);

        // Padding has no trials, and counts for nothing.
        T density = T.IfLess(0.0, data.Trials, TDensity.LogDensity(eta, data, out T score), 0.0);
        arguments.Sums.Store(row, column, arguments.Keep == 0 ? density : density + arguments.Sums.Load<T>(row, column));
        if (arguments.Scores.Rows > 0)
        {
            arguments.Scores.Store(row, column, T.IfLess(0.0, data.Trials, score, 0.0));
        }
    }
}
