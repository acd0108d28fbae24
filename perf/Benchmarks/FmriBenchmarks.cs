namespace Tessera.Perf;

/// <summary>fMRI at the thesis's size, and its simulation studies. No other program fits this model, so there is no peer.</summary>
internal static class FmriBenchmarks
{
    private const int DataSets = 25;
    private static readonly FitOptions OnCpu = new() { Device = DeviceKind.Cpu };
    private static readonly Prior ThesisPrior = Prior.Gamma(shape: 0.5, rate: 1 / 2000.0);

    public static void WholeBrain()
    {
        var simulation = FmriSimulation.Run("fmri-brain");
        simulation.Save(Bench.Scratch("brain"), overwrite: true);
        using (var device = CpuDevice.Open(threads: 1))
        using (var memory = new Workspace(device))
        {
            var model = simulation.Model;
            var data = BoldReduction.Of(model, [simulation.Data], simulation.Mask, null, new(4, 1), new(device, null, new(), default)).Data;
            var compiled = new CompiledFmri(memory, model, data);
            int[] sizes = [.. Parcellation.Members(data.Parcels).Select(parcel => parcel.Length)];
            Console.WriteLine(
                $"{data.Voxels.Length} voxels, {data.Design.Names.Length} regressors, {sizes.Length} parcels of {sizes.Min()} to {sizes.Max()}"
            );
            double parcelling = Bench.Seconds(() => Parcellation.Of(data.Lattice(model), model.ParcelSize, _ => 0));
            Target.AtMost(
                $"parcellation ({parcelling:F2} s) and all bases on one thread, seconds",
                parcelling + Bench.Seconds(() => compiled.Bases(default)),
                15
            );
            var sampler = compiled.CreateSampler(new(Chains: 4, Seed: 1), default);
            double sweep = Enumerable.Range(0, 100).Select(_ => Bench.Seconds(() => sampler.Sweep(isKept: true))).Median();
            Target.AtMost("µs for each voxel and sweep of one chain, on one thread", 1e6 * sweep / 4 / data.Voxels.Length, 0.5);
        }

        var usage = Bench.Run(
            "fmri",
            "--bold",
            Bench.Scratch("brain/bold.nii.gz"),
            "--events",
            Bench.Scratch("brain/events.tsv"),
            "--hrf",
            "gamma",
            "--drift",
            "polynomial",
            "--drift-degree",
            "5"
        );
        Target.AtMost("file to maps, seconds", usage.WallSeconds, 40);
        Target.AtMost("peak memory, GB", usage.PeakGigabytes, 1);
        Target.AtMost(
            "Monte Carlo error of 99% of the probabilities",
            TableFile.Read(Bench.Scratch("run/summary.csv")).Numbers("mcse_q99").Max(),
            0.02
        );
    }

    /// <summary>Table 2.1, with the defaults.</summary>
    public static void Accuracy()
    {
        foreach (var (index, published) in new[] { 99.8, 99.7, 99.7, 99.4, 99.5, 99.5 }.Index())
        {
            var design = FmriScenario.Published[$"fmri-{index + 1}"];
            double[] accuracies =
            [
                .. Replicates(design, DataSets, design.Model)
                    .Select(voxels => 100 * voxels.Average(voxel => voxel.IsFound == voxel.IsActive ? 1.0 : 0)),
            ];
            Target.AtLeast(
                $"scenario {index + 1}: median accuracy, % (least {accuracies.Min():F1})",
                accuracies.Median(),
                Math.Round(published - 0.3, 1)
            );
        }
    }

    /// <summary>
    /// §2.4.2: voxels beside the parcels' borders, fitted in four parcels and in one. At the thesis's effect all are found either
    /// way, so a weak one is tried too.
    /// </summary>
    public static void Edges()
    {
        const int Count = 12;
        foreach (double effect in new[] { 6, 0.8 })
        {
            var design = FmriScenario.Published["fmri-edges"] with { Effect = effect };
            var (parted, whole) = (Border(design.Model), Border(design.Model with { ParcelSize = 2500 }));
            double[] losses = [.. whole.Zip(parted, (one, four) => one - four)];
            double error = MathNet.Numerics.Statistics.ArrayStatistics.StandardDeviation(losses) / Math.Sqrt(Count);
            Target.AtMost(
                $"effect {effect}: accuracy lost at the borders, in points ({whole.Average():F2}% whole, {parted.Average():F2}% in parcels; se {error:F2})",
                losses.Average(),
                Math.Round(3 * error, 2)
            );

            double[] Border(FmriModel model) =>
                [
                    .. Replicates(design, Count, model)
                        .Select(voxels =>
                            100
                            * voxels
                                .Where((_, i) => i % 50 is 24 or 25 || i / 50 is 24 or 25)
                                .Average(voxel => voxel.IsFound == voxel.IsActive ? 1.0 : 0)
                        ),
                ];
        }
    }

