namespace Tessera.Tests;

public sealed class ImageRegressionTests
{
    private static readonly FitOptions Long = Sids.Quick with { Draws = 1000 };
    private static readonly Prior NoiseOfFive = Prior.Gamma(1e8, 2e7);

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    [InlineData(4)]
    [InlineData(8)]
    public void BothOfTheThesissSetUpsAgreeWithTheCholeskyRoute(double logKappa)
    {
        string precision = CalibrationOfRoutes.Fixed(logKappa);

        Agree(
            CalibrationOfRoutes.Dense(10, 12),
            Formula.Parse($"y ~ g + field(by=z, {precision})", Family.Gaussian) with
            {
                DispersionPrior = NoiseOfFive,
            }
        );
        Agree(CalibrationOfRoutes.Sparse(24), Formula.Parse($"y ~ field({precision})", Family.Poisson));
    }

    [Fact]
    public void CorrelatedFieldsWithUnknownPrecisionsAgreeWithTheCholeskyRoute() =>
        Agree(
            CalibrationOfRoutes.Dense(8, 8),
            Formula.Parse("y ~ z + field(sd=halfnormal(sd=0.3)) + field(by=g, precision=gamma(shape=2, rate=0.05))", Family.Gaussian) with
            {
                DispersionPrior = NoiseOfFive,
            }
        );

    /// <summary>With an image covariate, a spline, and a mask in three pieces, of which one is a lone pixel.</summary>
    [Theory]
    [MemberData(nameof(CalibrationTests.Families), MemberType = typeof(CalibrationTests))]
    public void EveryFamilyAgreesWithTheCholeskyRoute(string name)
    {
        var (data, model) = Mixed(PlainFamily.Named(name));

        Agree(data, model);
    }

    [Fact]
    public void SubjectsLevelsAgreeWithAnIndependentEffectOnTheCholeskyRoute()
    {
        const int Side = 5, Count = 8;
        double[] z = Sample.Normals(Count, 1), levels = Sample.Normals(Count, 2);
        var random = new Random(3);
        double[][] y = [.. levels.Select(level => Enumerable.Range(0, Side * Side)
            .Select(pixel => (double)MathNet.Numerics.Distributions.Poisson.Sample(random, Math.Exp(2 + level / 2 + Math.Sin(pixel) / 3)))
            .ToArray())];
        var model = Formula.Parse("y ~ z + field(sd=halfnormal(sd=1))", Family.Poisson) with { Noise = ImageNoise.Smooth };

        Agree(new(Side, new Table().With("z", z), new() { ["y"] = y }), model);
    }

    /// <summary>As on a GPU, the chains move as one batch, and the host does not watch their solves.</summary>
    [Fact]
    public void BatchesOfChainsAgreeWithTheCholeskyRoute()
    {
        var (mixed, ofCounts) = Mixed(Family.NegativeBinomial);
        var gaussian = Formula.Parse("y ~ z + field(sd=halfnormal(sd=0.3)) + field(by=g, sd=halfnormal(sd=0.3))", Family.Gaussian);
        var options = Long with { OwnDevice = () => CpuDevice.Open(threads: 1, WorkCut.ForThreads) };

        var gaps = mixed.Compare(ofCounts, options)
            .Concat(CalibrationOfRoutes.Dense(8, 8).Compare(gaussian with { DispersionPrior = NoiseOfFive }, options));

        Assert.All(gaps, gap => Check.WithinErrors(0, gap.Errors, 1, gap.Name));
    }

    [Theory]
    [InlineData("gaussian")]
    [InlineData("gamma")]
    public void ADrawWhoseSolveFellShortIsMadeAgainToTheSameBits(string family)
    {
        var data = CalibrationOfRoutes.Dense(5, 6);
        var model = Formula.Parse("y ~ z + field()", Family.Parse(family));
        var options = Sids.Quick with { Draws = 20, Warmup = 10 };
        var stalling = new StallingDevice();

        var smooth = data.Krylov(model, options with { OwnDevice = TestDevices.CpuCutForThreads });
        var stalled = data.Krylov(model, options with { OwnDevice = () => stalling });

        Assert.InRange(stalling.Stalls, 3, int.MaxValue);
        Assert.Equal(smooth.Maps[0].Mean.Volume(), stalled.Maps[0].Mean.Volume());
        Assert.Equal(smooth.Parameters.Select(one => one.Mean), stalled.Parameters.Select(one => one.Mean));
    }

    [Fact]
    public void ATableWhoseFactorWouldNotFitIsSampledByKrylovMethods()
    {
        var (data, model) = Mixed(Family.Poisson);
        model = model with { Terms = [model.Terms[1], model.Terms[0]] };

        var (exact, krylov) = (data.Cholesky(model, Long), data.Cholesky(model, Long with { FactorBudget = 100 }));

        Assert.Contains(krylov.Notices, notice => notice.Contains("would not fit", StringComparison.Ordinal));
        Assert.All(
            exact.Parameters.Zip(krylov.Parameters),
            pair => Check.WithinErrors(0, CalibrationOfRoutes.Gap(pair.First, pair.Second), 1, pair.First.Name)
        );
        double[] Variances(RegressionFit fit) => fit.State.Remembered["icar: variances over areas"][0].Values;
        Check.WithinErrors(
            Variances(exact).Average(Math.Log),
            Variances(krylov).Average(Math.Log),
            Math.Sqrt(2.0 / 32 / 8),
            "the prior's scale"
        );
    }

