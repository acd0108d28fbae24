using MathNet.Numerics;
using static Tessera.Tests.CalibrationOfPoints;
using static Tessera.Tests.Sample;

namespace Tessera.Tests;

/// <summary>The kernels of dense designs, Gaussian processes and ordinal responses.</summary>
internal static class PointKernelChecks
{
    [KernelCheck]
    public static void DenseDesignProducts(Device device, Workspace memory)
    {
        const int Rows = 7, Size = 10, Lanes = 2;
        Matrix z = Normals(Rows, Size, 1), weights = Normals(Rows, Lanes, 2);
        var cholesky = new SparseCholesky(memory, SparseMatrix.Full(Size));
        var design = new DenseDesign(
            memory,
            new([new(SparseMatrix.Identity(Rows), z)]),
            [.. Enumerable.Range(0, Size).Reverse()],
            cholesky
        );
        var before = Normals(cholesky.Slots, Lanes, 3);
        DeviceMatrix values = memory.Upload(before), variances = memory.Matrix(Rows, Lanes);

        design.Variances(values, variances);
        design.AddCrossProducts(memory.Upload(weights), values);

        Check.Elements(device, variances, (i, lane) => Sum(Size, a => Sum(Size, b => z[i, a] * z[i, b] * before[Slot(a, b), lane])));
        var after = device.Read(values);
        foreach (
            var (a, b, lane) in from a in Enumerable.Range(0, Size)
                                from b in Enumerable.Range(0, Size)
                                from lane in Enumerable.Range(0, Lanes)
                                select (a, b, lane)
        )
        {
            Check.Close(before[Slot(a, b), lane] + Sum(Rows, i => z[i, a] * z[i, b] * weights[i, lane]), after[Slot(a, b), lane]);
        }

        int Slot(int a, int b) => cholesky.Layout.Slot(Size - 1 - a, Size - 1 - b);
    }

    [KernelCheck]
    public static void MaternCovariances(Device device, Workspace memory)
    {
        const int Size = 5, Lanes = 2;
        Matrix sites = Normals(2, Size, 1), theta = Normals(Lanes, 2, 2), x = Normals(Size, Lanes, 3);
        var outer = new SparseCholesky(memory, SparseMatrix.Full(Size));
        foreach (double nu in new[] { 0.5, 1.5, 2.5 })
        {
            var process = new MaternPrecision(memory, new(new(nu), sites), 0, outer, [4, 3, 2, 1, 0]);
            DeviceMatrix precision = memory.Matrix(process.Slots, Lanes),
                product = memory.Matrix(Size, Lanes),
                between = memory.Matrix(Size, Size);
            var halves = memory.Vector(Lanes);
            var settings = memory.Upload(Matrix.Build(2, Lanes, (k, lane) => Math.Exp(theta[lane, k])));

            process.Invert(settings, new(memory, [process], Lanes), precision, halves);
            process.Subtract(precision, memory.Upload(x), product);
            device.Run(new MaternBetween(new(nu), 0.7, memory.Upload(sites), memory.Upload(sites), between));

            Check.Close(Plain(0.7).ToRowMajorArray(), device.Read(between).Values);
            for (int lane = 0; lane < Lanes; lane++)
            {
                var covariance = (Plain(Math.Exp(theta[lane, 1])) / Math.Exp(theta[lane, 0])).Cholesky();
                Check.Close(-covariance.DeterminantLn / 2, device.Read(halves).Values[lane], 1e-9);
                Check.Close(
                    -covariance.Solve(MathNet.Numerics.LinearAlgebra.CreateVector.DenseOfEnumerable(x.Column(lane).Reverse())),
                    device.Read(product).Column(lane).Reverse(),
                    1e-8
                );
            }

            MathNet.Numerics.LinearAlgebra.Matrix<double> Plain(double range) =>
                Correlations(sites.Row(0).ToArray(), sites.Row(1).ToArray(), range, nu);
        }
    }

