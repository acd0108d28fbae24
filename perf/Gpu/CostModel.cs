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
            var (onCpu, method) = Measure(fit, options);
            Timeline[] timelines = [new(CardFigures.A100), new(CardFigures.Rtx4090)];
            var (estimates, tracedMethod) = Trace(fit, options, timelines);
            if (tracedMethod != method)
            {
                // A pilot run that is on the edge between two moves can fall either way with rounding.
                throw new SkippedException($"{job.Name} cannot be compared. The CPU took '{method}', and the trace '{tracedMethod}'");
            }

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

    private static (Stages Stages, string Method) Measure(WholeJob.Fitter fit, FitOptions options)
    {
        var marks = StageMarks.OfWallClock();
        var fitted = fit(options with { Device = DeviceKind.Cpu, Threads = 1 }, marks);
        return (marks.Finish()[0], fitted.State.Method);
    }

    private static (Stages[] Stages, string Method) Trace(WholeJob.Fitter fit, FitOptions options, Timeline[] timelines)
    {
        var device = new TracingDevice(timelines);
        List<(Dictionary<string, (double Seconds, long Launches)> Kernels, long Waits)> seen = [];
        var marks = new StageMarks(() =>
        {
            device.BeginStage();
            seen.Add((new(timelines[0].Kernels), device.Waits));
            return Array.ConvertAll(timelines, timeline => timeline.Now);
        });
        var fitted = fit(options with { OwnDevice = () => device }, marks);
        var stages = marks.Finish();

        double draws = stages[0].Draws;
        double waits = seen[1].Waits - seen[0].Waits;
        Console.WriteLine($"\nA draw has {waits / draws:F2} waits and {Describe(seen[0].Kernels, seen[1].Kernels, draws)}");
        Console.WriteLine($"The whole run has {Describe([], seen[2].Kernels, parts: 1)}");
        return (stages, fitted.State.Method);
    }

    /// <summary>What an A100 did between two moments, for each of some equal parts of that time.</summary>
    private static string Describe(
        Dictionary<string, (double Seconds, long Launches)> before, Dictionary<string, (double Seconds, long Launches)> after, double parts)
    {
        var seconds = after.ToDictionary(one => one.Key, one => one.Value.Seconds - before.GetValueOrDefault(one.Key).Seconds);
        double launches = after.Values.Sum(one => one.Launches) - before.Values.Sum(one => one.Launches);
        double busy = seconds.Values.Sum();
        var heaviest = seconds.OrderByDescending(one => one.Value).Take(5).Select(one => $"{one.Key} {one.Value / busy:P0}");
        return $"{launches / parts:F1} launches. They take an A100 {Wording.Rounded(1e3 * busy / parts)} ms: {string.Join(", ", heaviest)}";
    }
}
