using MathNet.Numerics.Distributions;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

/// <summary>
/// A joint-distribution test of the fMRI sampler. Each parcel is drawn from the prior, so any function of parameters and
/// data has the same mean at the truth as at a posterior draw. Parcels are independent, and so are the replicates.
/// </summary>
internal static class CalibrationOfVoxels
{
    private const int Size = 6, Times = 16, Order = 2, Conditions = 2;
    private const double Level = -0.5, KappaShape = 4, KappaRate = 6, SlabShape = 6, SlabScale = 8;
    private static readonly NoisePrior Noise = new(LagPrecision: 9, Shape: 6, Scale: 5);
    private static readonly int[] Runs = [9, 7];

    /// <summary>For each function, how many standard errors its two means are apart.</summary>
    public static IEnumerable<(string Name, double Errors)> Run(int parcels)
    {
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var (random, graph, fresh) = (new Random(3), Graph.Lattice(2, 3), Sample.Normals(Times, 4, 1));
        var (vectors, penalty) = MoranBasis.Compute(device, graph, [], 2, 0, default).DiagonalisePenalty(device, graph);
        var design = Matrix.Build(
            Times,
            4,
            (t, j) =>
                j switch
                {
                    0 => 1,
                    3 => 0.4 * fresh[t, 2] + 0.3 * fresh[t, 3],
                    _ => 0.5 * fresh[t, j],
                }
        );
        var (truth, responses) = Simulate(random, parcels, design, new(vectors, penalty));

        var products = new LaggedProducts(design, Runs, Order);
        var layout = new VoxelLayout(memory, [.. Enumerable.Range(0, parcels * Size).Chunk(Size)], _ => 0);
        var ofVoxels = products.OfVoxels(device, parcels * Size, Enumerable.Range(0, Times).Select(t => responses.Row(t).ToArray()));
        var regression = new VoxelRegression(
            memory,
            layout,
            new(Times, 2, Conditions, Order),
            products.OfDesign(device),
            ofVoxels,
            Matrix.FromRows([1, 0], [0, 1])
        );
        var classical = ClassicalFit.Of(regression);
        var sampler = new SpikeSlabSampler(
            regression,
            classical,
            new(SlabShape, [SlabScale, SlabScale], Noise),
            chains => new ProbitActivation(
                regression,
                chains,
                [.. Enumerable.Repeat(new ParcelBasis(vectors, penalty), parcels)],
                new(_ => Level, KappaShape, [.. Enumerable.Repeat(KappaRate, parcels)]),
                1
            ),
            new(Chains: 1, Seed: 1)
        );

        var probit = (ProbitActivation)sampler.Activation;
        List<Draw> draws = [];
        while (draws.Count < 10)
        {
            sampler.Sweep(isKept: false);
            if (sampler.Sweeps > 80 && sampler.Sweeps % 7 == 0)
            {
                draws.Add(
                    new(
                        layout.Read(sampler.Chains.Effects),
                        layout.Read(sampler.Chains.Noise),
                        layout.Read(probit.Field),
                        device.Read(sampler.Chains.Slabs),
                        device.Read(probit.LogPrecisions)
                    )
                );
            }
        }

        return
        [
            .. Functions(classical)
                .Select(function =>
                {
                    double[] gaps =
                    [
                        .. Enumerable
                            .Range(0, parcels * Size)
                            .Chunk(Size)
                            .Select(voxels =>
                                voxels.Sum(voxel => draws.Average(draw => function.Value(draw, voxel)) - function.Value(truth, voxel))
                            ),
                    ];
                    return (
                        function.Key,
                        gaps.Average() / MathNet.Numerics.Statistics.ArrayStatistics.StandardDeviation(gaps) * Math.Sqrt(parcels)
                    );
                }),
        ];
    }

