using MathNet.Numerics.LinearAlgebra;
using Gaussian = MathNet.Numerics.Distributions.Normal;
using Matrix = Tessera.Kernels.Memory.Matrix;

namespace Tessera.Tests;

/// <summary>The fMRI kernels, on 14 voxels in two parcels, with two runs, three conditions, a contrast and two chains.</summary>
internal static class VoxelKernelChecks
{
    private const int Voxels = 14, Times = 37, Nuisance = 3, Conditions = 3, Chains = 2, Series = Chains * Conditions;
    private static readonly int[] Runs = [20, 17];
    private static readonly int[][] Parcels = [[0, 2, 3, 5, 6, 7, 8, 9, 11, 12, 13], [1, 4, 10]];
    private static readonly Matrix Design = Sample.Normals(Times, Nuisance + Conditions, 1), Responses = Sample.Normals(Times, Voxels, 2);
    private static readonly Matrix Estimands = Matrix.FromRows([1, 0, 0], [0, 1, 0], [0, 0, 1], [1, -0.5, 0]);

    [KernelCheck]
    public static void ClassicalVoxelFits(Device device, Workspace memory)
    {
        foreach (int order in new[] { 0, 5 })
        {
            var fit = ClassicalFit.Of(Regression(device, memory, order));
            for (int voxel = 0; voxel < Voxels; voxel += 3)
            {
                var (plain, rho, variance, beta) = (Plain(voxel), new double[order], 0.0, CreateVector.Dense<double>(Conditions));
                for (int iteration = 0; iteration <= ClassicalFit.Iterations; iteration++)
                {
                    rho = iteration == 0 || order == 0 ? rho : plain.RestrictedLags(rho, variance);
                    var white = plain.Filtered(rho);
                    beta = white.X.Append(white.Z).QR().Solve(white.Y).SubVector(0, Conditions);
                    variance = Math.Pow(white.Residuals(beta).L2Norm(), 2) / (Times - Nuisance - Conditions - order);
                }

                var design = plain.Filtered(rho).X.Append(plain.Filtered(rho).Z);
                var covariance = variance * design.TransposeThisAndMultiply(design).Inverse().SubMatrix(0, Conditions, 0, Conditions);
                Check.Close(Estimands.ToMathNet() * beta, fit.Estimates.Column(voxel), 1e-9);
                Check.Close(
                    (Estimands.ToMathNet() * covariance).TransposeAndMultiply(Estimands.ToMathNet()).Diagonal().PointwiseSqrt(),
                    fit.Errors.Column(voxel),
                    1e-9
                );
                Check.Close([.. rho, variance], fit.Noise.Column(voxel), 1e-9);
            }
        }
    }

