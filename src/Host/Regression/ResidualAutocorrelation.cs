using Tessera.Models.Families;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

/// <summary>Moran's I of the Pearson residuals, pooled by area, with its moments under randomisation (Cliff and Ord 1981).</summary>
/// <param name="MoransI">The statistic.</param>
/// <param name="Expected">Its mean when residuals are shuffled among areas.</param>
/// <param name="PValue">The normal approximation to the chance of so high a value after shuffling.</param>
internal sealed record ResidualAutocorrelation(double MoransI, double Expected, double PValue)
{
    /// <summary>Null if there is no graph, or too little of it has data.</summary>
    public static ResidualAutocorrelation? Of(ResponseFit fit, IOutcome typical)
    {
        if (fit.Compiled.Nodes is not { } nodes)
        {
            return null;
        }

        var (graph, data) = (fit.State.Graph!, fit.Compiled.Responses);
        double[] errors = new double[graph.NodeCount], variances = new double[graph.NodeCount];
        foreach (int row in data.Informative)
        {
            double weight = data.DetailOf(row).Weight;
            errors[nodes[row]] += weight * (fit.PredictiveCheck.Completed[row] - data.Trials[row] * fit.Rows[row].Mean.Mean);
            variances[nodes[row]] += weight * typical.Moments(fit.MeanPredictor(row), data.Trials[row]).Variance;
        }

        return Of(graph, [.. errors.Select((error, node) => variances[node] > 0 ? error / Math.Sqrt(variances[node]) : double.NaN)]);
    }

    /// <summary>Nodes whose value is NaN are left out, with their links.</summary>
    [MethodImpl(Hot)]
    public static ResidualAutocorrelation? Of(Graph graph, double[] values)
    {
        double mean = values.Where(double.IsFinite).DefaultIfEmpty().Average();
        double n = 0, squares = 0, fourths = 0, products = 0, s0 = 0, s2 = 0;
        for (int node = 0; node < values.Length; node++)
        {
            double centred = values[node] - mean, degree = 0;
            if (double.IsFinite(centred))
            {
                foreach (int other in graph.Neighbours(node))
                {
                    (products, degree) = double.IsFinite(values[other])
                        ? (products + centred * (values[other] - mean), degree + 1)
                        : (products, degree);
                }

                (n, squares, fourths) = (n + 1, squares + centred * centred, fourths + Math.Pow(centred, 4));
                (s0, s2) = (s0 + degree, s2 + 4 * degree * degree);
            }
        }

        double statistic = n / s0 * products / squares, expected = -1 / (n - 1), s1 = 2 * s0, kurtosis = n * fourths / (squares * squares);
        double second = (n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0 * s0) - kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0 * s0))
            / ((n - 1) * (n - 2) * (n - 3) * s0 * s0);
        double z = (statistic - expected) / Math.Sqrt(second - expected * expected);
        return n > 3 && double.IsFinite(z) ? new(statistic, expected, MathNet.Numerics.Distributions.Normal.CDF(0, 1, -z)) : null;
    }
}
