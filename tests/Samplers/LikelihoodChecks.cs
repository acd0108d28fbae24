using static Tessera.Tests.Sample;

namespace Tessera.Tests;

/// <summary>The kernels that take a family's density, each with every family. Derivatives are by differences.</summary>
internal static class LikelihoodChecks
{
    private const double Step = 1e-4;

    /// <summary>
    /// One family for each density. A device that compiles each kernel at run time takes a different few for each kernel, unless it is
    /// being checked thoroughly: <see cref="CompoundChecks"/> gives it every density.
    /// </summary>
    public static IEnumerable<Family> Families(Device device, int turn)
    {
        const int Turns = 6;
        var all = Family.Named.Append(PlainFamily.Custom).DistinctBy(family => family.Likelihood.GetType());
        return TestDevices.TakesEveryCase(device) ? all : all.Where((_, k) => k % Turns == turn);
    }

    [KernelCheck]
    public static void FusedProjection(Device device, Workspace memory)
    {
        // Two blocks of observations, the second partial; two tiles of points; coefficients not a multiple of three.
        const int Rows = 205, Size = 4, Points = 5;
        Matrix design = Normals(Rows, Size, 1), u = Normals(Points, Size, 2);
        Vectors.Scale(u.Values, 0.3);
        var scalars = Matrix.Build(Points, Scalars.Count, (point, j) => j == Scalars.Dispersion ? 2 + point : Math.Log(2 + point));
        foreach (var family in Families(device, turn: 0))
        {
            var data = Observe(family, Rows);
            var projector = device.Cut.IsForThreads
                ? new RowProjector(memory, family.Likelihood, data, memory.Upload(design), mostPredictors: 128 * Points)
                : Projector.Of(memory, family.Likelihood, data, memory.Upload(design));
            var batch = projector.Prepare(memory, memory.Upload(u), memory.Upload(scalars), withGradient: true);
            var gradient = memory.Matrix(Points, Size);
            batch.Gradient(gradient);

            var sums = device.Read(batch.Sums);
            Check.Close(
                Enumerable.Range(0, Points).Select(point => Sum(Rows, i => Plain(family, data, i, Eta(point, i), 2 + point))),
                Enumerable.Range(0, Points).Select(point => sums.Row(point).ToArray().Sum())
            );
            Check.Elements(
                device,
                gradient,
                (point, k) => Sum(Rows, i => design[i, k] * Score(family, data, i, Eta(point, i), 2 + point)),
                1e-5
            );

            double Eta(int point, int i) => data.Offset[i] + Vectors.Dot(design.Row(i), u.Row(point));
        }
    }

    [KernelCheck]
    public static void Linearisations(Device device, Workspace memory)
    {
        const int Rows = 11;
        var predictor = Matrix.FromRows(Normals(Rows, 1), [.. Enumerable.Range(0, Rows).Select(i => 0.05 * i)]);
        foreach (var family in Families(device, turn: 1))
        {
            var data = Observe(family, Rows);
            var result = memory.Matrix(3, Rows);
            family.Likelihood.Linearise(device, new(data.Upload(memory), memory.Upload(predictor), result, Math.Log(3)));
            Check.Elements(device, result, (part, i) => Average(i, eta => part switch
            {
                0 => Plain(family, data, i, eta, 3),
                1 => Score(family, data, i, eta, 3),
                _ => Curvature(family, data, i, eta, 3),
            }), 1e-5);
        }

        double Average(int i, Func<double, double> f) =>
            (
                4 * f(predictor[0, i])
                + f(predictor[0, i] - Math.Sqrt(3 * predictor[1, i]))
                + f(predictor[0, i] + Math.Sqrt(3 * predictor[1, i]))
            ) / 6;
    }

