using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>One of the loops in which the models spend their time.</summary>
/// <param name="Name">What one iteration is.</param>
/// <param name="Prepare">Puts it on a device. The function that it returns runs it, and says how many iterations that was.</param>
/// <param name="BytesPerStore">For a loop that streams through its memory: the bytes that it moves for each number that it stores.</param>
/// <param name="WorkingSet">The bytes of that memory.</param>
internal sealed record HotLoop(string Name, Func<Workspace, Func<int>> Prepare, double BytesPerStore = 0, double WorkingSet = 0)
{
    private const int Side = 84, Cube = Side * Side * Side;

    private static readonly Lazy<(FmriModel Model, BoldData Data)> Brain = new(() =>
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        var simulation = FmriSimulation.Run("fmri-brain");
        var model = simulation.Model with { BasisShare = 0 };
        return (model,
            BoldReduction.Of(model, [simulation.Data], simulation.Mask, null, new(4, 1), new(device, null, new(), default)).Data);
    });

    /// <summary>CG reads 9 vectors and writes 4; Lanczos, 12 and 5. A clique's update reads each number that it writes.</summary>
    public static HotLoop[] All { get; } =
    [
        new("Moran projection: 200 proposals, 3,071 × 57", Projection),
        new("AR update: 61,266 voxels, 4 chains", memory => Voxels(memory, isLatent: false)),
        new("Truncated normals: the same", memory => Voxels(memory, isLatent: true)),
        new("CG iteration: 592,704 voxels", memory => Krylov(memory, isLanczos: false), 8 * 13 / 4.0, 8 * 5 * Cube),
        new("Preconditioned Lanczos step: the same", memory => Krylov(memory, isLanczos: true), 8 * 17 / 5.0, 8 * 7 * Cube),
        new("IPS sweep: 40 × 40, 8 values of ρ", Scaling, 16, 64 * 79 * 79),
    ];

    private static Func<int> Once(Action action) => () =>
    {
        action();
        return 1;
    };

    private static Func<int> Projection(Workspace memory)
    {
        const int Rows = 3071, Size = 57, Proposals = 200;
        double[] ones = [.. Enumerable.Repeat(1.0, Rows)];
        var projector = Projector.Of(
            memory,
            Family.Poisson.Likelihood,
            new(ones, ones, new double[Rows]),
            memory.Upload(Sample.Normals(Rows, Size, 1))
        );
        var points = memory.Upload(Matrix.Build(Proposals, Size, (i, j) => 1e-3 * (i - j)));
        var batch = projector.Prepare(memory, points, memory.Matrix(Proposals, Scalars.Count), withGradient: false);
        return Once(() => batch.LogLikelihood());
    }

    private static Func<int> Voxels(Workspace memory, bool isLatent)
    {
        var model = new CompiledFmri(memory, Brain.Value.Model, Brain.Value.Data);
        var (sampler, layout) = (model.CreateSampler(new(Chains: 4, Seed: 1), default), model.Regression.Layout);
        var (field, latent) = (((ProbitActivation)sampler.Activation).Field, layout.Allocate(sampler.Chains.Effects.Count));
        sampler.Sweep(isKept: false);
        var levels = layout.Upload(1, (_, _) => -2);
        var sweep = new SweepVoxels(
            model.Regression.Algebra,
            layout.Colours[0],
            layout.Parcels.ParcelOf,
            sampler.Chains,
            sampler.Sums,
            new(1, 0, 0),
            0.1,
            1,
            new(1, 1, 1)
        );
        return Once(
            isLatent
                ? () => memory.Device.Run(new ProbitLatents(sampler.Chains, levels, field, latent, layout.Blocks))
                : () => memory.Device.Run(sweep)
        );
    }

    private static Func<int> Krylov(Workspace memory, bool isLanczos)
    {
        var system = new FieldSystem(
            new VoxelLattice(new(Side, Side, Side), [.. Enumerable.Range(0, Cube)], 6).Stencil(memory, holdsIslands: false)
        );
        var (b, x, jacobi) = (system.Structure.Upload(Sample.Normals(Cube, 1)), system.Space.Vector(), new Jacobi(system));
        system.Space.Copy(system.Structure.Ones, system.Weights, 0.3);
        system.Set(1);
        jacobi.Prepare();
        var (lanczos, solver) = (
            new Lanczos(system, jacobi, ConjugateGradient.DefaultLimit),
            new ConjugateGradient(system, FieldSolver.Tolerance)
        );
        return isLanczos ? Steps : () => solver.Solve(jacobi, b, x) ? solver.Iterations : 0;

        // It tests for convergence every eighth step.
        int Steps()
        {
            lanczos.Run(b, FieldSolver.Tolerance);
            return 8 * Tile.Count(lanczos.Steps, 8);
        }
    }

    private static Func<int> Scaling(Workspace memory)
    {
        const int Lanes = 8;
        var cover = new CliqueCover(Graph.Lattice(40, 40).Adjacency());
        var (scaling, entries) = (new ProportionalScaling(memory, cover, Lanes), cover.Pattern.Entries().ToList());
        var targets = Matrix.Build(entries.Count, Lanes, (k, lane) => entries[k].Row == entries[k].Column ? 1 : 0.3 + 0.01 * lane);
        return () => scaling.Solve(targets, default) is null ? 0 : scaling.Sweeps;
    }
}
