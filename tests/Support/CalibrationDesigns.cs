using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

/// <summary>Models with proper priors, each with a plain simulator of that prior.</summary>
internal static class CalibrationDesigns
{
    public const double CoefficientMean = 0.2, CoefficientSd = 0.6;

    /// <summary>A Moran term of rank 5 on a 5 × 4 lattice. More rows for each node make the posterior more Gaussian.</summary>
    public static Calibration Moran(Family family, int rowsPerNode)
    {
        const int Rank = 5;
        var graph = Graph.Lattice(5, 4);
        int[] nodes = [.. Enumerable.Range(0, graph.NodeCount * rowsPerNode).Select(row => row % graph.NodeCount)];
        var rows = Covariates(nodes.Length).With("id", nodes.Select(node => graph.Ids[node]));
        var sums = Matrix<double>.Build.Dense(graph.NodeCount, 2);
        foreach (var (row, x) in rows.Numbers("x").Index())
        {
            sums[nodes[row], 0] += 1;
            sums[nodes[row], 1] += x;
        }

        var projector = Matrix<double>.Build.DenseIdentity(graph.NodeCount) - sums * sums.PseudoInverse();
        var basis = (projector * graph.Adjacency().ToMathNet() * projector).Evd(Symmetricity.Symmetric).EigenVectors
            .SubMatrix(0, graph.NodeCount, graph.NodeCount - Rank, Rank);
        var root = basis * (basis.Transpose() * graph.Laplacian().ToMathNet() * basis).Inverse().Cholesky().Factor;
        return Around(family, rows, graph, [new MoranTerm("id") { Rank = Rank, Precision = Prior.Gamma(shape: 2, rate: 3) }], random =>
        {
            double precision = Gamma.Sample(random, 2, 3);
            var effect = root * StandardNormals(random, Rank) / Math.Sqrt(precision);
            return ([.. nodes.Select(node => effect[node])], [precision]);
        });
    }

    public static Table Covariates(int rows) => new Table()
        .With("x", Sample.Normals(rows, 1))
        .With("offset", Sample.Normals(rows, 2).Select(value => value / 3))
        .With("trials", Enumerable.Range(0, rows).Select(row => 2.0 + row % 5));

    public static Vector<double> StandardNormals(Random random, int count) =>
        Vector<double>.Build.Dense(count, _ => Gaussian.Sample(random, 0, 1));

    /// <summary>Adds an intercept, a slope, an offset and the family's noise to some terms' effects.</summary>
    public static Calibration Around(
        Family family,
        Table rows,
        Graph? graph,
        IReadOnlyList<Term> terms,
        Func<Random, (double[] Effect, double[] Hyperparameters)> drawTerms
    )
    {
        var plain = PlainFamily.Of(family);
        string? dispersionName = family.Dispersion(null, new(1, 1))?.Name;

        // A beta with a low precision has draws that round to 1.
        double rate = family == Family.Beta ? 0.1 : 1;
        var model = new RegressionModel("y", family)
        {
            Covariates = ["x"],
            Offsets = ["offset"],
            Terms = terms,
            Trials = family.HasTrials ? "trials" : null,
            CoefficientPrior = Prior.Normal(CoefficientSd, CoefficientMean),
            DispersionPrior = dispersionName is null ? null : Prior.Gamma(shape: 6, rate),
        };
        var (x, offset, trials) = (rows.Numbers("x"), rows.Numbers("offset"), rows.Numbers("trials"));
        return new(
            model,
            graph,
            random =>
            {
                double intercept = Gaussian.Sample(random, CoefficientMean, CoefficientSd),
                    slope = Gaussian.Sample(random, CoefficientMean, CoefficientSd);
                double dispersion = Gamma.Sample(random, 6, rate);
                var (effect, hyperparameters) = drawTerms(random);
                double[] linear = [.. effect.Select((value, i) => intercept + slope * x[i] + value)];
                var y = linear.Select(
                    (value, i) => plain.Draw(random, plain.InverseLink(value + offset[i]), family.HasTrials ? trials[i] : 1, dispersion)
                );
                double[] reported = dispersionName is null ? [] : [PlainFamily.ReportedDispersion(dispersionName, dispersion)];
                return new(rows.With("y", y), linear, [intercept, slope, .. hyperparameters, .. reported]);
            }
        );
    }
}
