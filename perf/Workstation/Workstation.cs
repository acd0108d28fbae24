namespace Tessera.Perf;

/// <summary>Checks every device that is found, and writes one table of each hot loop and whole job on the CPU and on each GPU.</summary>
internal static class Workstation
{
    private static readonly (string Name, DeviceRequest Request) OneCore = ("One core", new(DeviceKind.Cpu, Threads: 1));

    public static void Run()
    {
        var usable = DeviceCatalog.List().Where(status => status.IsUsable && status.Kind != DeviceKind.Auto).ToList();
        List<string> lines = [.. usable.Select(Check), ""];

        // A simulator, or OpenCL on the CPU, is checked and not timed.
        List<(string Name, DeviceRequest Request)> timed =
        [
            OneCore,
            ($"{Environment.ProcessorCount} cores", new(DeviceKind.Cpu, Environment.ProcessorCount)),
            .. usable.Where(IsGpu).Select(status => (status.Description, new DeviceRequest(status.Kind, Environment.ProcessorCount))),
        ];
        AddRow(["Work", .. timed.Select(device => device.Name), "auto chose"]);
        AddRow(Enumerable.Repeat("---", timed.Count + 2));

        var loops = timed.ConvertAll(device => LoopTimes.On(device.Request));
        for (int row = 0; row < loops[0].Count; row++)
        {
            AddRow([loops[0][row].Work, .. loops.Select(column => column[row].Result), ""]);
        }

        foreach (var job in WholeJob.Large.Concat(WholeJob.Small))
        {
            var fit = job.Prepare();
            string[] times = [.. timed.Select(device => Time(fit, job.Options, device.Request))];
            AddRow([$"{job.Name}; {job.Warmup} + {job.Draws} iterations", .. times, ChoiceOfAuto(fit, job.Options)]);
        }

        File.WriteAllLines(Bench.Scratch("workstation.md"), lines);
        Console.WriteLine($"The table is in {Bench.Scratch("workstation.md")}");

        void AddRow(IEnumerable<string> cells)
        {
            lines.Add($"| {string.Join(" | ", cells)} |");
            Console.WriteLine(lines[^1]);
        }
    }

    public static void LoopsOnCpu()
    {
        LoopTimes.On(OneCore.Request).ForEach(row => Console.WriteLine($"| {row.Work} | {row.Result} |"));
        Console.WriteLine($"R's BLAS takes {1e3 * Bench.R("product.R")[0]:F1} ms for that product");
    }

    private static string Check(DeviceStatus status)
    {
        string output = Bench.Execute("dotnet", "run", "--project", Bench.Source("tests"), "-c", "Release", "--", $"{status.Kind}");
        string line = $"- {status.Description} passed {Bench.Numbers(output)[0]} checks of the kernels.";
        Console.WriteLine(line);
        return line;
    }

    private static bool IsGpu(DeviceStatus status)
    {
        using var device = DeviceChooser.Open(new(status.Kind, Threads: 1), Workload.Largest, Console.WriteLine);
        return device is QueuedDevice { Card.Class: > CardClass.Processor };
    }

    private static string Time(WholeJob.Fitter fit, FitOptions options, DeviceRequest request)
    {
        var marks = StageMarks.OfWallClock();
        fit(options with { Device = request.Kind, Threads = request.Threads }, marks);
        var stages = marks.Finish()[0];
        return $"{Wording.Rounded(1e3 * stages.PerDraw)} ms a draw; {stages.All:F1} s in all";
    }

    /// <summary>The choice does not depend on the length of the run.</summary>
    private static string ChoiceOfAuto(WholeJob.Fitter fit, FitOptions options) =>
        fit(options with { Warmup = 0, Draws = 10 }, null).Device;
}
