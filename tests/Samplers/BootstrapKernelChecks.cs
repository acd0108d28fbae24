using MathNet.Numerics.LinearAlgebra;
using static Tessera.Tests.Sample;

namespace Tessera.Tests;

/// <summary>The kernels of covariance selection and of the bootstraps.</summary>
internal static class BootstrapKernelChecks
{
    [KernelCheck]
    public static void ProportionalScalingOfAFourCycle(Device _, Workspace memory)
    {
        double[] rhos = [0.3, 0.8];
        var cover = new CliqueCover(Graph.Lattice(2, 2).Adjacency());
        var entries = cover.Pattern.Entries().ToList();

        var values = new ProportionalScaling(memory, cover, rhos.Length)
            .Solve(Matrix.Build(entries.Count, 2, (k, lane) => entries[k].Row == entries[k].Column ? 1 : rhos[lane]), default)!
            .Value.Values;

        // Opposite corners have the correlation c that solves c² + c = 2ρ².
        var precisions = Array.ConvertAll(
            rhos,
            rho =>
                CreateMatrix
                    .Dense(
                        4,
                        4,
                        (i, j) =>
                            i == j ? 1
                            : i + j == 3 ? (Math.Sqrt(1 + 8 * rho * rho) - 1) / 2
                            : rho
                    )
                    .Inverse()
        );
        Check.Close(
            Matrix.Build(entries.Count, 2, (k, lane) => precisions[lane][entries[k].Row, entries[k].Column]).Values,
            values.Values,
            1e-7
        );
    }

    [KernelCheck]
    public static void PearsonResiduals(Device device, Workspace memory)
    {
        const int Rows = 5, Lanes = 3;
        Matrix rows = Normals(1, Rows, 1), counts = Normals(Rows, Lanes, 2), linear = Normals(Rows, Lanes, 3);
        DeviceMatrix means = memory.Matrix(Rows, Lanes), errors = memory.Matrix(Rows, Lanes), residuals = memory.Matrix(Rows, Lanes);

        device.Run(new CountResiduals(memory.Upload(rows), memory.Upload(counts), memory.Upload(linear), means, errors, residuals));

        Check.Elements(device, means, Mean);
        Check.Elements(device, errors, (i, lane) => counts[i, lane] - Mean(i, lane));
        Check.Elements(device, residuals, (i, lane) => (counts[i, lane] - Mean(i, lane)) / Math.Sqrt(Mean(i, lane)));

        double Mean(int i, int lane) => Math.Exp(rows[0, i] + linear[i, lane]);
    }

    [KernelCheck]
    public static void RestrictedLikelihoods(Device _, Workspace memory)
    {
        const int Size = 20, Lanes = 3, Vectors = 29;
        var pattern = Graph.Lattice(4, 5).Adjacency().Plus(SparseMatrix.Identity(Size));
        Matrix x = Normals(Size, 2, 1),
            residuals = Normals(Vectors, Size, 2),
            s = Normals(Size, Lanes, 3),
            d = Matrix.Build(Size, Lanes, (i, lane) => 1 + i + lane);
        var q = CreateMatrix.Dense(
            Size,
            Size,
            (i, j) =>
                i == j ? 4.0 + i
                : pattern.ColumnsOf(i).Contains(j) ? -1
                : 0
        );

        var actual = new RestrictedLikelihood(memory, new(memory, pattern, Lanes), pattern, x, [.. residuals.Values.Chunk(Size)], Lanes)
            .Evaluate([.. pattern.Entries().Select(entry => q[entry.Row, entry.Column])], q.Cholesky().DeterminantLn, s, d);

        Check.Close(Matrix.Build(Vectors, Lanes, Plain).Values, actual.Values);

        double Plain(int k, int lane)
        {
            var (design, r, covariance) = (
                CreateMatrix.Dense(Size, 2, (i, j) => x[i, j]),
                CreateVector.Dense(residuals.Row(k).ToArray()),
                q.Inverse()
            );
            var precision = covariance.MapIndexed((i, j, value) => s[i, lane] * value * s[j, lane] + (i == j ? d[i, lane] : 0)).Inverse();
            var information = design.Transpose() * precision * design;
            var left = r - design * information.Solve(design.Transpose() * precision * r);
            return (Math.Log(precision.Determinant() / information.Determinant()) - left * precision * left) / 2;
        }
    }

    [KernelCheck]
    public static void AutologisticBounds(Device device, Workspace memory)
    {
        const int Size = 9, Lanes = 10;
        var (adjacency, logOdds, noise) = (Graph.Lattice(3, 3).Adjacency(), Normals(1, Size, 1), Normals(Size, Lanes, 2));
        Matrix least = Matrix.Build(Size, Lanes, (i, lane) => noise[i, lane] > 0.5 ? 1 : 0),
            most = Matrix.Build(Size, Lanes, (i, lane) => noise[i, lane] > -0.5 ? 1 : 0);
        foreach (double strength in new[] { 0.7, -0.7 })
        {
            DeviceMatrix lower = memory.Upload(least), upper = memory.Upload(most);

            device.Run(
                new BoundAutologistic(
                    adjacency.Upload(memory),
                    memory.Upload([0, 2, 4, 6, 8]),
                    memory.Upload(logOdds),
                    strength,
                    new(9, 1, 20),
                    lower,
                    upper
                )
            );

            Check.Elements(device, lower, (i, lane) => i % 2 == 1 ? least[i, lane] : Step(i, lane, strength > 0 ? least : most));
            Check.Elements(device, upper, (i, lane) => i % 2 == 1 ? most[i, lane] : Step(i, lane, strength > 0 ? most : least));

            double Step(int i, int lane, Matrix state) =>
                new PlainRandom(9, 1, 20).Uniforms(i, lane).First
                < 1 / (1 + Math.Exp(-logOdds[0, i] - strength * adjacency.Apply(state.Column(lane))[i]))
                    ? 1
                    : 0;
        }
    }
}