    [KernelCheck]
    public static void OrdinalRows(Device device, Workspace memory)
    {
        const int Rows = 4, Draws = 3;
        double[] values = [1, 2, 5], y = [5, 1, 2, 0], offset = [0.1, -0.2, 0.3, 0];
        Matrix linear = Normals(Rows, Draws, 1), cuts = Matrix.Build(2, Draws, (k, s) => k * (1 + s) - 0.5);
        var scores = new OrdinalDraws(memory, values, memory.Upload(cuts)).Scores;
        var block = new PointwiseArguments(
            new Observations(y, [1, 1, 1, 0], offset).Upload(memory),
            memory.Upload(cuts),
            0,
            memory.Upload(linear),
            Block(),
            Block(),
            Block()
        );

        device.Run(new OrdinalValues(block, scores, chosen: 0));
        Check.Elements(device, block.Rate, (i, s) => Sum(3, k => values[k] * Probability(k, s, linear[i, s])));
        Check.Elements(device, block.Mean, (i, s) => Sum(3, k => values[k] * Probability(k, s, linear[i, s] + offset[i])));
        Check.Elements(
            device,
            block.LogDensity,
            (i, s) => i == 3 ? 0 : Math.Log(Probability(Array.IndexOf(values, y[i]), s, linear[i, s] + offset[i]))
        );
        device.Run(new OrdinalValues(block, scores, chosen: 2));
        Check.Elements(device, block.Mean, (i, s) => Probability(1, s, linear[i, s] + offset[i]));

        // A gap between cuts, where three responses lie; it is never averaged over.
        var expansion = memory.Matrix(3, 2);
        Family.Ordinal.Likelihood.Linearise(
            device,
            new(
                new Observations([-1, -1], [3, 3], [0, 0]).Upload(memory),
                memory.Upload(Matrix.FromRows([0.4, -0.4], [1, 1])),
                expansion,
                0
            )
        );
        double grown = Math.Exp(0.4);
        Check.Close([3 * Math.Log(1 - 1 / grown), 3 / (grown - 1), 3 * grown / Math.Pow(grown - 1, 2)], device.Read(expansion).Column(0));
        Assert.Equal(double.NegativeInfinity, device.Read(expansion)[0, 1]);

        DeviceMatrix Block() => memory.Matrix(Rows, Draws);

        double Probability(int k, int s, double eta) =>
            (k == 2 ? 1 : SpecialFunctions.Logistic(cuts[k, s] - eta)) - (k == 0 ? 0 : SpecialFunctions.Logistic(cuts[k - 1, s] - eta));
    }

    [KernelCheck]
    public static void EveryFunctionOfACustomDensityIsDifferentiated(Device device, Workspace memory)
    {
        double[] eta = [-1.2, -0.3, 0.4, 1.5];
        var result = memory.Matrix(3, eta.Length);
        new CustomFamily<Everything>("everything", "identity").Likelihood.Linearise(
            device,
            new(
                new Observations([0, 0, 0, 0], [2, 2, 2, 2], new double[4]).Upload(memory),
                memory.Upload(Matrix.FromRows(eta, new double[4])),
                result,
                Math.Log(3)
            )
        );

        Check.Elements(
            device,
            result,
            (part, i) =>
                part == 0 ? Plain(eta[i])
                : part == 1 ? (Plain(eta[i] + 1e-4) - Plain(eta[i] - 1e-4)) / 2e-4
                : (2 * Plain(eta[i]) - Plain(eta[i] + 1e-4) - Plain(eta[i] - 1e-4)) / 1e-8,
            1e-5
        );

        static double Plain(double x) =>
            Math.Log(MathNet.Numerics.Distributions.Normal.CDF(0, 1, x * x))
            + SpecialFunctions.GammaLn(Math.Exp(x))
            - 9 * x * x
            + (x < 0 ? Math.Sqrt(3 + x) : Math.Log(1 + x)) / Math.Log(2 + x * x);
    }

    internal readonly struct Everything : ICustomDistribution
    {
        public static T LogDensity<T>(T y, T eta, T dispersion, T trials) where T : struct, IReal<T> =>
            T.LogNormalCdf(eta * eta) + T.LogGamma(T.Exp(eta)) + -eta * eta * 9 - T.Sqrt(y) + T.LogGamma(trials)
            + T.IfLess(eta, 0, T.Sqrt(dispersion + eta), T.Log1P(eta)) / T.Log(trials + eta * eta);

        public static double Draw(Random random, double mean, double dispersion, double trials) => throw new NotSupportedException();
    }
}
