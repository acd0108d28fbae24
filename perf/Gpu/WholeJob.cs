using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>A fit of simulated data, which the workstation table times and the cost model traces.</summary>
/// <param name="Key">Names it on the command line.</param>
/// <param name="Name">What it is.</param>
/// <param name="Warmup">The iterations of a short run's warm-up.</param>
/// <param name="Draws">Its draws.</param>
/// <param name="Prepare">Makes the data.</param>
internal sealed record WholeJob(string Key, string Name, int Warmup, int Draws, Func<WholeJob.Fitter> Prepare)
{
    public delegate FittedModel Fitter(FitOptions options, IProgress<FitProgress>? progress);

    /// <summary>Those that are large enough to need a GPU.</summary>
    public static WholeJob[] Large { get; } =
    [
        new("fmri", "fMRI, 61,266 voxels", 20, 300, Fmri),
        new("morphometry", "Morphometry, 247 subjects, 5 fields in a whole brain", 5, 10, () => Images("morphometry", WholeBrain())),
        new("lesions", "Lesions, 53 subjects in a whole brain", 10, 10, () => Images("lesions", WholeBrain())),
        new("picar", "PICAR, rank 520 on 22,888 points", 50, 50, Stands),
        new("moran", "Moran, rank 400 on 2,500 areas", 150, 8000, () => Moran("moran-binary-large", rank: 400)),
    ];

    /// <summary>Those that show where a GPU begins to gain.</summary>
    public static WholeJob[] Small { get; } =
    [
        new("small-moran", "Moran, rank 50 on 2,500 areas", 150, 1000, () => Moran("moran-binary-large", rank: 50)),
        new("small-lesions", "Lesions, 53 subjects, 17,000 voxels", 20, 20, () => Images("lesions", mask: null)),
        new("small-morphometry", "Morphometry, 5 fields, 17,000 voxels", 10, 20, () => Images("morphometry", mask: null)),
        new("bym2", "BYM2, 1,936 areas", 100, 100, () => Map(side: 44, isJoint: false)),
        new("mcar", "MCAR, 2 responses on 1,936 areas", 100, 100, () => Map(side: 44, isJoint: true)),
        new("large-bym2", "BYM2, 22,500 areas", 10, 10, () => Map(side: 150, isJoint: false)),
        new("large-mcar", "MCAR, 2 responses on 90,000 areas", 10, 10, () => Map(side: 300, isJoint: true)),
    ];

    public FitOptions Options => new() { Warmup = Warmup, Draws = Draws, Seed = 2 };

    /// <summary>An ellipsoid with about as many voxels as a brain has at 1.5 mm.</summary>
    private static Image WholeBrain()
    {
        var grid = new ImageGrid(100, 120, 100);
        return new(grid, Enumerable.Range(0, grid.VoxelCount).Select(voxel => Distance(voxel) < 0.925 ? 1f : 0).ToArray());

        static double Distance(int voxel) =>
            Math.Pow(voxel % 100 / 50.0 - 1, 2) + Math.Pow(voxel / 100 % 120 / 60.0 - 1, 2) + Math.Pow(voxel / 12_000 / 50.0 - 1, 2);
    }

    private static Fitter Fmri()
    {
        var simulation = FmriSimulation.Run("fmri-brain");
        return (options, progress) =>
            Tessera.Fmri.Fit(
                simulation.Model, [simulation.Data], simulation.Mask, options: options with { Mcse = 0.5 }, progress: progress);
    }

    private static Fitter Images(string scenario, Image? mask)
    {
        var simulation = ImageSimulation.Run(scenario, mask: mask);
        string folder = Bench.Scratch($"jobs/{scenario}-{(mask is null ? "small" : "whole")}");
        if (!File.Exists(Path.Combine(folder, "subjects.csv")))
        {
            simulation.Save(folder, overwrite: true);
        }

        var subjects = TableFile.Read(Path.Combine(folder, "subjects.csv"));
        return (options, progress) => ImageRegression.Fit(simulation.Model, subjects, simulation.Mask, null, null, options, progress);
    }

    private static Fitter Stands()
    {
        var (model, data) = (Formula.Parse(PointBenchmarks.StandsFormula, Family.Bernoulli), PointBenchmarks.SimulateStands());
        return (options, progress) => Regression.Fit(model, data, null, options, progress);
    }

    private static Fitter Moran(string scenario, int rank)
    {
        var simulation = Simulation.Run(scenario);
        var model = Formula.Parse($"z ~ 0 + x + y + moran(id, rank={rank})", Family.Bernoulli);
        return (options, progress) => Regression.Fit(model, simulation.Data, simulation.Graph, options, progress);
    }

    private static Fitter Map(int side, bool isJoint)
    {
        var graph = Graph.Lattice(side, side);
        var data = new Table().With("id", graph.Ids).With("a", Counts(seed: 1)).With("b", Counts(seed: 2));
        var joint = new JointModel([Formula.Parse("a ~ 1", Family.Poisson), Formula.Parse("b ~ 1", Family.Poisson)])
        {
            Term = Formula.ParseJoint("mcar(id)"),
        };
        return (options, progress) => isJoint
            ? JointRegression.Fit(joint, data, graph, options, progress)
            : Regression.Fit(Formula.Parse("a ~ bym2(id)", Family.Poisson), data, graph, options, progress);

        IEnumerable<double> Counts(int seed) => Sample.Normals(side * side, seed)
            .Select((noise, i) => Math.Round(Math.Exp(2 + Math.Sin(i % side / 7.0) * Math.Cos(i / side / 9.0) + noise / 2)));
    }
}
