using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Solves with weight · I plus a Laplacian, on all cores.</summary>
internal static class KrylovBenchmarks
{
    private const double Tolerance = FieldSolver.Tolerance;

    public static string Brain => Bench.Data("masks/mni152_brain_1p5mm.nii.gz");

    public static void Preconditioners()
    {
        var lattice = ImageFile.Read(Brain).Inside(new());
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        using var memory = new Workspace(device);
        var system = new FieldSystem(lattice.Stencil(memory, holdsIslands: false));
        var (solver, b, x) = (
            new ConjugateGradient(system, Tolerance),
            system.Structure.Upload(Sample.Normals(lattice.Count, 1)),
            system.Space.Vector()
        );
        IPreconditioner[] preconditioners = [new Jacobi(system), new IncompleteCholesky(system), Multigrid.For(system)];
        foreach (double weight in new[] { 1, 0.3, 0.1, 0.03, 0.01, 1e-4 })
        {
            system.Space.Copy(system.Structure.Ones, system.Weights, weight);
            system.Set(1);
            double[] seconds = Array.ConvertAll(
                preconditioners,
                preconditioner =>
                {
                    double time = Median(() =>
                    {
                        preconditioner.Prepare();
                        solver.Solve(preconditioner, b, x);
                    });
                    Console.Write(
                        $"{(preconditioner == preconditioners[0] ? $"weight {weight}:" : ";")} {preconditioner.GetType().Name} {1e3 * time:F0} ms, {solver.Iterations} iterations"
                    );
                    return time;
                }
            );
            Console.WriteLine();
            if (weight is 1 or 0.01)
            {
                double[] scipy = Bench.Numbers(Bench.Execute("/usr/bin/python3", Bench.Peer("cg.py"), Brain, $"{weight}", $"{Tolerance}"));
                Target.AtLeast(
                    $"  SciPy's {1e3 * scipy[0]:F0} ms ({scipy[1]} iterations) over the default's time",
                    scipy[0] / seconds[weight >= FieldSolver.JacobiShare ? 0 : 2],
                    3
                );
            }
        }

        // An iteration reads or writes 13 vectors: 3 in the product, 5 for the residual, and 5 for the direction.
        double iteration = Median(() => solver.Solve(preconditioners[0], b, x)) / solver.Iterations,
            achieved = 13 * 8.0 * lattice.Count / iteration / 1e9,
            bandwidth = Bandwidth(memory);
        Target.AtLeast(
            $"a Jacobi iteration, {1e3 * iteration:F2} ms and {achieved:F0} GB/s, over the memory's {bandwidth:F0} GB/s",
            achieved / bandwidth,
            0.6
        );
    }

    /// <summary>Cubes of 59,319 and 592,704 voxels, and the next tenfold step, with sparse data.</summary>
    public static void Scaling()
    {
        var costs = new[] { 39, 84, 181 }
            .Select(side =>
            {
                using var device = CpuDevice.Open(Environment.ProcessorCount);
                using var memory = new Workspace(device);
                var structure = new VoxelLattice(new(side, side, side), [.. Enumerable.Range(0, side * side * side)], 6).Stencil(
                    memory,
                    holdsIslands: false
                );
                var (solver, noise, draw) = (new FieldSolver(structure), structure.Space.Vector(), structure.Space.Vector());
                var weights = structure.Space.Vector();
                structure.Space.Copy(structure.Ones, weights, 0.007);
                double seconds = Median(() =>
                {
                    solver.Set(weights, lowWeight: 0.007, tau: 5);
                    solver.System.Perturb(new(1, 1, 1), 0, noise);
                    solver.Solve(noise, draw);
                });
                Console.WriteLine($"{structure.Size} voxels: a draw takes {1e3 * seconds:F1} ms and {memory.Bytes / 1e6:F0} MB");
                return (Seconds: seconds, Bytes: (double)memory.Bytes);
            })
            .ToList();
        for (int i = 1; i < costs.Count; i++)
        {
            Target.AtMost("time for ten times the voxels", costs[i].Seconds / costs[i - 1].Seconds, 12);
            Target.AtMost("memory for ten times the voxels", costs[i].Bytes / costs[i - 1].Bytes, 12);
        }
    }

    /// <summary>y ← y + ax on vectors of 256 MB, far beyond any cache.</summary>
    private static double Bandwidth(Workspace memory)
    {
        var space = new VectorSpace(memory, 1 << 22);
        DeviceMatrix x = space.Vector(), y = space.Vector();
        return 3 * 64.0 * space.Blocks / Median(() => space.Add(x, y)) / 1e9;
    }

    private static double Median(Action action) => Enumerable.Range(0, 5).Select(_ => Bench.Seconds(action)).Median();
}
