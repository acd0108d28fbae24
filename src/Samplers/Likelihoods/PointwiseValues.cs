namespace Tessera.Samplers.Likelihoods;

/// <summary>Every matrix but the first two has a row for each observation of a block, and a column for each draw.</summary>
/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Dispersions">φ, ln φ and any shape of each draw.</param>
/// <param name="FirstRow">The block's first observation.</param>
/// <param name="Linear">η less the offset.</param>
/// <param name="Rate">Receives the mean of y for one trial, without the offset.</param>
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
/// <param name="form">What is wrapped round the density.</param>
/// <param name="arguments">The rows.</param>
/// <param name="further">
/// The rows of each predictor after the first; then, with two parts, rows that receive the probability of a zero.
/// </param>
internal readonly struct PointwiseValues<TDensity>(RowForm form, PointwiseArguments arguments, DeviceMatrix further) : IKernel
    where TDensity : struct, IDensity
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Linear, cost: 200);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int count = arguments.Linear.Rows;
        var facts = RowFacts.Read<T>(arguments.Data, arguments.FirstRow + row);
        T linear = arguments.Linear.Load<T>(row, column);
        T eta = linear + arguments.Data.Read<T>(Observations.OffsetRow, arguments.FirstRow + row);
        T presence = form.Zeros == RowForm.OnePart ? 0.0 : further.Load<T>(row, column);
        int ofDispersion = (form.Predictors - 2) * count + row;
        T dispersion = form.DispersionSlope == 0 ? 0.0 : further.Load<T>(ofDispersion, column);
        var data = facts.Given(form, FamilyParameters<T>.Read(form, arguments.Dispersions, column), dispersion);

        T factor = TDensity.MeanFactor(data);
        if (form.Zeros != RowForm.OnePart)
        {
            T pi = Probabilities.Logistic(presence);
            T positive = Elementary.Exp(TDensity.AboveZero(eta, data).Density);
            factor *= form.Zeros == RowForm.Hurdle ? pi / positive : pi;
            T zero = 1.0 - (form.Zeros == RowForm.Hurdle ? pi : pi * positive);
            int place = (form.Predictors - 1) * count + row;
            further.Store(place, column, zero);
        }

        arguments.Rate.Store(row, column, TDensity.InverseLink(linear) * factor);
        arguments.Mean.Store(row, column, TDensity.InverseLink(eta) * factor);
        arguments.LogDensity.Store(row, column, CompoundDensity<TDensity>.Weighted(form, facts, eta, presence, data));
    }
}
