using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Tests;

public sealed class KrylovSolverTests
{
    private const int Size = 60;
    private static readonly KrylovOptions OnCpu = new() { Device = DeviceKind.Cpu, Threads = 1 };
    private static readonly double[] Weights = [.. Enumerable.Range(0, Size).Select(node => node % 7 == 0 ? 0.5 : 0.007)];
    private static readonly Graph Lattice = Graph.Lattice(6, 10);

    [Theory]
    [InlineData("mask", GaussianMethod.Perturbation, Preconditioner.Multigrid, 0)]
    [InlineData("mask", GaussianMethod.Lanczos, Preconditioner.IncompleteCholesky, 2)]
    [InlineData("graph", GaussianMethod.Perturbation, Preconditioner.IncompleteCholesky, 4)]
    [InlineData("graph", GaussianMethod.Lanczos, Preconditioner.Jacobi, 8)]
    [InlineData("second order", GaussianMethod.Auto, Preconditioner.Auto, 0)]
    public void ConstrainedDrawsHaveTheExactMeanAndCovariance(
        string kind,
        GaussianMethod method,
        Preconditioner preconditioner,
        double logKappa
    )
    {
        const int Draws = 2000;
        var (matrix, dense) = Matrices(kind, Math.Exp(logKappa));
        using var solver = new KrylovSolver(matrix, OnCpu with { Preconditioner = preconditioner });
        double[][] rows = [[.. Weights.Select(_ => 1.0)], Sample.Normals(Size, 1)];
        var (b, a) = (CreateVector.Dense(Sample.Normals(Size, 2)), CreateMatrix.DenseOfRowArrays(rows));
        var (mean, constrain) = (CreateVector.Dense(solver.Solve([.. b])), solver.Constrain(rows, [0, 2]));

        var draws = Enumerable
            .Range(0, Draws)
            .Select(seed => CreateVector.Dense(constrain([.. mean + CreateVector.Dense(solver.Draw((ulong)seed, method))])))
            .ToList();

        var gain = dense.Solve(a.Transpose()) * (a * dense.Solve(a.Transpose())).Inverse();
        var centre = dense.Solve(b) + gain * (CreateVector.Dense([0.0, 2]) - a * dense.Solve(b));
        var axes = (dense.Inverse() - gain * a * dense.Inverse()).Evd(Symmetricity.Symmetric);
        var whiten = CreateMatrix.DenseOfRowVectors(
            Enumerable.Range(2, Size - 2).Select(k => axes.EigenVectors.Column(k) / Math.Sqrt(axes.D[k, k]))
        );
        var white = CreateMatrix.DenseOfRowVectors(draws.Select(draw => whiten * (draw - centre)));
        Check.Close([0, 2], a * draws[^1], 1e-6);
        Assert.All(white.ColumnSums(), sum => Check.WithinErrors(0, sum / Draws, 1 / Math.Sqrt(Draws), "mean"));
        Assert.All(
            white.TransposeThisAndMultiply(white).EnumerateIndexed(),
            entry =>
                Check.WithinErrors(
                    entry.Item1 == entry.Item2 ? 1 : 0,
                    entry.Item3 / Draws,
                    Math.Sqrt((entry.Item1 == entry.Item2 ? 2.0 : 1) / Draws),
                    "covariance",
                    errors: 4.8
                )
        );
    }