    [KernelCheck]
    public static void LikelihoodsOfColumns(Device device, Workspace memory)
    {
        const int Rows = 5, Lanes = 3;
        var linear = Normals(Rows, Lanes, 1);
        var dispersions = Matrix.Build(2, Lanes, (part, lane) => part == 0 ? 2 + lane : Math.Log(2 + lane));
        foreach (var family in Families(device, turn: 2))
        {
            var (data, none) = (Observe(family, Rows), memory.Matrix(0, Lanes));
            var batch = new ColumnArguments(
                data.Upload(memory),
                memory.Upload(dispersions),
                memory.Upload(linear),
                none,
                Block(),
                Block(),
                none
            );
            family.Likelihood.Columns(device, batch);
            Check.Elements(device, batch.Density, (i, lane) => Plain(family, data, i, linear[i, lane] + data.Offset[i], 2 + lane));
            Check.Elements(device, batch.Slope, (i, lane) => Score(family, data, i, linear[i, lane] + data.Offset[i], 2 + lane), 1e-6);

            batch = batch with { Variance = memory.Upload(Matrix.Build(Rows, Lanes, (_, _) => 0.03)), Curvature = Block() };
            family.Likelihood.Columns(device, batch);
            Check.Elements(device, batch.Curvature, (i, lane) => Averaged(Curvature, i, lane), 1e-5);
            Check.Elements(
                device,
                batch.Slope,
                (i, lane) => Averaged(Score, i, lane) + Averaged(Curvature, i, lane) * linear[i, lane],
                1e-5
            );

            double Averaged(Func<Family, Observations, int, double, double, double> f, int i, int lane) =>
                new[] { -0.3, 0, 0, 0, 0, 0.3 }.Average(shift => f(family, data, i, linear[i, lane] + data.Offset[i] + shift, 2 + lane));
        }

        DeviceMatrix Block() => memory.Matrix(Rows, Lanes);
    }

    [KernelCheck]
    public static void PointwiseValues(Device device, Workspace memory)
    {
        const int First = 2, Rows = 3, Draws = 10;
        var linear = Normals(Rows, Draws, 1);
        var dispersions = Matrix.Build(2, Draws, (part, draw) => part == 0 ? 1 + draw : Math.Log(1 + draw));
        foreach (var family in Families(device, turn: 3))
        {
            var data = Observe(family, First + Rows);
            var block = new PointwiseArguments(
                data.Upload(memory), memory.Upload(dispersions), First, memory.Upload(linear), Block(), Block(), Block());
            family.Likelihood.Pointwise(device, default, block, memory.Matrix(0, Draws));
            Check.Elements(device, block.Rate, (i, s) => Mean(family, linear[i, s], 1 + s));
            Check.Elements(device, block.Mean, (i, s) => Mean(family, linear[i, s] + data.Offset[First + i], 1 + s));
            Check.Elements(
                device,
                block.LogDensity,
                (i, s) => Plain(family, data, First + i, linear[i, s] + data.Offset[First + i], 1 + s)
            );
        }

        DeviceMatrix Block() => memory.Matrix(Rows, Draws);
    }

    /// <summary>Against a fine grid, from normals that are narrow beside the likelihood to ones that are wide.</summary>
    [KernelCheck]
    public static void DensitiesIntegratedOverANormal(Device device, Workspace memory)
    {
        const int Rows = 3, Draws = 3, Nodes = 3000;
        var means = Normals(Rows, Draws, 1);
        var variances = Matrix.Build(Rows, Draws, (_, draw) => Math.Pow(10, draw - 2));
        var dispersions = Matrix.Build(2, Draws, (part, _) => part == 0 ? 3 : Math.Log(3));
        foreach (var family in Families(device, turn: 4))
        {
            var data = Observe(family, Rows);
            var result = memory.Matrix(Rows, Draws);
            family.Likelihood.Integrate(
                device,
                new(data.Upload(memory), memory.Upload(dispersions), memory.Vector(Rows), memory.Upload(means), memory.Upload(variances),
                    result));
            Check.Elements(device, result, (i, draw) => Math.Log(Sum(Nodes, node => Weighted(i, draw, node))), 1e-3);

            double Weighted(int i, int draw, int node)
            {
                double z = 14.0 * (node + 0.5) / Nodes - 7;
                double eta = data.Offset[i] + means[i, draw] + z * Math.Sqrt(variances[i, draw]);
                double density = Math.Exp(Plain(family, data, i, eta, 3) - z * z / 2 - Normal.LogRootTwoPi);
                return double.IsNaN(density) ? 0 : density * 14 / Nodes;
            }
        }
    }

