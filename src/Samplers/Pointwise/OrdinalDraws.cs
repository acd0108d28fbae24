using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Functions.Probabilities;

namespace Tessera.Samplers.Pointwise;

/// <summary>Draws of the cuts between an ordinal response's categories.</summary>
/// <param name="memory">Owns the scores.</param>
/// <param name="values">The categories, ascending.</param>
/// <param name="cuts">A row for each cut, and a column for each draw.</param>
internal sealed class OrdinalDraws(Workspace memory, double[] values, DeviceMatrix cuts) : IResponseDraws
{
    public DeviceMatrix Parameters => cuts;

    /// <summary>The rows that <see cref="OrdinalValues"/> reads: the values, and then each category's indicator.</summary>
    public DeviceMatrix Scores { get; } =
        memory.Upload(
            Matrix.Build(
                1 + values.Length,
                values.Length,
                (row, k) =>
                    row == 0 ? values[k]
                    : row == k + 1 ? 1
                    : 0
            )
        );

    public void Evaluate(RowBlock rows) => rows.Device.Run(new OrdinalValues(rows.Values, Scores, chosen: 0));

    public RowPosterior[] Summarise(RowBlock rows)
    {
        Marginal[][] probabilities = [.. Enumerable.Range(1, Scores.Columns).Select(chosen =>
        {
            rows.Device.Run(new OrdinalValues(rows.Values, Scores, chosen));
            return rows.Summariser.Moments(rows.Values.Mean);
        })];
        Evaluate(rows);
        return
        [
            .. rows.Posteriors()
                .Select((row, i) => row with { Probabilities = Array.ConvertAll(probabilities, category => category[i].Mean) }),
        ];
    }
}

/// <summary>
/// <see cref="PointwiseValues{TDensity}"/> under a cumulative logit, with the cuts in place of the dispersions. Means are of
/// the categories' scores in row <paramref name="chosen"/>; the rate and the log density are written only for row 0.
/// </summary>
internal readonly struct OrdinalValues(PointwiseArguments arguments, DeviceMatrix scores, int chosen) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(arguments.Linear, cost: 100L * scores.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int observation = arguments.FirstRow + row;
        T linear = arguments.Linear.Load<T>(row, column), eta = linear + arguments.Data.Read<T>(Observations.OffsetRow, observation);
        arguments.Mean.Store(row, column, Mean(eta, column));
        if (chosen == 0)
        {
            arguments.Rate.Store(row, column, Mean(linear, column));
            var facts = RowFacts.Read<T>(arguments.Data, observation);
            arguments.LogDensity.Store(row, column, facts.Trials > 0 ? LogDensity(eta, facts.Y, column) * facts.Detail.Weight : 0.0);
        }
    }

    [MethodImpl(Hot)]
    private T Mean<T>(T eta, int column) where T : struct, ILane<T>
    {
        T mean = scores.Read<T>(chosen, 0);
        for (int cut = 0; cut + 1 < scores.Columns; cut++)
        {
            double step = scores.Read<T>(chosen, cut + 1) - scores.Read<T>(chosen, cut);
            mean += step == 0 ? 0.0 : Logistic(eta - arguments.Dispersions.Load<T>(cut, column)) * step;
        }

        return mean;
    }

    [MethodImpl(Hot)]
    private T LogDensity<T>(T eta, double y, int column) where T : struct, ILane<T>
    {
        int k = 0;
        while (k + 1 < scores.Columns && scores.Read<T>(0, k) < y)
        {
            k++;
        }

        T below = k == 0 ? -1e100 : arguments.Dispersions.Load<T>(k - 1, column);
        T above = k + 1 == scores.Columns ? 1e100 : arguments.Dispersions.Load<T>(k, column);
        return Elementary.Log(
            Elementary.Max<T>(Logistic(eta - below) * Logistic(above - eta) * (1.0 - Elementary.Exp(below - above)), 1e-300)
        );
    }
}