    /// <summary>False finds in independent noise, and in noise that has been smoothed.</summary>
    public static void Noise()
    {
        var design = FmriScenario.Published["fmri-noise"];
        Target.AtMost(
            "pure noise: % declared active",
            100 * Replicates(design, 20, design.Model).Average(voxels => voxels.Average(voxel => voxel.IsFound ? 1.0 : 0)),
            0.1
        );
        foreach (int confounds in new[] { 0, 6, 24 })
        {
            var table = Enumerable
                .Range(0, confounds)
                .Aggregate(new Table(), (made, j) => made.With($"c{j}", Walk(Tests.Sample.Normals(195, j))));
            double[] z =
            [
                .. Enumerable
                    .Range(1, 20)
                    .SelectMany(seed =>
                        Fmri.Fit(
                                new() { Prior = ActivationPrior.None },
                                [new FmriSimulation(design, (ulong)seed, default).Data with { Confounds = confounds == 0 ? null : table }],
                                options: OnCpu
                            )
                            .Maps[0]
                            .Z.Volume()
                    ),
            ];
            Console.WriteLine(
                $"classical z with {confounds} confounds: sd {Math.Sqrt(z.Average(value => value * value)):F3}; {z.Average(value => Math.Abs(value) > 3.2905 ? 100.0 : 0):F2}% beyond p = 0.001"
            );

            static IEnumerable<double> Walk(double[] steps) => steps.Select((_, t) => steps[..(t + 1)].Sum());
        }

        foreach (
            var (name, model) in new[]
            {
                ("the default prior", design.Model),
                ("the thesis's prior", design.Model with { SpatialPrecision = ThesisPrior }),
            }
        )
        {
            var fits = Enumerable
                .Range(1, 8)
                .Select(seed => Fmri.Fit(model, [Smoothed(new FmriSimulation(design, (ulong)seed, default).Data)], options: OnCpu))
                .ToList();
            Console.WriteLine(
                $"noise smoothed over 3 × 3 voxels, {name}: {100 * fits.Average(fit => fit.Maps[0].Active.Volume().Average()):F2}% declared active; {fits.Count(fit => fit.Converged)} of {fits.Count} converged"
            );
        }
    }

    public static void RealData()
    {
        Study("pyhrf-localizer", "the defaults", new());
        Study("pyhrf-localizer", "the thesis's prior", new() { SpatialPrecision = ThesisPrior });
        Study("fsl-visual-auditory", "the defaults", new());
        Study("fsl-visual-auditory", "no spatial prior", new() { BasisShare = 0 });
        Study("fsl-visual-auditory", "--ar 1", new() { ArOrder = 1 });
        Study("fsl-visual-auditory", "--ar 0", new() { ArOrder = 0 });
        Study("fsl-visual-auditory", "--onset-shift -3", new() { OnsetShift = -3 });
        Study("fsl-visual-auditory", "six drift terms", new() { Drift = DriftBasis.Polynomial, DriftDegree = 5 });
        Study(
            "fsl-visual-auditory",
            "six drift terms, no spatial prior",
            new()
            {
                Drift = DriftBasis.Polynomial,
                DriftDegree = 5,
                BasisShare = 0,
            }
        );
        Study("haxby-slice", "its confounds", new());
    }

    private static void Study(string study, string setting, FmriModel model)
    {
        string File(string name) => Bench.Data($"fmri/{study}/{name}");
        var run = FmriFiles.ReadRun(
            File("bold.nii.gz"),
            [File("events.tsv")],
            Path.Exists(File("confounds.tsv")) ? File("confounds.tsv") : null
        );
        var fit = Fmri.Fit(model, [run], ImageFile.Read(File("mask.nii.gz")), options: OnCpu);
        Console.WriteLine(
            $"{study}, {setting}: {(fit.Converged ? "converged" : "NOT converged")} in {fit.Draws} draws, {Enum.GetValues<FitStage>().Sum(stage => fit.Elapsed(stage).TotalSeconds):F0} s"
        );
        foreach (var map in fit.Maps)
        {
            var voxels = ImageFile
                .Read(File($"z_{map.Name}.nii.gz"))
                .Volume()
                .Zip(map.Active.Volume().Zip(map.Effect.Volume(), (active, effect) => active * effect > 0), map.Z.Volume())
                .ToList();
            var clear = voxels.Where(voxel => voxel.First > 5).ToList();
            Console.WriteLine(
                $"  {map.Name}: found {clear.Average(voxel => voxel.Second ? 100.0 : 0):F0}% of z > 5, where our z averages {clear.Average(voxel => voxel.Third):F1}; "
                    + $"{voxels.Where(voxel => voxel.Second).Select(voxel => voxel.First < 1 ? 100.0 : 0).DefaultIfEmpty().Average():F1}% of positive finds have z < 1"
            );
        }
    }

    private static IEnumerable<(bool IsFound, bool IsActive)[]> Replicates(FmriScenario design, int count, FmriModel model) =>
        Enumerable
            .Range(1, count)
            .Select(seed =>
            {
                var simulation = new FmriSimulation(design, (ulong)seed, default);
                return Fmri.Fit(model, [simulation.Data], options: OnCpu)
                    .Maps[0]
                    .Active.Volume()
                    .Zip(simulation.Truth["faces"].Volume(), (found, effect) => (found > 0, effect > 0))
                    .ToArray();
            });

    private static FmriRun Smoothed(FmriRun run)
    {
        var links = new VoxelLattice(run.Bold.Grid, [.. Enumerable.Range(0, run.Bold.Grid.VoxelCount)], 26)
            .Links(1)
            .Plus(SparseMatrix.Identity(run.Bold.Grid.VoxelCount));
        return run with { Bold = new(run.Bold.Grid, run.Bold.VolumeCount, () => run.Bold.Volumes().Select(volume => links.Apply(volume))) };
    }
}
