using static Tessera.Tests.Sample;

namespace Tessera.Tests;

/// <summary>The dense sampler's kernels on arbitrary inputs, against their formulas.</summary>
internal static class DenseKernelChecks
{
    private const int Size = 11, Count = 3;

    private static readonly Matrix Terms = Positive(Whitening.RowCount, Size, 1);
    private static readonly Matrix State = Positive(Count, Scalars.Count, 2);
    private static readonly HyperAxis Across = new(0.5, 0.4, 3), Down = new(-1, 0.2, 2);

    [KernelCheck]
    public static void Colouring(Device device, Workspace memory)
    {
        var z = Normals(Count, Size, 3);
        DeviceMatrix u = memory.Matrix(Count, Size), penalties = memory.Matrix(Count, Size), jacobians = memory.Matrix(Count, Size);
        device.Run(new Colour(Upload(memory), memory.Upload(State), memory.Upload(z), u, penalties, jacobians));
        Check.Elements(device, u, U);
        Check.Elements(
            device,
            penalties,
            (i, j) => State[i, Scalars.Precision] * (Terms[5, j] * U(i, j) - Terms[2, j] * U(i, j) * U(i, j) / 2)
        );
        Check.Elements(device, jacobians, (i, j) => (z[i, j] * z[i, j] - Math.Log(Blend(0, i, j))) / 2);

        double U(int i, int j) => Blend(3, i, j) / Blend(0, i, j) + z[i, j] / Math.Sqrt(Blend(0, i, j));
    }

    [KernelCheck]
    public static void PosteriorSums(Device device, Workspace memory)
    {
        Matrix likelihoods = Normals(Count, 16, 3),
            penalties = Normals(Count, Size, 4),
            jacobians = Normals(Count, Size, 5),
            known = Normals(Count, 2, 6);
        likelihoods[2, 9] = double.NaN;
        var scalars = memory.Upload(State);
        device.Run(new SumPosterior(
            Upload(memory), memory.Upload(likelihoods), memory.Upload(penalties), memory.Upload(jacobians), memory.Upload(known), scalars));
        Check.Elements(device, scalars, (i, j) => j switch
        {
            Scalars.LogPosterior => Posterior(i),
            Scalars.Residual => i == 2 ? SumPosterior.Impossible : Posterior(i) + Sum(Size, k => jacobians[i, k]),
            _ => State[i, j],
        });

        double Posterior(int i) =>
            Sum(16, k => likelihoods[i, k])
            + Sum(Size, k => penalties[i, k])
            - Sum(2, k => known[i, k] * known[i, k]) / 2
            + HyperTerms(State[i, Scalars.LogPrecision], State[i, Scalars.LogDispersion]);
    }

    [KernelCheck]
    public static void HyperparameterTable(Device device, Workspace memory)
    {
        var atCentre = Normals(Down.Cells, 8, 3);
        var table = memory.Matrix(Down.Cells, Across.Cells);
        device.Run(new SurrogateMarginal(Upload(memory), Across, Down, memory.Upload(atCentre), table));
        Check.Elements(device, table, (down, across) =>
        {
            double p = (across + 0.5) / Across.Cells, q = (down + 0.5) / Down.Cells;
            double tau = Math.Exp(At(Across, p)), weight = Weight(At(Down, q));
            return Sum(8, k => atCentre[down, k]) + HyperTerms(At(Across, p), At(Down, q)) + LogStretch(p, q)
                + Sum(Size, j => Math.Pow(Blend(3, j, tau, weight), 2) / Blend(0, j, tau, weight) - Math.Log(Blend(0, j, tau, weight))) / 2;
        });
    }

    [KernelCheck]
    public static void Proposals(Device device, Workspace memory)
    {
        const int Length = 4;
        double[] cumulative = [0, 0.1, 0.3, 0.35, 0.6, 0.9, 1];
        var (plain, current) = (new PlainRandom(9, 1, 20), Normals(Count, Size, 3));
        DeviceMatrix scalars = memory.Matrix(Count * Length, Scalars.Count), z = memory.Matrix(Count * Length, Size);
        device.Run(new ProposeHypers(new(Across, Down, memory.Upload(cumulative)), new(0.3, 0.5, 0.7), Length, new(9, 1, 20), scalars));
        Check.Elements(device, scalars, (row, j) =>
        {
            int cell = Array.FindLastIndex(cumulative, sum => sum <= plain.After(row % Length).Uniforms(row / Length, 0).First);
            var (across, down) = plain.After(row % Length).Uniforms(row / Length, 1);
            double p = (cell % 3 + across) / 3, q = (cell / 3 + down) / 2, first = At(Across, p), second = At(Down, q);
            double logDensity = Math.Log(cumulative[cell + 1] - cumulative[cell]) - LogStretch(p, q);
            return new[] { first, second, Math.Exp(first), Math.Exp(second), Weight(second), logDensity, 0, 0 }[j];
        });

        device.Run(new ProposeField(memory.Upload(current), Length, redraw: 1, new(9, 1, 20), z));
        Check.Elements(device, z, (row, j) => plain.After(row % Length).Normal(row / Length, j));
        device.Run(new ProposeField(memory.Upload(current), Length, redraw: 0, new(9, 1, 20), z));
        Check.Elements(device, z, (row, j) => current[row / Length, j]);
    }