    [Fact]
    public void AGaussianProcessKeepsItsPriorWhenMemoryIsShort()
    {
        var graph = Graph.Lattice(8, 8);
        var data = new Table().With("id", graph.Ids)
            .With("u", graph.Ids.Select((_, node) => (double)(node % 3)))
            .With("v", graph.Ids.Select((_, node) => (double)(node / 3 % 3)))
            .With("y", Sample.Normals(64, 1).Select(noise => Math.Round(Math.Exp(2 + noise / 3))));
        var model = Formula.Parse("y ~ icar(id) + gp(u, v)", Family.Poisson);

        var (roomy, cramped) =
            (Regression.Fit(model, data, graph, Sids.Quick), Regression.Fit(model, data, graph, Sids.Quick with { FactorBudget = 0 }));

        Check.WithinErrors(0, CalibrationOfRoutes.Gap(roomy["gp.sd"], cramped["gp.sd"]), 1, "gp.sd");
        Assert.InRange(cramped["Intercept"].Sd, 0, 2 * roomy["Intercept"].Sd);
    }

    /// <summary>With next to no smoothing, each voxel is its own regression, whose posterior is Student's t.</summary>
    [Fact]
    public void EachVoxelHasItsOwnVarianceAndContrastsTheirCovariances()
    {
        const int Count = 14;
        var data = CalibrationOfRoutes.Dense(3, Count);
        Array.ForEach(data.Images["y"], image => image[4] *= 10);
        string none = CalibrationOfRoutes.Fixed(-20);

        var fit = data.Krylov(
            Formula.Parse($"y ~ field({none}) + field(by=g, {none})", Family.Gaussian) with
            {
                DispersionPrior = Prior.Gamma(2, 0.1),
            },
            Long with
            {
                Draws = 5000,
            }
        );

        var sum = fit.Map(Formula.ParseContrast("Intercept + g"));
        for (int voxel = 0; voxel < 9; voxel++)
        {
            double[][] groups =
            [
                .. Enumerable
                    .Range(0, 2)
                    .Select(g =>
                        data.Images["y"].Where((_, subject) => subject % 2 == g).Select(image => (double)(float)image[voxel]).ToArray()
                    ),
            ];
            double shape = 2 + (Count - 2) / 2.0,
                rate = 0.1 + groups.Sum(group => group.Sum(y => Math.Pow(y - group.Average(), 2))) / 2,
                sd = Math.Sqrt(rate / (shape - 1) / 7);
            Check.WithinErrors(groups[1].Average(), sum.Mean.Volume()[voxel], sd / Math.Sqrt(20_000), "mean");
            Check.WithinErrors(sd, sum.Sd.Volume()[voxel], sd / Math.Sqrt(20_000), "sd");
            Check.WithinErrors(1, fit.NoiseSd!.Volume()[voxel] / Math.Sqrt(rate / shape), 1 / Math.Sqrt(4 * shape * 15_000), "noise");
            double positive = MathNet.Numerics.Distributions.StudentT.CDF(
                groups[0].Average() - groups[1].Average(),
                Math.Sqrt(rate / shape * 2 / 7),
                2 * shape,
                0
            );
            Check.WithinErrors(
                positive,
                fit.Maps[1].ProbabilityPositive.Volume()[voxel],
                Math.Sqrt(positive * (1 - positive) / 20_000),
                "P(> 0)"
            );
        }
    }

    [Theory]
    [InlineData("gamma(shape=5, rate=1)")]
    [InlineData("gamma(shape=10, rate=0.001)")]
    public void ThePrecisionConvergesOnSparseData(string prior) =>
        Assert.InRange(
            CalibrationOfRoutes
                .Sparse(48)
                .Krylov(Formula.Parse($"y ~ field(precision={prior})", Family.Poisson), Sids.Quick)
                .Parameters[1]
                .RHat,
            0.99,
            1.05
        );

    [SkippableTheory]
    [InlineData(DeviceKind.OpenCL, "opencl", "gaussian")]
    [InlineData(DeviceKind.Cuda, "cuda", "gamma")]
    [InlineData(DeviceKind.Cuda, "cuda", "gaussian")]
    public void AShortFitOnAnAcceleratorFollowsTheCpus(DeviceKind kind, string name, string family)
    {
        using var driver = TestDevices.Require(kind);
        var (data, options) = (CalibrationOfRoutes.Dense(3, 6), Sids.Quick with { Chains = 1, Draws = 10, Warmup = 0 });
        var model = Formula.Parse("y ~ field(precision=gamma(shape=20, rate=2))", Family.Parse(family));

        var (cpu, fit) = (data.Krylov(model, options), data.Krylov(model, options with { Device = kind }));

        Assert.StartsWith(name, fit.Device, StringComparison.Ordinal);
        Check.Close(cpu.Maps[0].Mean.Volume(), fit.Maps[0].Mean.Volume(), 1e-4);
    }

