using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Tessera.Tests;

/// <summary>The priors of the terms at points, in dense algebra. They share only the mesh with the product.</summary>
internal static class CalibrationOfPoints
{
    public const string Tau = "precision=gamma(shape=4, rate=20)", Picar = "picar(v, w, rank=3, vertices=50";

    /// <summary>R such that Rz is the effect at each row when τ = 1.</summary>
    public static Dense PicarRoot(Table rows, Func<Dense, Dense, Dense> precision)
    {
        using var device = CpuDevice.Open(threads: 1);
        var context = new TermContext("picar", rows, [], new([]), new(1, 1), 1, new(device, null, new(), default));
        var sites = new Sites(context, new PicarTerm("v", "w"));
        var mesh = new Mesh(Mesh.Triangulate(sites.Region, 50));
        var adjacency = mesh.Graph.Adjacency().ToMathNet();
        int size = adjacency.RowCount;
        var centring = Dense.Build.DenseIdentity(size) - 1.0 / size;
        var basis = (centring * (adjacency + Dense.Build.DenseOfDiagonalVector(6 - adjacency.RowSums())) * centring)
            .Evd(Symmetricity.Symmetric)
            .EigenVectors.SubMatrix(0, size, size - 3, 3);
        var penalty = basis.Transpose() * precision(Dense.Build.DenseOfDiagonalVector(adjacency.RowSums()), adjacency) * basis;
        return (Dense.Build.DenseIdentity(rows.RowCount) - 1.0 / rows.RowCount)
            * mesh.Project(sites.Of(rows)).Weights.ToMathNet()
            * basis
            * penalty.Inverse().Cholesky().Factor;
    }

    /// <summary>Matérn's correlation from its definition, by Bessel functions.</summary>
    public static double Correlation(double distance, double range, double nu) => Math.Sqrt(2 * nu) * distance / range is > 0 and var s
        ? Math.Pow(2, 1 - nu) / SpecialFunctions.Gamma(nu) * Math.Pow(s, nu) * SpecialFunctions.BesselK(nu, s)
        : 1 + 1e-5;

    public static Dense Correlations(IReadOnlyList<double> x, IReadOnlyList<double> y, double range, double nu) =>
        Dense.Build.Dense(x.Count, x.Count, (i, j) => Correlation(double.Hypot(x[i] - x[j], y[i] - y[j]), range, nu));

    /// <summary>Four ordered categories. A data set that lacks one is drawn again, which leaves each posterior as it is.</summary>
    public static Calibration Ordinal(bool isSparse)
    {
        const int Rows = 40;
        var rows = CalibrationDesigns
            .Covariates(Rows)
            .With("v", Sample.Normals(Rows, 3))
            .With("w", Sample.Normals(Rows, 4))
            .With("g", Enumerable.Range(0, Rows).Select(row => row % 5.0));
        var root = isSparse
            ? Dense.Build.Dense(Rows, 5, (row, group) => row % 5 == group ? 1 : 0) / 2
            : PicarRoot(rows, (degrees, adjacency) => degrees - adjacency);
        var model = Formula.Parse(
            $"y ~ offset(offset) + x + {(isSparse ? "iid(g, precision=gamma(shape=4, rate=5))" : $"{Picar}, {Tau})")}",
            Family.Ordinal
        ) with
        {
            CoefficientPrior = Prior.Normal(sd: 1, mean: 0.2),
        };
        var (x, offset) = (rows.Numbers("x"), rows.Numbers("offset"));
        return new(model, null, Draw)
        {
            LogLikelihood = (parameters, y, eta) => Math.Log(AtMost(parameters, y, eta) - AtMost(parameters, y - 1, eta)),
        };

        PriorDraw Draw(Random random)
        {
            double[] cuts = [.. CalibrationDesigns.StandardNormals(random, 3).Add(0.2).Order()];
            double slope = 0.2 + CalibrationDesigns.StandardNormals(random, 1)[0],
                tau = Gamma.Sample(random, 4, 20);
            double[] linear =
            [
                .. (root * CalibrationDesigns.StandardNormals(random, root.ColumnCount) / Math.Sqrt(tau)).Select(
                    (effect, i) => effect + slope * x[i]
                ),
            ];
            double[] y =
            [
                .. linear.Select(
                    (eta, i) =>
                        random.NextDouble() is var p ? Enumerable.Range(1, 4).First(k => p <= AtMost(cuts, k, eta + offset[i])) : 0.0
                ),
            ];
            return y.Distinct().Count() < 4 ? Draw(random) : new(rows.With("y", y), linear, [.. cuts, slope, isSparse ? 4 * tau : tau]);
        }

        static double AtMost(double[] cuts, double k, double eta) =>
            k == 0 ? 0
            : k == 4 ? 1
            : SpecialFunctions.Logistic(cuts[(int)k - 1] - eta);
    }
}
