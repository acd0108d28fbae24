using MathNet.Numerics.Statistics;

namespace Tessera.Tests;

public sealed class FmriTests
{
    private static readonly FitOptions Default = new() { Device = DeviceKind.Cpu, Threads = 1 };

    [Theory]
    [InlineData(ActivationPrior.Moran, 26, 2)]
    [InlineData(ActivationPrior.Moran, 4, 5)]
    [InlineData(ActivationPrior.Ising, 26, 1)]
    [InlineData(ActivationPrior.Ising, 6, 0)]
    [InlineData(ActivationPrior.None, 6, 2)]
    public void ConditionsAndContrastsAreFoundWithTheirSigns(ActivationPrior prior, int neighbours, int order)
    {
        var fit = (
            Scan.Model with
            {
                Prior = prior,
                Neighbours = neighbours,
                ArOrder = order,
                SmallestCluster = 4,
                Contrasts = [Formula.ParseContrast("faces + shapes")],
            }
        ).Fit();

        Assert.True(fit.Converged);
        foreach (
            var (map, truth) in fit.Maps.Zip<ActivationMap, Func<int, double>>(
                [Scan.Faces, Scan.Shapes, voxel => Scan.Faces(voxel) + Scan.Shapes(voxel)]
            )
        )
        {
            double[] active = map.Active.Volume(), effect = map.Effect.Volume(), sd = map.Sd.Volume();
            int[] real = [.. Enumerable.Range(0, active.Length).Where(voxel => truth(voxel) != 0)];
            Assert.All(real, voxel => Assert.Equal(1, active[voxel]));
            Assert.InRange(active.Sum() - real.Length, 0, 4);
            Check.WithinErrors(
                0,
                real.Average(voxel => (effect[voxel] - truth(voxel)) / sd[voxel]),
                1 / Math.Sqrt(real.Length),
                $"{map.Name}'s bias"
            );
        }
    }

    [Theory]
    [InlineData("fmri-1", 99.8)]
    [InlineData("fmri-6", 99.5)]
    public void TheThesissDesignsAreClassifiedAsWell(string scenario, double published)
    {
        var simulation = FmriSimulation.Run(scenario);
        var found = Fmri.Fit(simulation.Model, [simulation.Data], options: Default)["faces"].Active.Volume();

        Assert.InRange(
            100 * found.Zip(simulation.Truth["faces"].Volume()).Average(voxel => voxel.First > 0 == voxel.Second > 0 ? 1.0 : 0),
            published - 0.3,
            100
        );
    }

    [Fact]
    public void PureNoiseIsNotActive()
    {
        var simulation = FmriSimulation.Run("fmri-noise");

        Assert.InRange(Fmri.Fit(new(), [simulation.Data], options: Default)["faces"].Active.Volume().Average(), 0, 0.001);
    }

    [Fact]
    public void RescalingTheSignalChangesNoProbability()
    {
        // The effect is weak, so that probabilities lie between 0 and 1; the seeds differ, so that the chains are independent.
        var run = Scan.Run(noiseSd: 3);
        var scaled = run with
        {
            Bold = new(Scan.Grid, run.Bold.Volumes().SelectMany(volume => volume).Select(value => (float)(1000 * value)).ToArray()),
        };
        var (one, other) = (
            Fmri.Fit(Scan.Model, [run], options: Default)["faces"],
            Fmri.Fit(Scan.Model, [scaled], options: Default with { Seed = 2 })["faces"]
        );

        double[] gaps = [.. one.Probability!.Volume().Zip(other.Probability!.Volume(), (a, b) => a - b)],
            errors = [.. one.Mcse!.Volume().Zip(other.Mcse!.Volume(), double.Hypot)];
        Assert.All(gaps.Zip(errors), voxel => Check.WithinErrors(0, voxel.First, voxel.Second, "probability", errors: 5));
        Assert.Contains(one.Probability.Volume(), probability => probability is > 0.3 and < 0.7);
        Check.Close(one.Z.Volume(), other.Z.Volume(), 1e-4);
    }