    [Fact]
    public void CurvesAreTracedAndSkipVoxelsThatAreMissing()
    {
        var (data, model) = Mixed(Family.Poisson);
        (data.Images["u"][0][0], data.Images["u"][1][0], data.Images["y"][1][0]) = (double.NaN, 1000, double.NaN);

        var fit = data.Krylov(model, Sids.Quick with { Draws = 50, Warmup = 20 });

        Assert.InRange(fit.Effects["s"].Numbers("u").Max(), 0.5, 1);
        Assert.Equal(fit.Effects["s"].Numbers("mean")[^1], fit.Traces.Single(trace => trace.Name == "s.at_100pc").Mean, 1e-9);
        var brighter = new Dictionary<string, IReadOnlyList<Image>> { ["x"] = [Flat(0)], ["u"] = [Flat(5)] };
        Assert.Contains("u is outside the fitted range", Assert.Single(fit.Predict(new(), brighter)[0].Notices), StringComparison.Ordinal);

        Image Flat(float value) => new(fit.Maps[0].Mean.Grid, Enumerable.Repeat(value, 36).ToArray());
    }

    [Fact]
    public void ATinyCovariateIsWarnedOfOnlyUnderAGivenPrior()
    {
        var (data, model) = Mixed(Family.Poisson);
        Array.ForEach(data.Images["x"], image => Vectors.Scale(image, 1e-3));
        var options = Sids.Quick with { Draws = 50, Warmup = 20 };

        Assert.Contains(data.Krylov(model with { CoefficientPrior = Prior.Normal(10) }, options).Warnings, IsOfThePrior);
        Assert.DoesNotContain(data.Krylov(model, options).Warnings, IsOfThePrior);

        static bool IsOfThePrior(string warning) => warning.Contains("estimate of x", StringComparison.Ordinal);
    }

    [Fact]
    public void RareBrightVoxelsDoNotStopAHeavyTailedFit()
    {
        double[] lesion = [.. Enumerable.Range(0, 144).Select(pixel => pixel % 12 == 0 ? 1.0 : 0)];
        double[] y = [.. Sample.Normals(144, 1).Zip(lesion, (noise, isLesion) => noise + 30 * isLesion)];

        var fit = new CalibrationOfRoutes(12, new(), new() { ["y"] = [y], ["x"] = [lesion] })
            .Krylov(Formula.Parse("y ~ x + field()", Family.StudentT()), Sids.Quick with { Draws = 100 });

        Assert.InRange(fit.Parameters[1].Median, 28.5, 31.5);
    }

    private static (CalibrationOfRoutes Data, RegressionModel Model) Mixed(Family family)
    {
        const int Side = 6, Count = 4;
        var (plain, random) = (PlainFamily.Of(family), new Random(3));
        double[][] Covariate(int seed) =>
            [
                .. Enumerable
                    .Range(0, Count)
                    .Select(subject =>
                        Sample.Normals(Side * Side, seed + subject).Select(value => (double)(float)Math.Tanh(value)).ToArray()
                    ),
            ];
        double[][] x = Covariate(10),
            u = Covariate(20),
            y =

            [
                .. x.Select(
                    (image, subject) =>
                        image
                            .Select(
                                (value, pixel) =>
                                    (double)
                                        (float)
                                            plain.Draw(
                                                random,
                                                plain.InverseLink(
                                                    0.3 + 0.6 * value + 0.5 * Math.Sin(3 * u[subject][pixel]) + 0.6 * Math.Cos(pixel / Side)
                                                ),
                                                family.HasTrials ? 5 : 1,
                                                family == Family.Beta ? 30 : 4
                                            )
                            )
                            .ToArray()
                ),
            ];
        return (
            new(
                Side,
                new Table().With("n", Enumerable.Repeat(5.0, Count)),
                new()
                {
                    ["y"] = y,
                    ["x"] = x,
                    ["u"] = u,
                }
            )
            {
                IsInside = pixel => pixel % Side != 3 && pixel is not (29 or 34),
            },
            Formula.Parse("y ~ x + s(u, knots=4, sd=halfnormal(sd=1)) + field(sd=halfnormal(sd=1))", family) with
            {
                Trials = family.HasTrials ? "n" : null,
            }
        );
    }

    private static void Agree(CalibrationOfRoutes data, RegressionModel model) =>
        Assert.All(data.Compare(model, Long), gap => Check.WithinErrors(0, gap.Errors, 1, gap.Name));

    /// <summary>Does none of the iterations of every fifth solve that is enqueued, as if it had needed many more.</summary>
    private sealed class StallingDevice() : CpuDevice<PortableLane>("stalling", threads: 1, WorkCut.ForThreads)
    {
        private int solves;

        public int Stalls => solves / 5;

        protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
        {
            solves += kernel is ReviewSolve && Gate.Rows == 0 ? 1 : 0;
            if (kernel is ReviewSolve || Gate.Rows == 0 || solves % 5 != 0)
            {
                base.Launch(kernel, grid);
            }
        }
    }
}