    [KernelCheck]
    public static void Acceptances(Device device, Workspace memory)
    {
        const int Length = 9;
        var pool = Normals(Count * (1 + Length), Scalars.Count, 3);
        pool[5, Scalars.Residual] = double.NaN;
        DeviceIndices visited = memory.Indices(Count * Length), last = memory.Indices(Count);
        device.Run(new AcceptInTurn(memory.Upload(pool), Length, new(9, 1, 20), visited, last));

        List<int> expected = [];
        for (int i = 0; i < Count * Length; i++)
        {
            int state = i % Length == 0 ? i / Length : expected[^1];
            double uniform = new PlainRandom(9, 1, 20 + i % Length).Uniforms(i / Length, 0).First;
            expected.Add(uniform < Weight(Count + i) / Weight(state) ? Count + i : state);
        }

        Assert.Equal(expected, Read(device, memory, visited, pool.Rows));
        Assert.Equal(expected.Where((_, i) => i % Length == Length - 1), Read(device, memory, last, pool.Rows));

        double Weight(int row) => Math.Exp(pool[row, Scalars.Residual] - pool[row, Scalars.LogProposal]);
    }

    [KernelCheck]
    public static void Trajectories(Device device, Workspace memory)
    {
        Matrix z = Normals(Count, Size, 3), p = Normals(Count, Size, 4), u = Normals(Count, Size, 5), gradient = Normals(Count, Size, 6);
        var phase = new Phase(memory.Upload(State), memory.Upload(z), memory.Upload(p));
        var energies = memory.Vector(Count);

        device.Run(new KickAndTurn(Upload(memory), phase, memory.Upload(u), memory.Upload(gradient), kick: 0.2, cos: 0.6, sin: 0.8));
        device.Run(new RowEnergies(phase, energies));

        Check.Elements(device, phase.Position, (i, j) => 0.6 * z[i, j] + 0.8 * Kicked(i, j));
        Check.Elements(device, phase.Momentum, (i, j) => 0.6 * Kicked(i, j) - 0.8 * z[i, j]);
        Check.Elements(device, energies,
            (_, i) => Sum(Size, j => Math.Pow(Kicked(i, j), 2) + Math.Pow(z[i, j], 2)) / 2 - State[i, Scalars.Residual]);

        double Kicked(int i, int j)
        {
            double force = gradient[i, j] + State[i, Scalars.Precision] * (Terms[5, j] - Terms[2, j] * u[i, j]);
            return p[i, j] + 0.2 * (z[i, j] + force / Math.Sqrt(Blend(0, i, j)));
        }
    }

    /// <summary>Indices below a bound, read by using them.</summary>
    public static IEnumerable<int> Read(Device device, Workspace memory, DeviceIndices indices, int bound)
    {
        var target = memory.Matrix(indices.Length, 1);
        device.Run(new GatherRows(memory.Upload(Matrix.Build(bound, 1, (i, _) => i)), indices, target));
        return device.Read(target).Values.Select(value => (int)value);
    }

    private static Whitening Upload(Workspace memory) =>
        new(memory.Upload(Terms), 1.5, 7, 1000, new(0.3, 0.5, 0.7), new(2, 3, 1), new(-0.5, 4, -1));

    private static double Weight(double logDispersion) => Math.Exp(Math.Clamp((logDispersion - 0.3) / 2, -0.7, 0.7));

    private static double HyperTerms(double first, double second) =>
        3.5 * first - 0.75 * Math.Exp(first) + 2 * first - 3 * Math.Exp(first) - second / 2 - 4 * Math.Exp(-second);

    private static double Blend(int row, int i, int j) => Blend(row, j, State[i, Scalars.Precision], State[i, Scalars.DataWeight]);

    private static double Blend(int row, int j, double tau, double weight) =>
        weight * Terms[row, j] + Terms[row + 1, j] + tau * Terms[row + 2, j];

    private static double At(HyperAxis axis, double p) => axis.Centre + axis.Scale * (2 * p - 1) / Math.Sqrt(2 * p * (1 - p));

    private static double LogStretch(double p, double q) => -1.5 * Math.Log(p * (1 - p) * q * (1 - q));
}
