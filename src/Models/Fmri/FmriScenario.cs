using Tessera.Models.Moran;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Models.Fmri;

/// <summary>
/// A simulation design after Musgrove (2016, §2.4): 195 volumes 2 s apart, blocks of 30 s, a baseline of 1,200, the gamma
/// response, and AR(2) noise with coefficients 0.4 and −0.2.
/// </summary>
/// <param name="Grid">The images' grid.</param>
/// <param name="NoiseVariance">σ².</param>
/// <param name="Conditions">How many of faces and shapes have events.</param>
/// <param name="Blobs">For each condition, the active balls: a centre, as a share of the grid's sides, and a radius in voxels.</param>
/// <param name="Kappa">If given, activation is drawn instead from the prior, with this κ, ψ = 0 and rank 298.</param>
internal sealed record FmriScenario(
    ImageGrid Grid,
    double NoiseVariance,
    int Conditions,
    (int Condition, double[] Centre, double Radius)[] Blobs,
    double? Kappa = null
)
{
    private const int Volumes = 195, PriorRank = 298;
    private const double RepetitionTime = 2, BlockSeconds = 30, Baseline = 1200;

    /// <summary>The thirteen blocks: fixation, faces and shapes.</summary>
    private const string Blocks = "-sfsfs-fsfsf-";

    public static IReadOnlyDictionary<string, FmriScenario> Published { get; } =
        new Dictionary<string, FmriScenario>
        {
            ["fmri-1"] = FromPrior(kappa: 0.5, variance: 0.5),
            ["fmri-2"] = FromPrior(kappa: 1, variance: 0.5),
            ["fmri-3"] = FromPrior(kappa: 2, variance: 0.5),
            ["fmri-4"] = FromPrior(kappa: 0.5, variance: 2),
            ["fmri-5"] = FromPrior(kappa: 1, variance: 2),
            ["fmri-6"] = FromPrior(kappa: 2, variance: 2),
            ["fmri-edges"] = new(
                new(50, 50, 1),
                2,
                1,
                [(0, [0.5, 0.25, 0], 7), (0, [0.15, 0.15, 0], 4), (0, [0.84, 0.3, 0], 4), (0, [0.25, 0.75, 0], 6)]
            ),
            ["fmri-noise"] = new(new(50, 50, 1), 2, 1, []),
            ["fmri-brain"] = new(
                new(64, 64, 46, [3.1, 0, 0, -97.65, 0, 3.1, 0, -97.65, 0, 0, 4, -90]),
                NoiseVariance: 100,
                Conditions: 2,
                [
                    (0, [0.5, 0.2, 0.45], 6),
                    (0, [0.35, 0.55, 0.3], 3),
                    (0, [0.65, 0.55, 0.3], 3),
                    (0, [0.5, 0.75, 0.55], 4),
                    (1, [0.5, 0.22, 0.5], 7),
                    (1, [0.3, 0.45, 0.7], 4),
                ]
            ),
        };

    /// <summary>β where a voxel is active.</summary>
    public double Effect { get; init; } = 6;

    /// <summary>The model that made the data, but for the brain's drift, which has the six terms of the thesis's application.</summary>
    public FmriModel Model =>
        new()
        {
            Response = HemodynamicResponse.Gamma,
            Drift = DriftBasis.Polynomial,
            DriftDegree = Grid.Depth > 1 ? 5 : 0,
        };

    public (FmriRun Run, Image Mask, Dictionary<string, Image> Truth) Simulate(Device device, ulong seed, CancellationToken cancellation)
    {
        int[] voxels = [.. Enumerable.Range(0, Grid.VoxelCount).Where(voxel => Grid.Depth == 1 || IsInBrain(voxel))];
        string[] names = new[] { "faces", "shapes" }[..Conditions];
        var blocks = Blocks
            .Index()
            .SelectMany(block => names.Where(name => name[0] == block.Item).Select(name => (Onset: block.Index * BlockSeconds, Name: name)))
            .ToList();
        var events = new Table()
            .With("onset", blocks.Select(block => block.Onset))
            .With("duration", blocks.Select(_ => BlockSeconds))
            .With("trial_type", blocks.Select(block => block.Name));
        double[][] effects =
        [
            .. names.Select(
                (_, j) =>
                    (Kappa is null ? voxels.Select(voxel => IsInBlob(voxel, j)) : DrawActivation(device, seed, cancellation))
                        .Select(isActive => isActive ? Effect : 0)
                        .ToArray()
            ),
        ];
        double[][] regressors =
        [
            .. names.Select(name =>
                Enumerable
                    .Range(0, Volumes)
                    .Select(t =>
                        blocks
                            .Where(block => block.Name == name)
                            .Sum(block =>
                                TaskRegressors.Response(HemodynamicResponse.Gamma, t * RepetitionTime - block.Onset, BlockSeconds)
                            )
                    )
                    .ToArray()
            ),
        ];

        return (
            new(
                new(Grid, Volumes, () => Series(voxels, effects, regressors, seed)) { RepetitionTime = RepetitionTime },
                events,
                RepetitionTime
            ),
            Image.Map(Grid, voxels, [.. voxels.Select(_ => 1.0)], isWhole: true),
            names.Zip(effects).ToDictionary(pair => pair.First, pair => Image.Map(Grid, voxels, pair.Second)));
    }

    private static FmriScenario FromPrior(double kappa, double variance) => new(new(25, 25, 1), variance, 1, [], kappa);

    private IEnumerable<double[]> Series(int[] voxels, double[][] effects, double[][] regressors, ulong seed)
    {
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var fresh = memory.Vector(voxels.Length);
        double[] volume = new double[Grid.VoxelCount], last = new double[voxels.Length], earlier = new double[voxels.Length];
        for (int t = 0; t < Volumes; t++)
        {
            device.Run(new FillNormal(fresh, RandomUse.Simulation.Stream(seed, 1 + t)));
            double[] noise = device.Read(fresh).Values;
            Vectors.Scale(noise, Math.Sqrt(NoiseVariance));
            Vectors.AddScaled(noise, 0.4, last);
            Vectors.AddScaled(noise, -0.2, earlier);
            (earlier, last) = (last, [.. noise]);
            for (int j = 0; j < effects.Length; j++)
            {
                Vectors.AddScaled(noise, regressors[j][t], effects[j]);
            }

            for (int i = 0; i < voxels.Length; i++)
            {
                volume[voxels[i]] = (float)(Baseline + noise[i]);
            }

            yield return volume;
        }
    }

    private bool[] DrawActivation(Device device, ulong seed, CancellationToken cancellation)
    {
        var graph = Graph.Lattice(Grid.Height, Grid.Width);
        var (vectors, penalty) = MoranBasis.Compute(device, graph, [], PriorRank, 0, cancellation).DiagonalisePenalty(device, graph);
        var random = new HostRandom(RandomUse.Simulation.Stream(seed));
        return Array.ConvertAll(
            vectors.Apply(Array.ConvertAll(penalty, value => Gaussian.Sample(random, 0, 1 / Math.Sqrt(Kappa!.Value * value)))),
            mean => Gaussian.Sample(random, mean, 1) > 0
        );
    }

    private bool IsInBlob(int voxel, int condition) =>
        Blobs.Any(blob => blob.Condition == condition && Distance(voxel, blob.Centre, [blob.Radius, blob.Radius, blob.Radius]) <= 1);

    /// <summary>Two hemispheres and a cerebellum, less the ventricles: 61,000 voxels.</summary>
    private bool IsInBrain(int voxel) =>
        (
            Distance(voxel, [0.38, 0.5, 0.56], [17.5, 28.3, 17.1]) <= 1
            || Distance(voxel, [0.62, 0.5, 0.56], [17.5, 28.3, 17.1]) <= 1
            || Distance(voxel, [0.5, 0.28, 0.2], [18, 11, 8]) <= 1
        )
        && Distance(voxel, [0.5, 0.5, 0.55], [4, 9, 2.5]) > 1;

    private double Distance(int voxel, double[] centre, double[] radii)
    {
        double sum = 0;
        for (int axis = 0; axis < 3; axis++)
        {
            sum += Math.Pow((Grid.Coordinate(voxel, axis) - centre[axis] * (Grid.Sides[axis] - 1)) / radii[axis], 2);
        }

        return sum;
    }
}
