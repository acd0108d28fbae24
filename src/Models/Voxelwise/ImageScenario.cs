using Tessera.Models.Images;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Models.Voxelwise;

/// <summary>Simulated data in the shape of one of Schmidt's (2017, chapter 6) applications, on any mask.</summary>
/// <param name="Formula">The model that makes the data.</param>
/// <param name="Family">Its family.</param>
/// <param name="Rows">The subjects' covariates.</param>
/// <param name="Images">Each image column's values for a subject. They are made when asked for.</param>
/// <param name="Truth">Each field, by its term's name.</param>
internal sealed record ImageScenario(
    string Formula,
    Family Family,
    Table Rows,
    Dictionary<string, Func<int, double[]>> Images,
    Dictionary<string, double[]> Truth
)
{
    public static IReadOnlyDictionary<string, Func<VoxelLattice, ulong, ImageScenario>> Published { get; } =
        new Dictionary<string, Func<VoxelLattice, ulong, ImageScenario>>
        {
            ["morphometry"] = Morphometry,
            ["lesions"] = Lesions,
            ["point-process"] = PointProcess,
        };

    /// <summary>247 subjects, five fields, and noise whose sd varies over the mask.</summary>
    private static ImageScenario Morphometry(VoxelLattice lattice, ulong seed)
    {
        const int Count = 247;
        var random = Random(seed, 0);
        double[] age = [.. Enumerable.Range(0, Count).Select(_ => Math.Round(40 * random.NextDouble() - 20))];
        double[] sex = Array.ConvertAll(age, _ => random.NextDouble() < 0.6 ? 1.0 : 0),
            ms = [.. age.Select((_, subject) => subject < 168 ? 1.0 : 0)];
        double[][] covariates = [Array.ConvertAll(age, _ => 1.0), age, sex, ms, [.. age.Zip(ms, (a, b) => a * b)]];
        double[][] fields =
        [
            .. new[] { (0.5, 0.15), (-0.002, 0.002), (0, 0.02), (-0.01, 0.03), (0, 0.002) }.Select(
                (size, k) => Waves(lattice, Random(seed, 1 + k), size.Item1, size.Item2)
            ),
        ];
        double[] sds = Array.ConvertAll(Waves(lattice, random, Math.Log(0.06), 0.3), Math.Exp);
        string[] names = ["age", "sex", "ms", "age_ms"];
        return new(
            "image ~ field() + " + string.Join(" + ", names.Select(name => $"field(by={name})")),
            Family.Gaussian,
            names.Zip(covariates[1..]).Aggregate(new Table(), (table, column) => table.With(column.First, column.Second)),
            new() { ["image"] = Subject },
            names.Select(name => $"field:{name}").Prepend("field").Zip(fields).ToDictionary());

        double[] Subject(int subject)
        {
            double[] values = [.. Normals(lattice, seed, subject).Zip(sds, (noise, sd) => noise * sd)];
            fields.Index().ToList().ForEach(one => Vectors.AddScaled(values, covariates[one.Index][subject], one.Item));
            return values;
        }
    }

    /// <summary>53 subjects, each with a belief map that is positive in patches.</summary>
    private static ImageScenario Lesions(VoxelLattice lattice, ulong seed)
    {
        double[] field = Waves(lattice, Random(seed, 0), -6, 1.2);
        return new(
            "lesion ~ belief + field()",
            Family.Bernoulli,
            new(),
            new() { ["lesion"] = Lesion, ["belief"] = Belief },
            new() { ["field"] = field }
        )
        {
            Count = 53,
        };

        double[] Belief(int subject) =>
            [
                .. Waves(lattice, Random(seed, 100 + subject), -0.6, 0.6, count: 6)
                    .Zip(Normals(lattice, seed, subject), (patch, noise) => (double)(float)Math.Max(0, patch + 0.15 * noise)),
            ];

        double[] Lesion(int subject) =>
            Draw(Family.Bernoulli, Belief(subject).Zip(field, (belief, level) => level + 8 * belief), Random(seed, 200 + subject));
    }

    /// <summary>One nucleus, with an event in under 1% of its voxels, and curves of three covariates.</summary>
    private static ImageScenario PointProcess(VoxelLattice lattice, ulong seed)
    {
        double[] field = Waves(lattice, Random(seed, 0), -5.6, 0.7);
        double[][] z =
        [
            .. Enumerable
                .Range(0, 3)
                .Select(k => Normals(lattice, seed, k).Select(value => (double)(float)(0.5 + 0.5 * Math.Tanh(0.8 * value))).ToArray()),
        ];
        var eta = field.Select(
            (level, i) => level + 0.7 * Math.Sin(2 * Math.PI * z[0][i]) - 1.5 * (z[1][i] - 0.5) + 0.3 - 4 * Math.Pow(z[2][i] - 0.5, 2)
        );
        return new(
            "count ~ s(near_same) + s(near_other) + s(dna) + field()",
            Family.Poisson,
            new(),
            new()
            {
                ["count"] = _ => Draw(Family.Poisson, eta, Random(seed, 1)),
                ["near_same"] = _ => z[0],
                ["near_other"] = _ => z[1],
                ["dna"] = _ => z[2],
            },
            new() { ["field"] = field }
        )
        {
            Count = 1,
        };
    }

    public int Count { get; private init; } = Rows.RowCount;

    private static HostRandom Random(ulong seed, int index) => new(RandomUse.Simulation.Stream(seed), index);

    private static double[] Draw(Family family, IEnumerable<double> predictor, Random random) =>
        [.. predictor.Select(eta => family.Draw(random, family.Likelihood.InverseLink(eta), 1, 1))];

    private static double[] Normals(VoxelLattice lattice, ulong seed, int index)
    {
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var normals = memory.Vector(lattice.Count);
        device.Run(new FillNormal(normals, RandomUse.Simulation.Stream(seed, 1 + index)));
        return device.Read(normals).Values;
    }

    /// <summary>A sum of plane waves, from 8 to 80 voxels long, with a given mean and sd.</summary>
    [MethodImpl(Hot)]
    private static double[] Waves(VoxelLattice lattice, Random random, double mean, double sd, int count = 24)
    {
        double[] values = [.. Enumerable.Repeat(mean, lattice.Count)];
        for (int wave = 0; wave < count; wave++)
        {
            double frequency = 2 * Math.PI / 8 / Math.Pow(10, random.NextDouble()),
                up = 2 * random.NextDouble() - 1,
                phase = 7 * random.NextDouble();
            var (sin, cos) = Math.SinCos(2 * Math.PI * random.NextDouble());
            double flat = frequency * Math.Sqrt(1 - up * up);
            for (int i = 0; i < values.Length; i++)
            {
                values[i] +=
                    sd
                    * Math.Sqrt(2.0 / count)
                    * Math.Sin(
                        phase
                            + flat * (cos * lattice.Coordinate(i, 0) + sin * lattice.Coordinate(i, 1))
                            + frequency * up * lattice.Coordinate(i, 2)
                    );
            }
        }

        return values;
    }
}