    [Fact]
    public void RunsShareEffectsAndHaveTheirOwnLevelsAndConfounds()
    {
        double[] motion = Sample.Normals(Scan.Volumes, 9);
        var model = Scan.Model with { Prior = ActivationPrior.None };
        var moved = Scan.Run(2, (_, t, value) => value + 4000 + 30 * motion[t]) with { Confounds = new Table().With("motion", motion) };

        var (both, alone) = (model.Fit(Scan.Run(1), moved), model.Fit(Scan.Run(1)));

        Check.Close(
            both["faces"].Z.Volume(),
            model.Fit(Scan.Run(1), Scan.Run(2) with { Confounds = moved.Confounds })["faces"].Z.Volume(),
            1e-2
        );
        Assert.InRange(both["faces"].Sd.Volume().Median() / alone["faces"].Sd.Volume().Median(), 0.65, 0.8);
        Assert.Contains("run2_motion", both.Design.ColumnNames);
    }

    [Theory]
    [InlineData(ActivationPrior.Moran)]
    [InlineData(ActivationPrior.None)]
    public void AFalseDiscoveryRateTakesTheLongestListThatMeetsIt(ActivationPrior prior)
    {
        const double Rate = 0.01;
        var map = (Scan.Model with { Prior = prior, FalseDiscoveryRate = Rate }).Fit(Scan.Run(noiseSd: 2.5))["faces"];

        double[] doubts =
        [
            .. (
                map.Probability?.Volume().Select(p => 1 - p)
                ?? map.Z.Volume().Select(z => MathNet.Numerics.SpecialFunctions.Erfc(Math.Abs(z) / Math.Sqrt(2)))
            ).Order(),
        ];
        int count = Enumerable
            .Range(1, doubts.Length)
            .Last(k => (prior == ActivationPrior.None ? doubts[k - 1] * doubts.Length / k : doubts[..k].Average()) <= Rate);
        Assert.Equal(count, map.Active.Volume().Sum());
    }

    [Fact]
    public void ClustersAreSizedAndPlacedInMillimetres()
    {
        var clusters = (Scan.Model with { SmallestCluster = 10 }).Fit().Clusters;

        Assert.Equal(["faces", "shapes"], clusters.Text("map"));
        Assert.Equal([1, -1], clusters.Numbers("peak_effect").Select(Math.Sign));
        Assert.Equal(12 * clusters.Numbers("voxels")[0], clusters.Numbers("volume_mm3")[0]);
        Assert.Equal((true, true), (clusters.Numbers("x")[0] is >= 4 and <= 10, clusters.Numbers("y")[0] is >= -8 and <= -2));
    }

    [Theory]
    [InlineData(26)]
    [InlineData(6)]
    public void ParcelsAreConnectedAndOfAboutOneSize(int neighbours)
    {
        var mask = FmriSimulation.Run("fmri-brain").Mask;
        var lattice = new VoxelLattice(
            mask.Grid,
            [0, .. mask.Volume().Index().Where(voxel => voxel.Item > 0).Select(voxel => voxel.Index)],
            neighbours
        );

        int[][] parcels = Parcellation.Members(Parcellation.Of(lattice, 700, voxel => lattice.Coordinate(voxel, 0) / 32));

        Assert.Equal([0], parcels[0]);
        Assert.All(
            parcels[1..],
            parcel =>
            {
                Assert.InRange(parcel.Length, 450, 1050);
                Assert.Equal(1, lattice.GraphOf(parcel).ComponentCount);
                Assert.Single(parcel.DistinctBy(voxel => lattice.Coordinate(voxel, 0) / 32));
            }
        );
        Assert.DoesNotContain(
            Enumerable.Range(0, lattice.Count),
            voxel => lattice.Neighbours(voxel).Any(other => lattice.Colour(other) == lattice.Colour(voxel))
        );
    }

