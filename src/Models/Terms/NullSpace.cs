using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.State;

namespace Tessera.Models.Terms;

/// <summary>The null space of a structure: each of some patterns, on each of some groups of coefficients that it keeps apart.</summary>
/// <param name="Patterns">Vectors over all the coefficients, orthonormal within each group.</param>
/// <param name="Groups">The coefficients of each group.</param>
/// <param name="Pins">One coefficient for each dimension, such that no null vector is zero on all of them.</param>
internal sealed record NullSpace(IReadOnlyList<double[]> Patterns, IReadOnlyList<int[]> Groups, int[] Pins)
{
    /// <summary>The span of some vectors, as one group.</summary>
    public static NullSpace Spanning(IReadOnlyList<double[]> vectors, int[] pins)
    {
        var basis = new Orthonormal();
        foreach (double[] vector in vectors)
        {
            basis.TryAdd(vector, out _);
        }

        return new(basis.Basis, [[.. Enumerable.Range(0, vectors[0].Length)]], pins);
    }

    /// <summary>A basis, as rows.</summary>
    public SparseMatrix Rows() => SparseAlgebra.FromEntries(Groups.Count * Patterns.Count, Patterns[0].Length,
        from g in Enumerable.Range(0, Groups.Count)
        from p in Enumerable.Range(0, Patterns.Count)
        from i in Groups[g]
        select (g * Patterns.Count + p, i, Patterns[p][i]));

    /// <summary>The diagonal of the structure's pseudo-inverse.</summary>
    public double[] MarginalVariances(CompileSetting setting, SparseMatrix structure)
    {
        bool isGraph = Patterns.Count == 1 && structure.DiagonalAndExcess().Excess.All(excess => excess > -1e-9);
        try
        {
            return ByFactor(setting.Device, structure, needed =>
            {
                FactorTooLargeException.ThrowIf(isGraph && needed > setting.FactorBudget);
                MemoryBudget.Require(needed, "Factoring this term's prior", "Use a smaller term, such as moran().");
            });
        }
        catch (FactorTooLargeException)
        {
            return ByDraws(setting, structure);
        }
    }

    /// <summary>
    /// Estimates for a graph's Laplacian, from draws with its pins held. They set only a prior's scale, by their geometric
    /// mean, for which they are unbiased.
    /// </summary>
    private double[] ByDraws(CompileSetting setting, SparseMatrix structure)
    {
        const int Draws = 32;
        using var memory = new Workspace(setting.Device);
        var graph = new GraphOperator(memory, structure);
        double[] pinned = new double[structure.Rows], variances = new double[structure.Rows];
        Array.ForEach(Pins, pin => pinned[pin] = 1);
        var (solver, noise, draw) = (new FieldSolver(graph), graph.Space.Vector(), graph.Space.Vector());
        solver.Set(graph.Upload(pinned), lowWeight: 0, tau: 1);
        double scale = Math.Exp(-MathNet.Numerics.SpecialFunctions.DiGamma(Draws / 2.0)) / 2;
        for (int index = 0; index < Draws; index++)
        {
            setting.Cancellation.ThrowIfCancellationRequested();
            solver.System.Perturb(RandomUse.Probe.Stream(seed: 0), index, noise);
            solver.Solve(noise, draw);
            double[] values = graph.Read(draw);
            foreach (int[] group in Groups)
            {
                double mean = group.Average(node => values[node]);
                Array.ForEach(group, node => values[node] -= mean);
            }

            Vectors.AddScaled(variances, scale, Array.ConvertAll(values, value => value * value));
        }

        return variances;
    }

    /// <summary>
    /// Pinning makes the structure invertible, and that inverse Σ is a
    /// generalised one, so the pseudo-inverse is PΣP, where P = I − NNᵀ.
    /// </summary>
    private double[] ByFactor(Device device, SparseMatrix structure, Action<double> requireRoom)
    {
        using var memory = new Workspace(device);
        int size = structure.Rows, lanes = Patterns.Count;
        var pinned = structure.Plus(SparseAlgebra.FromEntries(size, size, Pins.Select(pin => (pin, pin, 1.0))));
        var cholesky = new SparseCholesky(memory, pinned, entries => requireRoom(22 * entries));
        int[] position = cholesky.Layout.Position,
            order = EliminationTree.Inverse(position);
        DeviceMatrix factor = memory.Matrix(cholesky.Slots, lanes),
            inverse = memory.Matrix(cholesky.Slots, lanes),
            diagonal = memory.Matrix(size, lanes);
        device.Run(new SparseProduct(cholesky.Assembly(pinned).Upload(memory), memory.Upload([.. Patterns.Select(_ => 1.0)]), factor));
        cholesky.Factor(factor, logPivots: diagonal);
        cholesky.SelectedInverse(factor, inverse);
        device.Run(new GatherRows(inverse, memory.Upload(Array.ConvertAll(position, j => cholesky.Layout.Slot(j, j))), diagonal));

        var solved = memory.Upload(Matrix.Build(size, lanes, (j, p) => Patterns[p][order[j]]));
        cholesky.SolveLower(factor, solved);
        cholesky.SolveUpper(factor, solved);
        var (variances, images) = (device.Read(diagonal).Column(0), device.Read(solved));
        foreach (var (group, p) in Groups.SelectMany(group => Patterns.Select((_, p) => (group, p))))
        {
            double[] overlaps = [.. Patterns.Select(pattern => group.Sum(i => pattern[i] * images[position[i], p]))];
            foreach (int i in group)
            {
                variances[i] +=
                    Patterns[p][i] * (overlaps.Select((overlap, q) => overlap * Patterns[q][i]).Sum() - 2 * images[position[i], p]);
            }
        }

        return variances;
    }
}