    [KernelCheck]
    public static void VoxelSweep(Device device, Workspace memory)
    {
        const int Order = 2, DrawsPerChain = 2 * Conditions + 1 + Nuisance + Order;
        const double Refresh = 0.4;
        var (regression, random, prior) = (
            Regression(device, memory, Order),
            new PlainRandom(5, 3, 7),
            new NoisePrior(LagPrecision: 2, Shape: 1.5, Scale: 0.7)
        );
        var (layout, chains) = (regression.Layout, State(memory, regression.Layout));
        var before = new Snapshot(device, layout, chains);
        var sums = new VoxelSums(layout.Allocate(Chains * (Conditions + 2)), layout.Allocate(2 * Estimands.Rows));

        device.Run(
            new SweepVoxels(regression.Algebra, layout.Colours[0], layout.Parcels.ParcelOf, chains, sums, prior, Refresh, 1, new(5, 3, 7))
        );

        var (after, chances, moments) = (new Snapshot(device, layout, chains), layout.Read(sums.Chances), layout.Read(sums.Moments));
        for (int voxel = 0; voxel < Voxels; voxel++)
        {
            var (first, second) = (Sweep(voxel, 0), Sweep(voxel, 1));
            Check.Close([.. first.Chances, .. second.Chances], chances.Column(voxel), 1e-9);
            Check.Close(first.Moments.Zip(second.Moments, (a, b) => a + b), moments.Column(voxel), 1e-9);
        }

        (List<double> Chances, double[] Moments) Sweep(int voxel, int chain)
        {
            int slot = layout.SlotOf[voxel],
                draw = chain * DrawsPerChain,
                series = chain * Conditions;
            double[] noise = before.Noise.Column(voxel)[(3 * chain)..][..3],
                slabs = before.Slabs.Row(ParcelOf(voxel))[series..][..Conditions].ToArray();
            bool[] isIn = [.. slabs.Select((_, j) => before.Effects[series + j, voxel] != 0)];
            var white = Plain(voxel).Filtered(noise[..Order]);
            List<double> odds = [];
            for (int j = 0; j < Conditions; j++)
            {
                // Quantiles count from the far end of the side that γ is not on.
                double chance =
                        1
                        / (1 + Math.Exp(Posterior(j, false).LogMarginal - Posterior(j, true).LogMarginal - before.Odds[series + j, voxel])),
                    own = isIn[j] ? chance : 1 - chance;
                var (uniform, choice) = random.Uniforms(draw + j, slot);
                double old = 1 - before.Tails[series + j, voxel] * own, quantile = choice < Refresh ? uniform : 1 - old;
                Check.Close(quantile < 1 - own ? quantile / (1 - own) : (1 - quantile) / own, after.Tails[series + j, voxel], 1e-8);
                isIn[j] ^= quantile < 1 - own;
                odds.Add(chance);
            }

            var (mean, covariance, _) = Posterior(-1, false);
            var root = (covariance + CreateMatrix.DenseOfDiagonalArray(Array.ConvertAll(isIn, one => one ? 0 : 1e-40))).Cholesky().Factor;
            var beta = mean + root * CreateVector.Dense(Conditions, j => random.Normal(draw + Conditions + j, slot));
            double variance =
                (prior.Scale + Math.Pow(white.Residuals(beta).L2Norm(), 2) / 2)
                / random.Gamma(prior.Shape + (Times - Nuisance) / 2.0, draw + 2 * Conditions, slot);
            double[] fresh =
            [
                .. Enumerable
                    .Range(0, Nuisance + Order)
                    .Select(k => Math.Sqrt(variance) * random.Normals(draw + 2 * Conditions + 1 + k / 2 * 2, slot)[k % 2]),
            ];
            Check.Close(beta, after.Effects.Column(voxel)[series..][..Conditions], 1e-9);
            Check.Close(
                [.. Plain(voxel).NextLags(noise[..Order], beta, fresh, variance * prior.LagPrecision), variance],
                after.Noise.Column(voxel)[(3 * chain)..][..3],
                1e-9
            );

            var estimates = Estimands
                .ToMathNet()
                .EnumerateRows()
                .Select(weights => (Mean: weights * mean, Variance: weights * covariance * weights))
                .ToList();
            odds.AddRange(
                new[] { 1, -1 }.Select(sign =>
                    estimates[^1].Variance > 0 ? Gaussian.CDF(0, 1, sign * estimates[^1].Mean / Math.Sqrt(estimates[^1].Variance)) : 0
                )
            );
            return (odds, [.. estimates.SelectMany(one => new[] { one.Mean, one.Mean * one.Mean + one.Variance })]);

            (Vector<double> Mean, Matrix<double> Covariance, double LogMarginal) Posterior(int changed, bool value) =>
                white.Posterior(noise[Order], [.. slabs.Select((slab, j) => (j == changed ? value : isIn[j]) ? slab : 0)]);
        }
    }

    [KernelCheck]
    public static void SlabsAndNeighbours(Device device, Workspace memory)
    {
        var regression = Regression(device, memory, 2);
        var (layout, chains, random) = (regression.Layout, State(memory, regression.Layout), new PlainRandom(5, 3, 7));
        var links = Graph.Lattice(2, 7).Adjacency().ScaleRows(Sample.Normals(Voxels, 3));
        double[] scales = [0.5, 2, 3];

        device.Run(new DrawSlabs(layout.Parcels, layout.IsReal, chains, 2, memory.Upload(scales), new(5, 3, 7)));
        new IsingActivation(regression, chains, links, field: voxel => voxel / 10.0 - 3).SetOdds(layout.Colours[0]);

        var state = new Snapshot(device, layout, chains);
        Check.Elements(
            device,
            chains.Slabs,
            (parcel, s) =>
                (scales[s % Conditions] + Parcels[parcel].Sum(voxel => Math.Pow(state.Effects[s, voxel], 2)) / 2)
                / random.Gamma(2 + Parcels[parcel].Count(voxel => state.Effects[s, voxel] != 0) / 2.0, parcel * Series + s, 0)
        );
        Check.Close(
            Enumerable
                .Range(0, Series)
                .SelectMany(s =>
                    links.Apply([.. state.Effects.Row(s).ToArray().Select(effect => effect == 0 ? 0 : 1.0)])
                        .Select((sum, voxel) => sum + voxel / 10.0 - 3)
                ),
            state.Odds.Values
        );
    }