    [SkippableTheory]
    [InlineData(DeviceKind.Cuda, "cuda")]
    public void AWholeFitOnAnAcceleratorAgreesWithTheCpu(DeviceKind kind, string name)
    {
        using var driver = TestDevices.Require(kind);
        var (mask, options) = (
            Scan.Map(voxel => voxel is >= 24 and < 48 ? 1 : 0),
            Scan.Quick with
            {
                Chains = 2,
                Draws = 12,
                Warmup = 2,
                Mcse = 0.5,
            }
        );

        var (cpu, fit) = (
            Fmri.Fit(new(), [Scan.Run()], mask, options: options),
            Fmri.Fit(new(), [Scan.Run()], mask, options: options with { Device = kind })
        );

        Assert.StartsWith(name, fit.Device, StringComparison.Ordinal);
        Check.Close(cpu["shapes"].Z.Volume(), fit["shapes"].Z.Volume(), 1e-8);
        Assert.All(
            Enumerable.Range(24, 24),
            voxel =>
                Check.WithinErrors(
                    cpu["shapes"].Probability!.Volume()[voxel],
                    fit["shapes"].Probability!.Volume()[voxel],
                    double.Hypot(cpu["shapes"].Mcse!.Volume()[voxel], fit["shapes"].Mcse!.Volume()[voxel]),
                    "probability"
                )
        );
    }

    [Fact]
    public void ASweepAllocatesNothingAndStaysOnTheDevice()
    {
        using var device = CpuDevice.Open(threads: 2);
        using var memory = new Workspace(device);
        var sampler = new CompiledFmri(
            memory,
            Scan.Model,
            BoldReduction.Of(Scan.Model, [Scan.Run()], null, null, new(4, 1), new(device, null, new(), default)).Data
        ).CreateSampler(new(4, 1), default);
        sampler.Sweep(isKept: true);
        var (allocated, moved, launches) = (GC.GetAllocatedBytesForCurrentThread(), device.BytesTransferred, device.Launches);

        sampler.Sweep(isKept: true);

        Assert.Equal((allocated, moved, launches + 7), (GC.GetAllocatedBytesForCurrentThread(), device.BytesTransferred, device.Launches));
    }

    [SkippableTheory]
    [InlineData("pyhrf-localizer", "auditory", "visual")]
    [InlineData("fsl-visual-auditory", "visual")]
    public void RealActivationIsFoundAndLittleElse(string study, params string[] conditions)
    {
        var fit = Real(study, new() { Shams = 0 });

        Assert.Empty(fit.Warnings);
        Assert.All(conditions, condition =>
        {
            var voxels = Reference(study, $"z_{condition}").Volume().Zip(fit[condition].Active.Volume(), fit[condition].Effect.Volume())
                .Select(voxel => (Z: voxel.First, IsFound: voxel.Second > 0 && voxel.Third > 0)).ToList();
            Assert.InRange(voxels.Where(voxel => voxel.Z > 5).Average(voxel => voxel.IsFound ? 1.0 : 0), 0.95, 1);
            Assert.InRange(voxels.Where(voxel => voxel.IsFound).Average(voxel => voxel.Z < 1 ? 1.0 : 0), 0, 0.05);
        });
    }

    [SkippableFact]
    public void HaxbysClassicalMapsAgreeWithNipysWithItsConfounds()
    {
        var fit = Real(
            "haxby-slice",
            new()
            {
                Prior = ActivationPrior.None,
                ArOrder = 1,
                Shams = 0,
                Contrasts = [Formula.ParseContrast("house - face")],
            },
            "confounds.tsv"
        );

        // nipy's response is Glover's, which peaks a little sooner.
        Assert.All(
            fit.Maps,
            map => Assert.InRange(Correlation.Pearson(Reference("haxby-slice", $"z_{map.Name}").Volume(), map.Z.Volume()), 0.97, 1)
        );
    }

    private static Image Reference(string study, string name) => ImageFile.Read(Places.Reference($"fmri/{study}/{name}.nii.gz"));

    private static FmriFit Real(string study, FmriModel model, string? confounds = null) =>
        Fmri.Fit(
            model,
            [
                FmriFiles.ReadRun(
                    Places.Reference($"fmri/{study}/bold.nii.gz"),
                    [Places.Reference($"fmri/{study}/events.tsv")],
                    confounds is null ? null : Places.Reference($"fmri/{study}/{confounds}")
                ),
            ],
            Reference(study, "mask"),
            options: Default
        );
}
