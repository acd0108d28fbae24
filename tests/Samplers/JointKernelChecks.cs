using static Tessera.Tests.Sample;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Tessera.Tests;

/// <summary>The kernels of joint models, against dense algebra.</summary>
internal static class JointKernelChecks
{
    private const int Lanes = 2;

    /// <summary>A square with a chord and a tail, a plain square, and an island.</summary>
    private static readonly Graph Map = new(
        [.. Enumerable.Range(0, 10).Select(node => $"{node}")],
        [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (3, 4), (5, 6), (6, 7), (7, 8), (8, 5)]
    );

    [KernelCheck]
    public static void NarrowProducts(Device device, Workspace memory)
    {
        Matrix left = Normals(14, 13, 1), right = Normals(14, 3, 2), old = Normals(13, 3, 3);
        var target = memory.Upload(old);
        device.Multiply(Operand.Transposed(memory.Upload(left)), memory.Upload(right), target, scale: 2, keep: -1);
        Check.Elements(device, target, (i, j) => 2 * Sum(14, k => left[k, i] * right[k, j]) - old[i, j]);
    }

    [KernelCheck]
    public static void CliquesTakeTheirTargetsInTurn(Device device, Workspace memory)
    {
        var cover = new CliqueCover(Map.Adjacency());
        var (sweep, entries) = (new CliqueSweep(memory, cover, Lanes, longestStage: 3000), cover.Pattern.Entries().ToList());
        var scale = memory.Upload(Matrix.Build(entries.Count, Lanes, (e, lane) => Start(entries[e].Row, entries[e].Column, lane)));
        var (precision, random) = (memory.Upload(device.Read(scale)), new RandomStream(1, 2, 3));

        device.Run(
            new DrawInverseWisharts(
                sweep.Cliques,
                3.5,
                random,
                scale,
                memory.Matrix(sweep.Targets.Rows, Lanes),
                memory.Matrix(sweep.Targets.Rows, Lanes),
                sweep.Targets
            )
        );
        sweep.Run(precision);

        Assert.Equal(
            [
                [0, 1, 2],
                [0, 2, 3],
                [3, 4],
                [5, 6],
                [5, 8],
                [6, 7],
                [7, 8],
                [9],
            ],
            cover.Cliques.Select(clique => clique.Order().ToArray()).OrderBy(clique => string.Concat(clique))
        );
        for (int lane = 0; lane < Lanes; lane++)
        {
            var (plain, corner, furthest) = (
                Dense.Build.Dense(10, 10, (i, j) => i == j || Map.Neighbours(i).Contains(j) ? Start(i, j, lane) : 0),
                0,
                0.0
            );
            foreach (int[] clique in cover.Cliques)
            {
                int size = clique.Length;
                var pick = Dense.Build.Dense(size, 10, (a, node) => clique[a] == node ? 1 : 0);
                var bartlett = Dense.Build.Dense(
                    size,
                    size,
                    (i, j) =>
                        j > i ? 0
                        : j < i ? PortableLane.First(random.Normal<PortableLane>(corner + i * size + j, lane))
                        : Math.Sqrt(
                            2 * PortableLane.First(random.Gamma<PortableLane>((3.5 + size - 1 - i) / 2, corner + i * size + j, lane))
                        )
                );
                var root =
                    Dense.Build.Dense(size, size, (i, j) => Start(clique[i], clique[j], lane)).Cholesky().Factor.Inverse().Transpose()
                    * bartlett;
                Dense wishart = root.TransposeAndMultiply(root),
                    current = pick * plain.Inverse() * pick.Transpose();
                plain += pick.Transpose() * (wishart - current.Inverse()) * pick;
                (corner, furthest) = (corner + size * size, Math.Max(furthest, (wishart.Inverse() - current).Enumerate().Max(Math.Abs)));
            }

            Check.Close(entries.Select(entry => plain[entry.Row, entry.Column]), device.Read(precision).Column(lane), 1e-9);
            Check.Close([plain.Cholesky().DeterminantLn, furthest], device.Read(sweep.Results).Column(lane), 1e-9);
        }

        static double Start(int i, int j, int lane) => i == j ? 4 + lane + i / 5.0 : Math.Sin(i + j + lane);
    }