    [KernelCheck]
    public static void ProbitUpdate(Device device, Workspace memory)
    {
        const double Level = -1, Shape = 2, Damping = DrawParcelFields.Damping;
        var regression = Regression(device, memory, 2);
        var (layout, chains, random) = (
            regression.Layout,
            State(memory, regression.Layout),
            new PlainRandom(5, (int)RandomUse.ParcelField, 1)
        );
        ParcelBasis[] bases = [new(Sample.Normals(11, 9, 4), Sample.Positive(1, 9, 5).Values), new(Sample.Normals(3, 1, 6), [0.3])];
        bases = Array.ConvertAll(
            bases,
            basis =>
                basis with
                {
                    Vectors = new(basis.Vectors.Rows, basis.Vectors.Columns, Array.ConvertAll(basis.Vectors.Values, value => value / 4)),
                }
        );
        double[] rates = [3, 0.5];
        var probit = new ProbitActivation(regression, chains, bases, new(voxel => Level + voxel / 50.0, Shape, rates), seed: 5);
        probit.Update(clock: 0);
        var (before, field, deltas, logKappas) = (
            new Snapshot(device, layout, chains),
            layout.Read(probit.Field),
            device.Read(probit.Coefficients),
            device.Read(probit.LogPrecisions)
        );

        probit.Update(clock: 1);
        probit.SetOdds(layout.Colours[0]);

        var (after, moved) = (new Snapshot(device, layout, chains), device.Read(probit.LogPrecisions));
        foreach (var (parcel, s) in from parcel in Enumerable.Range(0, 2) from s in Enumerable.Range(0, Series) select (parcel, s))
        {
            var (basis, penalty, voxels, row) = (bases[parcel].Vectors, bases[parcel].Penalty, Parcels[parcel], parcel * Series + s);
            double[] levels = Array.ConvertAll(voxels, voxel => Level + voxel / 50.0);
            int[] sides = [.. voxels.Select(voxel => before.Effects[s, voxel] == 0 ? -1 : 1)];
            double[] eta =
            [
                .. voxels.Select(
                    (voxel, i) =>
                        levels[i]
                        + field[s, voxel]
                        - sides[i] * Gaussian.InvCDF(0, 1, before.Tails[s, voxel] * Phi(sides[i] * (levels[i] + field[s, voxel])))
                ),
            ];
            double[] u = basis.Transpose().Apply([.. eta.Zip(levels, (value, level) => value - level)]);
            double logKappa = logKappas[parcel, s];
            for (int step = 0; step < DrawParcelFields.Steps; step++)
            {
                var (move, test) = random.Uniforms(2 * row, step);
                double proposal = logKappa + (move - 0.5) * Math.Pow(4, step);
                logKappa = Math.Log(test) < LogDensity(proposal) - LogDensity(logKappa) ? proposal : logKappa;
            }

            double[] next = basis.Apply(
                [
                    .. u.Select(
                        (value, k) =>
                        {
                            double old = 1 / (1 + Math.Exp(logKappas[parcel, s]) * penalty[k]),
                                variance = 1 / (1 + Math.Exp(logKappa) * penalty[k]),
                                keep = Damping - 1;
                            return variance * value
                                + Math.Sqrt(variance)
                                    * (
                                        keep * (deltas[parcel * 8 + s, k] - old * value) / Math.Sqrt(old)
                                        + Math.Sqrt(1 - keep * keep) * random.Normal(2 * row + 1, k)
                                    );
                        }
                    ),
                ]
            );
            Check.Close(logKappa, moved[parcel, s]);
            Check.Close(
                next.Select((mean, i) => Math.Log(Phi(levels[i] + mean) / Phi(-levels[i] - mean))),
                voxels.Select(voxel => after.Odds[s, voxel]),
                1e-8
            );
            Check.Close(
                next.Select((mean, i) => Phi(sides[i] * (levels[i] + mean - eta[i])) / Phi(sides[i] * (levels[i] + mean))),
                voxels.Select(voxel => after.Tails[s, voxel]),
                1e-8
            );

            double LogDensity(double x) =>
                Shape * x
                - rates[parcel] * Math.Exp(x)
                + u.Select((value, k) => Gaussian.PDFLn(0, Math.Sqrt(1 + Math.Exp(-x) / penalty[k]), value)).Sum();
        }
    }