    private static Dictionary<string, Func<Draw, int, double>> Functions(ClassicalFit data) => new()
    {
        ["γ"] = (draw, v) => draw.IsIn(0, v),
        ["γ of both conditions"] = (draw, v) => draw.IsIn(0, v) * draw.IsIn(1, v),
        ["γ of neighbours"] = (draw, v) => draw.IsIn(1, v) * draw.IsIn(1, v ^ 1),
        ["γ × field"] = (draw, v) => draw.IsIn(0, v) * draw.Field[0, v],
        ["β² / τ²"] = (draw, v) => Math.Pow(draw.Effects[1, v], 2) / draw.Slabs[v / Size, 1],
        ["β × β"] = (draw, v) => draw.Effects[0, v] * draw.Effects[1, v],
        ["β's distance from the data"] = (draw, v) => Math.Abs(Math.Tanh((draw.Effects[0, v] - data.Estimates[0, v]) / 2)),
        ["ρ₁"] = (draw, v) => draw.Noise[0, v],
        ["ρ₂²"] = (draw, v) => Math.Pow(draw.Noise[1, v], 2),
        ["ρ₁ × the data's"] = (draw, v) => draw.Noise[0, v] * Math.Tanh(data.Noise[0, v]),
        ["ln σ²"] = (draw, v) => Math.Log(draw.Noise[Order, v]),
        ["ln σ² × the data's"] = (draw, v) => Math.Log(draw.Noise[Order, v]) * Math.Log(data.Noise[Order, v]),
        ["ln τ²"] = (draw, v) => Math.Log(draw.Slabs[v / Size, 0]),
        ["ln κ"] = (draw, v) => draw.LogKappas[v / Size, 0],
        ["field"] = (draw, v) => draw.Field[1, v],
        ["κ × field²"] = (draw, v) => Math.Exp(draw.LogKappas[v / Size, 1]) * Math.Pow(draw.Field[1, v], 2),
    };

    private static (Draw Truth, Matrix Responses) Simulate(Random random, int parcels, Matrix design, ParcelBasis basis)
    {
        int voxels = parcels * Size;
        var truth = new Draw(
            new(Conditions, voxels),
            Matrix.Build(
                Order + 1,
                voxels,
                (i, _) =>
                    i < Order
                        ? Gaussian.Sample(random, 0, 1 / Math.Sqrt(Noise.LagPrecision))
                        : 1 / Gamma.Sample(random, Noise.Shape, Noise.Scale)
            ),
            new(Conditions, voxels),
            Matrix.Build(parcels, Conditions, (_, _) => 1 / Gamma.Sample(random, SlabShape, SlabScale)),
            Matrix.Build(parcels, Conditions, (_, _) => Math.Log(Gamma.Sample(random, KappaShape, KappaRate)))
        );
        foreach (
            var (parcel, j) in from parcel in Enumerable.Range(0, parcels)
                               from j in Enumerable.Range(0, Conditions)
                               select (parcel, j)
        )
        {
            double[] field = basis.Vectors.Apply(
                [
                    .. basis.Penalty.Select(penalty =>
                        Gaussian.Sample(random, 0, 1 / Math.Sqrt(penalty * Math.Exp(truth.LogKappas[parcel, j])))
                    ),
                ]
            );
            foreach (var (i, mean) in field.Index())
            {
                truth.Field[j, parcel * Size + i] = mean;
                truth.Effects[j, parcel * Size + i] =
                    Gaussian.Sample(random, Level + mean, 1) > 0 ? Gaussian.Sample(random, 0, Math.Sqrt(truth.Slabs[parcel, j])) : 0;
            }
        }

        var responses = new Matrix(Times, voxels);
        for (int v = 0; v < voxels; v++)
        {
            double last = 0, earlier = 0;
            for (int t = 0; t < Times; t++)
            {
                (last, earlier) = t == Runs[0] ? (0, 0) : (last, earlier);
                (last, earlier) = (
                    Gaussian.Sample(random, truth.Noise[0, v] * last + truth.Noise[1, v] * earlier, Math.Sqrt(truth.Noise[Order, v])),
                    last
                );
                responses[t, v] = Vectors.Dot(design.Row(t), [5, -2, truth.Effects[0, v], truth.Effects[1, v]]) + last;
            }
        }

        return (truth, responses);
    }

    private sealed record Draw(Matrix Effects, Matrix Noise, Matrix Field, Matrix Slabs, Matrix LogKappas)
    {
        public double IsIn(int condition, int voxel) => Effects[condition, voxel] == 0 ? 0 : 1;
    }
}
