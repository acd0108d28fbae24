using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Host.Regression;

/// <summary>A feature of the data beside its spread over replicates. <c>Above</c> is the share of those that exceed it.</summary>
internal sealed record PredictiveStatistic(string Name, double Observed, double Lower, double Upper, double Above)
{
    public bool IsSurprising => Above is < 0.025 or > 0.975;
}

/// <summary>The data beside data sets drawn from the fitted model.</summary>
/// <param name="Observed">The responses, sorted. A censored one is drawn from the model, within its bounds.</param>
/// <param name="Replicates">Each replicate's responses, in the order of the rows.</param>
/// <param name="Statistics">How they compare.</param>
internal sealed record PredictiveCheck(double[] Observed, Matrix Replicates, IReadOnlyList<PredictiveStatistic> Statistics)
{
    public const int ReplicateCount = 100, MostRows = 20_000;

    private const string MisfitName = "Mean squared Pearson residual";

    /// <summary>Each row's response, with the value that was drawn for it if it is censored.</summary>
    public required double[] Completed { get; init; }

    /// <summary>Null if the family has no known variance.</summary>
    public PredictiveStatistic? Misfit => Statistics.FirstOrDefault(statistic => statistic.Name == MisfitName);

    public static PredictiveCheck Of(ResponseFit fit, RowEstimates estimates)
    {
        var (family, data) = (fit.Model.Family, fit.Compiled.Responses);
        int[] rows = data.Representative(MostRows);
        double[] completed = [.. data.Y];
        double[] observed = Array.ConvertAll(rows, row => data.Y[row]);
        var outcomes = estimates.Outcomes(ReplicateCount);
        var replicates = new Matrix(outcomes.Length, rows.Length);
        double[] misfit = new double[outcomes.Length], replicateMisfit = new double[outcomes.Length];
        estimates.Replicate(fit.Compiled.Design, data, rows, ReplicateCount, [MethodImpl(Hot)] (i, predictors, draws) =>
        {
            double trials = data.Trials[rows[i]];
            if (data.DetailOf(rows[i]) is { IsCensored: true } bounds)
            {
                observed[i] = completed[rows[i]] = Within(bounds, draws, first: i % draws.Length) ?? observed[i];
            }

            for (int s = 0; s < draws.Length; s++)
            {
                var (expected, variance) = outcomes[s].Moments(predictors[s], trials);
                variance = Math.Max(1e-300, variance);
                replicates[s, i] = draws[s];
                misfit[s] += (observed[i] - expected) * (observed[i] - expected) / variance / rows.Length;
                replicateMisfit[s] += (draws[s] - expected) * (draws[s] - expected) / variance / rows.Length;
            }
        });

        List<PredictiveStatistic> statistics =
        [
            Feature("Mean", y => ChainDiagnostics.Moments(y).Mean),
            Feature("Standard deviation", y => Math.Sqrt(ChainDiagnostics.Moments(y).Variance)),
            Feature("Largest value", y => y.Max()),
            family.HasExactZeros && family != Family.Ordinal
                ? Feature("Share of zeros", y => (double)y.AsSpan().Count(0.0) / y.Length)
                : Feature("Smallest value", y => y.Min()),
            Compare(MisfitName, misfit, replicateMisfit),
        ];

        // A host app's family has no known variance.
        statistics.RemoveAll(statistic => double.IsNaN(statistic.Observed));
        Array.Sort(observed);
        return new(observed, replicates, statistics) { Completed = completed };

        PredictiveStatistic Feature(string name, Func<double[], double> of) =>
            Compare(
                name,
                [.. Enumerable.Repeat(of(observed), replicates.Rows)],
                [.. Enumerable.Range(0, replicates.Rows).Select(s => of(replicates.Row(s).ToArray()))]
            );
    }

    /// <summary>The first draw from some place on that lies within the bounds, if any does.</summary>
    private static double? Within(RowDetail bounds, ReadOnlySpan<double> draws, int first)
    {
        for (int s = 0; s < draws.Length; s++)
        {
            double draw = draws[(first + s) % draws.Length];
            if (draw >= bounds.Lower && draw <= bounds.Upper)
            {
                return draw;
            }
        }

        return null;
    }

    /// <summary>Ties count as half, so that a discrete statistic that never varies is no surprise.</summary>
    private static PredictiveStatistic Compare(string name, double[] observed, double[] replicated)
    {
        double above = observed.Select((value, s) => replicated[s] > value ? 1 : replicated[s] == value ? 0.5 : 0).Average();
        Array.Sort(replicated);
        return new(
            name,
            observed.Average(),
            OrderStatistics.Quantile(replicated, 0.025),
            OrderStatistics.Quantile(replicated, 0.975),
            above
        );
    }
}
