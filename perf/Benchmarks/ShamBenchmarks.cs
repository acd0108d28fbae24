namespace Tessera.Perf;

/// <summary>Real fMRI runs with conditions and contrasts in which there is nothing to find.</summary>
internal static class ShamBenchmarks
{
    private const int Designs = 20, Splits = 10;
    private static readonly FitOptions OnCpu = new() { Device = DeviceKind.Cpu };

    /// <summary>
    /// A condition that never took place is added to the real ones: in turn 30 impulses, and blocks of 20 s in a third of the run.
    /// </summary>
    public static void Shams()
    {
        foreach (string study in new[] { "pyhrf-localizer", "fsl-visual-auditory", "haxby-slice" })
        {
            var (run, mask) = Read(study);
            var outcomes = Enumerable.Range(0, Designs).Select(seed =>
            {
                var summary = Fmri.Fit(new(), [WithSham(run, seed)], mask, options: OnCpu with { Chains = 2, Mcse = 0.05 }).Summary;
                int row = summary.Text("map").ToList().IndexOf("sham");
                return (Found: summary.Numbers("active")[row], Expected: summary.Numbers("expected_false")[row]);
            }).ToList();
            double found = outcomes.Sum(one => one.Found), expected = outcomes.Sum(one => one.Expected);
            Console.WriteLine($"{study}: each design found {string.Join(' ', outcomes.Select(one => one.Found))}");
            Target.AtMost($"{study}: false finds ({found}) over those expected ({expected:F0})", found / expected, 2);
        }
    }

    /// <summary>The localizer's 30 auditory events, split at random into 27 and 3.</summary>
    public static void UnequalCounts()
    {
        var (run, mask) = Read("pyhrf-localizer");
        var model = new FmriModel { Contrasts = [Formula.ParseContrast("difference = common - rare")], Shams = 0 };
        var (ours, classical) = (Finds(model), Finds(model with { Prior = ActivationPrior.None }));
        Console.WriteLine($"positive and negative finds in {Splits} splits: {ours}; classically, at p = 0.001, {classical}");
        Target.AtMost("finds, over the classical test's", (ours.Positive + ours.Negative) / (classical.Positive + classical.Negative), 1);

        (double Positive, double Negative) Finds(FmriModel fitted)
        {
            var summaries = Enumerable.Range(0, Splits).Select(seed => Fmri.Fit(fitted, [Split(run, seed)], mask, options: OnCpu).Summary)
                .ToList();
            return (summaries.Sum(summary => summary.Numbers("positive")[^1]), summaries.Sum(summary => summary.Numbers("negative")[^1]));
        }
    }

    private static (FmriRun Run, Image Mask) Read(string study)
    {
        string File(string name) => Bench.Data($"fmri/{study}/{name}");
        string? confounds = study == "haxby-slice" ? File("confounds.tsv") : null;
        return (FmriFiles.ReadRun(File("bold.nii.gz"), [File("events.tsv")], confounds), ImageFile.Read(File("mask.nii.gz")));
    }

    private static FmriRun WithSham(FmriRun run, int seed)
    {
        var random = new Random(1000 + seed);
        var (count, duration) = seed % 2 == 0 ? (30, 0.0) : ((int)(run.Duration / 60), 20);
        double[] onsets = [.. Enumerable.Range(0, count).Select(_ => random.NextDouble() * (run.Duration - 20))];
        return run with
        {
            Events = new Table()
                .With("onset", run.Events.Numbers("onset").Concat(onsets))
                .With("duration", run.Events.Numbers("duration").Concat(onsets.Select(_ => duration)))
                .With("trial_type", run.Events.Text("trial_type").Concat(onsets.Select(_ => "sham"))),
        };
    }

    private static FmriRun Split(FmriRun run, int seed)
    {
        var names = run.Events.Text("trial_type");
        int[] auditory = run.Events.RowsWhere(row => names[row] == "auditory");
        new Random(seed).Shuffle(auditory);
        var split = names.Select((name, row) => name != "auditory" ? name : auditory.Take(3).Contains(row) ? "rare" : "common");
        return run with { Events = run.Events.With("trial_type", split) };
    }
}