    [KernelCheck]
    public static void CavityDistributions(Device device, Workspace memory)
    {
        Matrix slopes = Normals(4, 3, 1), weights = Positive(4, 3, 2), means = Normals(4, 3, 3), precisions = Positive(4, 3, 4);
        var variance = Matrix.Build(4, 3, (i, j) => 1 / (precisions[i, j] + weights[i, j]));
        var mean = memory.Upload(Matrix.Build(4, 3, (i, j) => variance[i, j] * (precisions[i, j] * means[i, j] + slopes[i, j])));
        var variances = memory.Upload(variance);
        device.Run(new RemoveSites(memory.Upload(slopes), memory.Upload(weights), mean, variances));
        Check.Elements(device, mean, (i, j) => means[i, j]);
        Check.Elements(device, variances, (i, j) => 1 / precisions[i, j]);
    }

    [KernelCheck]
    public static void RowStatistics(Device device, Workspace memory)
    {
        var values = Normals(3, 21, 1);
        Vectors.AddScaled(values.Row(2), -2000, [.. Enumerable.Repeat(1.0, 21)]);
        DeviceMatrix moments = memory.Matrix(3, RowMoments.Count), sums = memory.Matrix(3, 2);
        device.Run(new RowMoments(memory.Upload(values), threshold: -0.5, moments));
        device.Run(new RowLogSums(memory.Upload(values), sums));
        Check.Elements(device, moments, (i, part) => part switch
        {
            RowMoments.Mean => values.Row(i).ToArray().Average(),
            RowMoments.Sd => MathNet.Numerics.Statistics.Statistics.StandardDeviation(values.Row(i).ToArray()),
            _ => Sum(21, j => values[i, j] > -0.5 ? 1 : 0) / 21,
        });
        Check.Elements(device, sums, (i, part) =>
            (1 - 2 * part) * values[i, 0] + Math.Log(Sum(21, j => Math.Exp((1 - 2 * part) * (values[i, j] - values[i, 0])))));
    }

    /// <summary>
    /// What a family's plain kernels leave out of its log density. For Tweedie's, that is all but the exponential family's part.
    /// </summary>
    public static double LeftOut(Family family, double y, double trials, double dispersion) => family == Family.Tweedie
        ? PlainFamily.Of(family).LogLikelihood(y, eta: 0, trials, dispersion) - dispersion * (y / (1 - trials) - 1 / (2 - trials))
        : family.LogConstant(y, trials);

    /// <summary>Data that the family could have made. Row 3 is unobserved.</summary>
    private static Observations Observe(Family family, int rows)
    {
        var (plain, random) = (PlainFamily.Of(family), new Random(7));
        double[] trials =
        [
            .. Enumerable
                .Range(0, rows)
                .Select(i =>
                    i == 3 ? 0
                    : family is BinomialFamily and not OrdinalFamily ? 1.0 + i % 5
                    : family.StartingShape ?? 1
                ),
        ];
        return new(
            [.. trials.Select(count => count == 0 ? 0 : plain.Draw(random, plain.InverseLink(0.4), count, 3))],
            trials,
            Array.ConvertAll(Normals(rows, 8), x => x / 4));
    }

    private static double Mean(Family family, double eta, double dispersion)
    {
        double factor = family == Family.Weibull ? MathNet.Numerics.SpecialFunctions.Gamma(1 + 1 / dispersion) : 1;
        return PlainFamily.Of(family).InverseLink(eta) * (family == Family.Lognormal ? Math.Exp(0.5 / dispersion) : factor);
    }

    private static double Plain(Family family, Observations data, int i, double eta, double dispersion) => data.Trials[i] == 0
        ? 0
        : PlainFamily.Of(family)
            .LogLikelihood(data.Y[i], eta, data.Trials[i], dispersion) - LeftOut(family, data.Y[i], data.Trials[i], dispersion);

    private static double Score(Family family, Observations data, int i, double eta, double dispersion) =>
        (Plain(family, data, i, eta + Step, dispersion) - Plain(family, data, i, eta - Step, dispersion)) / (2 * Step);

    private static double Curvature(Family family, Observations data, int i, double eta, double dispersion) =>
        PlainFamily.Of(family) is { Information: { } information } plain && data.Trials[i] > 0
            ? information(plain.InverseLink(eta), data.Trials[i], dispersion)
            : (Score(family, data, i, eta - Step, dispersion) - Score(family, data, i, eta + Step, dispersion)) / (2 * Step);
}