    /// <summary>Far below zero the truncated normal is exponential, with rate −location.</summary>
    [KernelCheck]
    public static void ProbitFarIntoTheTails(Device device, Workspace memory)
    {
        double[] means = [-1e4, -300, 300, 1e4];
        var layout = new VoxelLayout(
            memory,
            [
                [0, 1, 2, 3],
            ],
            _ => 0
        );
        var chains = new VoxelChains(
            layout.Upload(1, (_, voxel) => means[voxel] < 0 ? 1 : 0),
            default,
            layout.Allocate(1),
            layout.Upload(1, (_, _) => 0.2),
            default
        );
        chains = chains with { Noise = chains.Tails, Slabs = chains.Tails.Matrix };
        VoxelArray field = layout.Upload(1, (_, voxel) => means[voxel]), latent = layout.Allocate(1);

        device.Run(new ProbitLatents(chains, layout.Allocate(1), field, latent, 1));
        device.Run(new ProbitOdds(chains, layout.Allocate(1), field, latent, 1));

        Check.Close(means.Select(_ => Math.Log(0.2)), layout.Read(latent).Values.Zip(means, (eta, mean) => eta * mean), 1e-4);
        Check.Close(means.Select(_ => 0.2), layout.Read(chains.Tails).Values, 1e-6);
        Check.Close(
            means.Select(mean => Math.Sign(mean) * (mean * mean / 2 + Math.Log(Math.Abs(mean) * Math.Sqrt(2 * Math.PI)))),
            layout.Read(chains.PriorOdds).Values,
            1e-9
        );
    }

    private static double Phi(double x) => Gaussian.CDF(0, 1, x);

    private static int ParcelOf(int voxel) => Parcels[0].Contains(voxel) ? 0 : 1;

    private static PlainVoxel Plain(int voxel) =>
        new(
            Design.ToMathNet().SubMatrix(0, Times, 0, Nuisance),
            Design.ToMathNet().SubMatrix(0, Times, Nuisance, Conditions),
            CreateVector.Dense(Responses.Column(voxel)),
            Runs
        );

    private static VoxelRegression Regression(Device device, Workspace memory, int order)
    {
        var products = new LaggedProducts(Design, Runs, order);
        var ofVoxels = products.OfVoxels(device, Voxels, Enumerable.Range(0, Times).Select(t => Responses.Row(t).ToArray()));
        return new(
            memory,
            new(memory, Parcels, _ => 0),
            new(Times, Nuisance, Conditions, order),
            products.OfDesign(device),
            ofVoxels,
            Estimands
        );
    }

    private static VoxelChains State(Workspace memory, VoxelLayout layout)
    {
        Matrix effects = Sample.Normals(Series, Voxels, 7),
            noise = Sample.Normals(3 * Chains, Voxels, 8),
            odds = Sample.Normals(Series, Voxels, 9),
            tails = Sample.Normals(Series, Voxels, 10);
        return new(
            layout.Upload(Series, (s, voxel) => Math.Abs(effects[s, voxel]) < 0.7 ? 0 : effects[s, voxel]),
            layout.Upload(3 * Chains, (i, voxel) => i % 3 == 2 ? Math.Exp(noise[i, voxel] / 3) : noise[i, voxel] / 4),
            layout.Upload(Series, (s, voxel) => 1 + odds[s, voxel]),
            layout.Upload(Series, (s, voxel) => Phi(tails[s, voxel])),
            memory.Upload(Sample.Positive(Parcels.Length, Series, 11)));
    }

    private sealed class Snapshot(Device device, VoxelLayout layout, VoxelChains chains)
    {
        public Matrix Effects { get; } = layout.Read(chains.Effects);

        public Matrix Noise { get; } = layout.Read(chains.Noise);

        public Matrix Odds { get; } = layout.Read(chains.PriorOdds);

        public Matrix Tails { get; } = layout.Read(chains.Tails);

        public Matrix Slabs { get; } = device.Read(chains.Slabs);
    }
}