    [KernelCheck]
    public static void KroneckerOperators(Device device, Workspace memory)
    {
        const int Nodes = 10, Fields = 3;
        var pattern = new CliqueCover(Map.Adjacency()).Pattern;
        var (precision, entries) = (new KroneckerPrecision(memory, pattern, Fields, Lanes), pattern.Entries().ToList());
        device.Write(
            Matrix.Build(entries.Count, Lanes, (e, lane) => Spatial(lane)[entries[e].Row, entries[e].Column]).Values,
            precision.Parts.Spatial
        );
        device.Write(
            Matrix.Build(3 * Fields * Fields, Lanes, (k, lane) => Between(k / 9, lane)[k / 3 % 3, k % 3]).Values,
            precision.Parts.Couplings
        );
        Matrix u = Normals(Nodes * Fields, Lanes, 1),
            push = Normals(Nodes * Fields, Lanes, 2),
            extra = Matrix.Build(Nodes * Fields, 1, (i, _) => i / 7.0);
        DeviceMatrix fields = memory.Upload(u),
            product = memory.Matrix(u.Rows, Lanes),
            scales = memory.Matrix(entries.Count, Lanes);
        DeviceMatrix factors = memory.Matrix(6 * Nodes, Lanes),
            momentum = memory.Upload(push),
            moved = memory.Upload(u);

        precision.Apply(fields, product);
        var crossProducts = precision.CrossProducts(fields);
        device.Run(new CrossNodes(precision.Parts, fields, precision.Parts.Spatial, scales));
        device.Run(new FactorNodeBlocks(precision.Parts, memory.Upload(extra), factors));
        device.Run(new KickAndDrift(factors, Nodes, memory.Upload(u), momentum, moved, kick: 0.3, drift: 0.7));

        for (int lane = 0; lane < Lanes; lane++)
        {
            Dense diagonal = Dense.Build.DenseOfDiagonalVector(Spatial(lane).Diagonal()),
                columns = Dense.Build.DenseOfColumnMajor(Nodes, Fields, u.Column(lane));
            Dense[] parts = [diagonal, Dense.Build.DenseIdentity(Nodes), Spatial(lane) - diagonal];
            Dense[] expanded = [.. parts.Select((part, m) => Between(m, lane).KroneckerProduct(part))];
            var x = u.ToMathNet().Column(lane);
            Check.Close((expanded[0] + expanded[1] + expanded[2]) * x, device.Read(product).Column(lane));
            Check.Close(
                parts.SelectMany(part => (columns.Transpose() * part * columns).ToRowMajorArray()),
                device.Read(crossProducts).Column(lane)
            );
            Check.Close(
                entries.Select(entry => (Spatial(lane) + columns * Between(0, lane) * columns.Transpose())[entry.Row, entry.Column]),
                device.Read(scales).Column(lane)
            );
            var whitener = (expanded[0] + expanded[1] + Dense.Build.DenseOfDiagonalArray(extra.Values)).Cholesky().Factor.Inverse();
            var kicked = push.ToMathNet().Column(lane) + 0.3 * whitener * x;
            Check.Close(kicked, device.Read(momentum).Column(lane));
            Check.Close(x + 0.7 * whitener.Transpose() * kicked, device.Read(moved).Column(lane));
        }

        static Dense Spatial(int lane) =>
            Dense.Build.Dense(
                Nodes,
                Nodes,
                (i, j) =>
                    i == j ? 1 + lane + i / 3.0
                    : Map.Neighbours(i).Contains(j) ? Math.Cos(i + j + lane)
                    : 0
            );

        static Dense Between(int part, int lane) =>
            Dense.Build.Dense(Fields, Fields, (j, k) => j == k ? 3 + j : Math.Sin(j + k + part + lane));
    }