    [Theory]
    [InlineData("mask", Preconditioner.Jacobi)]
    [InlineData("graph", Preconditioner.Multigrid)]
    [InlineData("second order", Preconditioner.Auto)]
    public void EigenvaluesAndLogDeterminantsAreWithinTheirStatedErrors(string kind, Preconditioner preconditioner)
    {
        var (matrix, dense) = Matrices(kind, 3);
        using var solver = new KrylovSolver(matrix, OnCpu with { Preconditioner = preconditioner });
        var values = dense.Evd(Symmetricity.Symmetric).D.Diagonal();

        var ((least, greatest), quadrature, chebyshev) = (
            solver.ExtremeEigenvalues(),
            solver.LogDeterminant(400),
            solver.LogDeterminant(400, LogDeterminantMethod.Chebyshev)
        );

        Check.WithinErrors(values.Minimum(), least.Value, least.Error + 1e-10, "least", errors: 1);
        Check.WithinErrors(values.Maximum(), greatest.Value, greatest.Error + 1e-10, "greatest", errors: 1);
        Check.Close([values.Minimum(), values.Maximum()], [least.Value, greatest.Value], 1e-4);
        Check.WithinErrors(values.Sum(Math.Log), quadrature.Value, quadrature.Error, "ln |Q|");
        double[] standardised =
        [
            .. Enumerable
                .Range(2, 30)
                .Select(seed => solver.LogDeterminant(20, seed: (ulong)seed))
                .Select(one => (one.Value - values.Sum(Math.Log)) / one.Error),
        ];
        Check.WithinErrors(1, Vectors.Norm(standardised) / Math.Sqrt(30), Math.Sqrt(0.6 / 30), "the errors' own size");

        // The two methods take the same probes.
        Check.Close(quadrature.Value, chebyshev.Value, 1e-6);
    }

    [Fact]
    public void MultigridsIterationsHardlyGrowWithThePrecisionOrTheSize()
    {
        int[] iterations = [.. new[] { (Side: 16, Kappa: 1.0), (16, 3000), (48, 3000) }.Select(setting =>
        {
            int count = setting.Side * setting.Side * setting.Side;
            var mask = new Image(new(setting.Side, setting.Side, setting.Side), Enumerable.Repeat(1f, count).ToArray());
            using var solver = new KrylovSolver(PrecisionMatrix.OnMask(mask, setting.Kappa, Enumerable.Repeat(0.007, count)), OnCpu);
            solver.Draw(1);
            return solver.Iterations;
        })];

        Assert.All(iterations, count => Assert.InRange(count, 1, 26));
    }

    [Fact]
    public void WhatCannotBeSolvedIsReported()
    {
        using var hurried = new KrylovSolver(
            Matrices("graph", 100).Matrix,
            OnCpu with
            {
                MostIterations = 4,
                Preconditioner = Preconditioner.Jacobi,
            }
        );
        using var indefinite = new KrylovSolver(PrecisionMatrix.FromTriangle(2, [(0, 0, 1), (1, 1, 1), (0, 1, 2)]), OnCpu);

        Assert.Contains("in 4 iterations", Assert.Throws<NotConvergedException>(() => hurried.Draw(1)).Message, StringComparison.Ordinal);
        Assert.Throws<NotConvergedException>(() => hurried.Draw(1, GaussianMethod.Lanczos));
        Assert.Contains(
            "not positive definite",
            Assert.Throws<NotConvergedException>(() => indefinite.Solve([1, -3])).Message,
            StringComparison.Ordinal
        );
        Assert.Throws<NotConvergedException>(() => indefinite.LogDeterminant());
        Check.Refused(() => indefinite.Draw(1, GaussianMethod.Perturbation), "diagonally dominant");
        Check.Refused(() => hurried.Solve([1]), "60 finite numbers");
        Check.Refused(() => PrecisionMatrix.FromTriangle(2, [(0, 1, 1), (1, 0, 1)]), "one triangle");
    }

    private static (PrecisionMatrix Matrix, Matrix<double> Dense) Matrices(string kind, double kappa)
    {
        var structure = kind == "second order" ? Lattice.Laplacian().Gram() : Lattice.Laplacian();
        var dense = kappa * structure.ToMathNet() + CreateMatrix.DenseOfDiagonalArray(Weights);
        return (
            kind switch
            {
                "mask" => PrecisionMatrix.OnMask(new(new(10, 6, 1), Enumerable.Repeat(1f, Size).ToArray()), kappa, Weights),
                "graph" => PrecisionMatrix.OnGraph(Lattice, kappa, Weights),
                _ => PrecisionMatrix.FromTriangle(
                    Size,
                    dense.EnumerateIndexed().Where(entry => entry.Item1 <= entry.Item2 && entry.Item3 != 0)
                ),
            },
            dense
        );
    }
}
