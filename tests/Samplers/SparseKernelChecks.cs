using static Tessera.Tests.Sample;

namespace Tessera.Tests;

/// <summary>The sparse route's kernels, against dense algebra.</summary>
internal static class SparseKernelChecks
{
    /// <summary>A lattice, some of it joined to a clique: small subtrees, split supernodes, and tall panels cut by rows.</summary>
    [KernelCheck]
    public static void CholeskyFactorSolvesAndSelectedInverse(Device device, Workspace memory)
    {
        const int Side = 7,
            Clique = 95,
            Size = Side * Side + Clique,
            Lanes = 2;
        var links = Graph
            .Lattice(Side, Side)
            .Edges.Concat(
                from i in Enumerable.Range(0, Clique)
                from j in Enumerable.Range(0, i)
                select (From: Side * Side + i, To: Side * Side + j)
            )
            .Concat(Enumerable.Range(0, 30).Select(i => (From: i % 10, To: Side * Side + 3 * i)));
        var structure = SparseAlgebra.FromEntries(
            Size,
            Size,
            links.SelectMany(
                (link, k) =>
                    1 + Math.Sin(k) / 2 is var weight
                        ? new[]
                        {
                            (link.From, link.From, weight),
                            (link.To, link.To, weight),
                            (link.From, link.To, -weight),
                            (link.To, link.From, -weight),
                        }
                        : []
            )
        );
        var cholesky = new SparseCholesky(memory, structure.Plus(SparseMatrix.Identity(Size)));
        int[] order = EliminationTree.Inverse(cholesky.Layout.Position);
        DeviceMatrix factor = memory.Matrix(cholesky.Slots, Lanes),
            inverse = memory.Matrix(cholesky.Slots, Lanes),
            pivots = memory.Matrix(Size, Lanes);
        device.Run(
            new SparseProduct(
                cholesky.Assembly(structure, SparseMatrix.Identity(Size)).Upload(memory),
                memory.Upload(Matrix.FromRows([1, 3], [0.5, 2])),
                factor
            )
        );
        cholesky.Factor(factor, pivots);
        cholesky.SelectedInverse(factor, inverse);
        var b = Normals(Size, Lanes, 1);
        DeviceMatrix lower = memory.Upload(b), upper = memory.Upload(b);
        cholesky.SolveLower(factor, lower);
        cholesky.SolveUpper(factor, upper);

        var (dense, selected) = (structure.ToDense(), device.Read(inverse));
        foreach (var (lane, (scale, shift)) in new[] { (1, 0.5), (3, 2) }.Index())
        {
            var plain = Matrix.Build(Size, Size, (i, j) => scale * dense[order[i], order[j]] + (i == j ? shift : 0)).ToMathNet().Cholesky();
            var (whitener, right) = (plain.Factor.Inverse(), b.ToMathNet().Column(lane));
            var covariance = whitener.TransposeThisAndMultiply(whitener);
            Check.Close(plain.DeterminantLn, device.Read(pivots).Column(lane).Sum());
            Check.Close(whitener * right, device.Read(lower).Column(lane));
            Check.Close(whitener.Transpose() * right, device.Read(upper).Column(lane));
            foreach (var (i, j, _) in plain.Factor.EnumerateIndexed().Where(entry => entry.Item3 != 0))
            {
                Check.Close(covariance[i, j], selected[cholesky.Layout.Slot(i, j), lane]);
            }
        }
    }

    /// <summary>A path whose nodes are all joined to three hubs, as areas are to fixed effects, so that many updates meet.</summary>
    [KernelCheck]
    public static void CholeskyFactorWithHubs(Device device, Workspace memory)
    {
        const int Path = 150, Size = Path + 3, Lanes = 2;
        var dense = Matrix.Build(Size, Size, Entry);
        var cholesky = new SparseCholesky(memory, SparseMatrix.FromDense(dense));
        var factor = memory.Matrix(cholesky.Slots, Lanes);
        var pivots = memory.Matrix(Size, Lanes);
        var assembly = cholesky.Assembly(SparseMatrix.FromDense(dense)).Upload(memory);
        device.Run(new SparseProduct(assembly, memory.Upload(Matrix.FromRows([1, 4])), factor));
        cholesky.Factor(factor, pivots);

        int[] order = EliminationTree.Inverse(cholesky.Layout.Position);
        var plain = Matrix.Build(Size, Size, (i, j) => dense[order[i], order[j]]).ToMathNet().Cholesky();
        var found = device.Read(factor);
        Check.Close(plain.DeterminantLn, device.Read(pivots).Column(0).Sum());
        for (int j = 0; j < Size - 1; j++)
        {
            Check.Close(2 * plain.Factor[Size - 1, j], found[cholesky.Layout.Slot(Size - 1, j), 1]);
        }

        static double Entry(int i, int j)
        {
            if (i == j)
            {
                return i < Path ? 6 : Path;
            }

            bool isLinked = Math.Abs(i - j) == 1 || Math.Max(i, j) >= Path;
            return isLinked ? Math.Sin(1 + i + j) / 2 : 0;
        }
    }