    [KernelCheck]
    public static void CountsWithExtraZeros(Device device, Workspace memory)
    {
        const int Rows = 4;
        const double Step = 1e-4;
        double[] y = [0, 3, 0, 1], offset = [0.2, 1, 2, -9];
        var linear = Normals(3 * Rows, Lanes, 1);
        foreach (var family in new[] { Family.HurdlePoisson, Family.ZeroInflatedPoisson })
        {
            var data = new Observations([.. y, .. y], [.. Enumerable.Repeat(1.0, 2 * Rows)], [.. offset, .. new double[Rows]]).Upload(
                memory
            );
            var batch = new ColumnArguments(data, Block(2), memory.Upload(linear), Block(0), Block(Rows), Block(3 * Rows), Block(3 * Rows));
            var values = new PointwiseArguments(data, Block(2), 0, batch.Linear.SliceRows(0, Rows), Block(Rows), Block(Rows), Block(Rows));
            var form = new RowForm(family.Zeros);
            var further = memory.Upload(linear).SliceRows(Rows, 2 * Rows);
            var zeros = further.SliceRows(Rows, Rows);

            family.Likelihood.Columns(device, form, batch);
            var (sites, curvatures) = (device.Read(batch.Slope), device.Read(batch.Curvature));
            family.Likelihood.Columns(device, form, batch with { Curvature = Block(0) });
            family.Likelihood.Pointwise(device, form, values, further);

            Check.Elements(device, batch.Density, (i, lane) => Log(y[i], i, lane, 0) - family.LogConstant(y[i], 1), 1e-9);
            Check.Close(device.Read(batch.Density).Values, device.Read(values.LogDensity).Values);
            Check.Elements(device, batch.Slope, (i, lane) => i < 2 * Rows ? Score(y[i % Rows], i, lane) : 0, 1e-6);
            Check.Elements(device, batch.Slope, (i, lane) => sites[i, lane] - curvatures[i, lane] * linear[i, lane], 1e-9);
            Check.Close(Matrix.Build(3 * Rows, Lanes, Curvature).Values, curvatures.Values, 1e-5);

            // An average over small variances is the density plus half of each times its second derivative.
            var variances = memory.Upload(Matrix.Build(3 * Rows, Lanes, (i, _) => i < Rows ? 1e-5 : 2e-5));
            family.Likelihood.Columns(device, form, batch with { Variance = variances });
            Check.Elements(
                device,
                batch.Density,
                (i, lane) =>
                    Log(y[i], i, lane, 0) - family.LogConstant(y[i], 1) - 0.5e-5 * Bend(y[i], i, lane) - 1e-5 * Bend(y[i], Rows + i, lane),
                1e-8);

            Check.Elements(device, values.Mean, (i, lane) => Expected(i, lane, count => count), 1e-9);
            Check.Elements(device, values.Rate, (i, lane) => Expected(i, lane, count => count) / Math.Exp(offset[i]), 1e-8);
            Check.Elements(device, zeros, (i, lane) => Math.Exp(Log(0, i, lane, 0)));

            // Row i of the predictors is nudged, whichever of the two it is.
            double Log(double count, int i, int lane, double nudge) =>
                Math.Log(
                    1e-300
                        + PlainFamily.TwoPart(
                            family,
                            count,
                            linear[i % Rows, lane] + offset[i % Rows] + (i < Rows ? nudge : 0),
                            linear[Rows + i % Rows, lane] + (i < Rows ? 0 : nudge)
                        )
                );

            double Score(double count, int i, int lane) => (Log(count, i, lane, Step) - Log(count, i, lane, -Step)) / (2 * Step);

            double Bend(double count, int i, int lane) =>
                (2 * Log(count, i, lane, 0) - Log(count, i, lane, Step) - Log(count, i, lane, -Step)) / (Step * Step);

            // Fisher's information about a zero, and the truncated count's own curvature where there is one.
            double Curvature(int i, int lane)
            {
                int row = i % Rows;
                double zero = Math.Exp(Log(0, row, lane, 0));
                double[] slopes = [Score(0, row, lane), Score(0, Rows + row, lane)];
                double across = zero / (1 - zero) * slopes[0] * slopes[1];
                if (i >= 2 * Rows)
                {
                    return across;
                }

                double lambda = Math.Exp(linear[row, lane] + offset[row]);
                double mean = lambda / -double.ExpM1(-lambda);
                double ofCount = i < Rows && y[row] > 0 ? mean * (1 + lambda - mean) : 0;
                return zero / (1 - zero) * slopes[i / Rows] * slopes[i / Rows] + ofCount - across;
            }

            double Expected(int i, int lane, Func<double, double> of) => Sum(200, count => Math.Exp(Log(count, i, lane, 0)) * of(count));
        }

        DeviceMatrix Block(int rows) => memory.Matrix(rows, Lanes);
    }
}
