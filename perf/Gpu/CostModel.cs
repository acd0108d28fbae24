namespace Tessera.Perf;

/// <summary>Estimates what whole jobs would take on a GPU, beside what they do take on one core. Nothing here runs on a GPU.</summary>
internal static class CostModel
{
    private const double WantedGain = 20;

    /// <summary>A default run's warm-up and draws, roughly.</summary>
    private const int UsualIterations = 1200;

    /// <summary>What opening a card and testing it is supposed to take.</summary>
    private const double ToOpen = 1;

    public static void Large() => Run(WholeJob.Large, isTarget: true);

    public static void Small() => Run(WholeJob.Small, isTarget: false);

    /// <summary>TESSERA_JOBS may name some of the jobs, and TESSERA_CHAINS their number of chains.</summary>
    private static void Run(WholeJob[] jobs, bool isTarget)
    {
        string[]? wanted = Environment.GetEnvironmentVariable("TESSERA_JOBS")?.Split(',');
        int chains = int.Parse(Environment.GetEnvironmentVariable("TESSERA_CHAINS") ?? "4", null);
        foreach (var job in jobs.Where(job => wanted?.Contains(job.Key) ?? true))
        {
            var fit = job.Prepare();
            var options = job.Options with { Chains = chains };
            var onCpu = Measure(fit, options);
            Timeline[] timelines = [new(CardFigures.A100), new(CardFigures.Rtx4090)];
            var estimates = Trace(fit, options, timelines);

            Console.WriteLine($"{job.Name}, {chains} chains\n  one core, measured: {Describe(onCpu, job, toOpen: 0)}");
            foreach (var (timeline, estimate) in timelines.Zip(estimates))
            {
                string longest = Wording.Rounded(1e3 * timeline.LongestLaunch);
                Console.WriteLine($"  {timeline.Card.Name}, estimated: {Describe(estimate, job, ToOpen)}; longest launch {longest} ms");
            }

            if (isTarget)
            {
                Target.AtLeast("an A100's estimated speed in drawing, over one core's", onCpu.PerDraw / estimates[0].PerDraw, WantedGain);
            }
        }
    }

    private static string Describe(Stages stages, WholeJob job, double toOpen)
    {
        double perDraw = stages.PerDraw;
        double whole = toOpen + stages.All + (UsualIterations - job.Warmup - stages.Draws) * perDraw;
        return $"{Wording.Rounded(1e3 * perDraw)} ms a draw; {Wording.Rounded(whole)} s for a job of {UsualIterations} iterations";
    }

    private static Stages Measure(WholeJob.Fitter fit, FitOptions options)
    {
        var marks = StageMarks.OfWallClock();
        fit(options with { Device = DeviceKind.Cpu, Threads = 1 }, marks);
        return marks.Finish()[0];
    }

    private static Stages[] Trace(WholeJob.Fitter fit, FitOptions options, Timeline[] timelines)
    {
        var device = new TracingDevice(timelines);
        List<(Dictionary<string, (double Seconds, long Launches)> Kernels, long Waits)> seen = [];
        var marks = new StageMarks(() =>
        {
            device.BeginStage();
            seen.Add((new(timelines[0].Kernels), device.Waits));
            return Array.ConvertAll(timelines, timeline => timeline.Now);
        });
        fit(options with { OwnDevice = () => device }, marks);
        var stages = marks.Finish();

        double draws = stages[0].Draws;
        var kernels = seen[1].Kernels
            .Select(after => (Name: after.Key, After: after.Value, Before: seen[0].Kernels.GetValueOrDefault(after.Key)))
            .Select(one => (one.Name, Seconds: one.After.Seconds - one.Before.Seconds, Launches: one.After.Launches - one.Before.Launches))
            .OrderByDescending(one => one.Seconds)
            .ToList();
        double busy = kernels.Sum(one => one.Seconds);
        var heaviest = kernels.Take(6).Select(one => $"{one.Name} {one.Seconds / busy:P0} in {one.Launches / draws:0.#}");
        double waits = seen[1].Waits - seen[0].Waits;
        Console.WriteLine($"\n{kernels.Sum(one => one.Launches) / draws:F1} launches and {waits / draws:F2} waits a draw");
        Console.WriteLine($"An A100 is busy for {Wording.Rounded(1e3 * busy / draws)} ms: {string.Join(", ", heaviest)}");
        return stages;
    }
}