    [KernelCheck]
    public static void SparseFieldSteps(Device device, Workspace memory)
    {
        const int Size = 5,
            Lanes = 3,
            Parts = 2;
        Matrix parts = Normals(Size, Size * Parts, 1),
            weights = Normals(Parts, Lanes, 2),
            x = Normals(Size, Lanes, 3),
            old = Normals(Size, Lanes, 4);
        var target = memory.Upload(old);
        device.Run(
            new SubtractPriorProduct(
                SparseMatrix.FromDense(parts).Upload(memory),
                memory.Upload(weights),
                memory.Upload(x),
                target,
                keep: 2
            )
        );
        Check.Elements(
            device,
            target,
            (i, lane) => 2 * old[i, lane] - Sum(Size * Parts, k => parts[i, k] * weights[k % Parts, lane] * x[k / Parts, lane])
        );

        device.Run(new PriorRounding(SparseMatrix.FromDense(parts).Upload(memory), memory.Upload(weights), memory.Upload(x), target));
        Check.Elements(device, target, (i, lane) => Math.Pow(x[i, lane] * Magnitudes(i, lane), 2));

        var stack = Normals(Parts * Size, Lanes, 5);
        target = memory.Upload(old);
        device.Run(new SubtractMultiples(memory.Upload(stack), memory.Upload(weights), target));
        Check.Elements(device, target, (i, lane) => old[i, lane] - Sum(Parts, k => weights[k, lane] * stack[k * Size + i, lane]));

        DeviceMatrix z = memory.Upload(x),
            momentum = memory.Upload(old),
            forces = memory.Upload(stack);
        device.Run(new KickAndTurnColumns(z, momentum, forces.SliceRows(0, Size), forces.SliceRows(Size, Size), kick: 0.2, cos: 0.6, sin: 0.8));
        Check.Elements(device, z, (i, lane) => 0.6 * x[i, lane] + 0.8 * Kicked(i, lane));
        Check.Elements(device, momentum, (i, lane) => 0.6 * Kicked(i, lane) - 0.8 * x[i, lane]);

        double Magnitudes(int i, int lane) => Sum(Size * Parts, k => Math.Abs(parts[i, k] * weights[k % Parts, lane] * x[k / Parts, lane]));

        double Kicked(int i, int lane) => old[i, lane] + 0.2 * (stack[i, lane] + stack[Size + i, lane]);
    }

    [KernelCheck]
    public static void ScalarsOfEachChain(Device device, Workspace memory)
    {
        const int Lanes = 3;
        var values = Positive(5, Lanes, 1);
        values[2, 1] = 1e32;
        values[4, 2] = double.NaN;
        var rows = memory.Upload(values);
        var result = memory.Vector(Lanes);
        var scores = memory.Matrix(ScoreStates.RowCount, Lanes);

        device.Run(new JointDensities(rows.SliceRows(0, 3), result));
        Check.Elements(device, result, (_, lane) => lane == 1 ? double.NegativeInfinity : values[0, lane] + values[1, lane] / 2);

        device.Run(new GaussianConstants(rows.Row(0), rows.Row(1), rows.SliceRows(2, 2), result));
        Check.Elements(device, result, (_, lane) => values[0, lane] - (values[1, lane] + Math.Log(values[2, lane] * values[3, lane])) / 2);

        device.Run(new RatioUntilSolved(rows.Row(0), rows.Row(1), rows.Row(2), tolerance: 1e6, result));
        Check.Elements(device, result, (_, lane) => lane == 1 ? values[0, lane] / values[1, lane] : 0);

        device.Run(new ScoreStates(rows.Row(0), rows.Row(1), rows.Row(2), rows.Row(3), rows.Row(4), scores));
        Check.Elements(
            device,
            scores.Row(ScoreStates.Residual),
            (_, lane) => lane == 2 ? double.NegativeInfinity : values[1, lane] + values[2, lane] / 2 + values[4, lane]);
        Check.Elements(device, scores.Row(ScoreStates.LogPosterior), (_, lane) => values[1, lane] + values[3, lane]);
        Check.Elements(device, scores.Row(ScoreStates.LogLikelihood), (_, lane) => values[0, lane]);
    }
}
