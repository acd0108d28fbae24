namespace Tessera.Samplers.Likelihoods;

/// <summary>Every matrix but the first two has a row for each observation of a block, and a column for each draw.</summary>
/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Dispersions">Two rows: φ and ln φ of each draw.</param>
/// <param name="FirstRow">The block's first observation.</param>
/// <param name="Linear">η less the offset.</param>
/// <param name="Rate">Receives the inverse link of <paramref name="Linear"/>.</param>
/// <param name="Mean">Receives the mean of y for one trial.</param>
/// <param name="LogDensity">Receives the log density.</param>
internal readonly record struct PointwiseArguments(
    DeviceMatrix Data,
    DeviceMatrix Dispersions,
    int FirstRow,
    DeviceMatrix Linear,
    DeviceMatrix Rate,
    DeviceMatrix Mean,
    DeviceMatrix LogDensity);

/// <summary>What each draw says of each observation.</summary>
internal readonly struct PointwiseValues<TDensity>(PointwiseArguments arguments) : IKernel where TDensity : struct, IDensity
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Linear, cost: 120);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int observation = arguments.FirstRow + row;
        var data = Observed<T>.Read(arguments.Data, observation, arguments.Dispersions, column);
        T linear = arguments.Linear.Load<T>(row, column);
        T eta = linear + arguments.Data.Read<T>(Observations.OffsetRow, observation);
        arguments.Rate.Store(row, column, TDensity.InverseLink(linear));
        arguments.Mean.Store(row, column, TDensity.InverseLink(eta));
        arguments.LogDensity.Store(row, column, T.IfLess(0.0, data.Trials, TDensity.LogDensity(eta, data, out _), 0.0));
    }
}
