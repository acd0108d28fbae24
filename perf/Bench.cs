using System.ComponentModel;
using System.Diagnostics;

namespace Tessera.Perf;

/// <summary>Runs the tool and its peers as processes.</summary>
internal static class Bench
{
    private static readonly string Root = FindRoot(AppContext.BaseDirectory);

    /// <summary>The tool as the README installs it.</summary>
    private static readonly Lazy<string> Tool = new(() =>
    {
        Execute("dotnet", "publish", Path.Combine(Root, "src", "Cli"), "--output", Scratch("tool"));
        return Scratch("tool/tessera");
    });

    /// <summary>Where it leads to the CPU, the default is used, so that its search for a GPU is counted.</summary>
    private static readonly Lazy<string> CpuChoice = new(() =>
    {
        using var device = DeviceChooser.Open(new(DeviceKind.Auto, Threads: 1), Workload.Largest, Console.WriteLine);
        return device.Name.StartsWith("cpu", StringComparison.Ordinal) ? "auto" : "cpu";
    });

    public static string Scratch(string name) =>
        Path.Combine(Directory.CreateDirectory(Path.Combine(Root, "artifacts", "perf")).FullName, name);

    public static string Source(string folder) => Path.Combine(Root, folder);

    public static string Peer(string name) => Path.Combine(Root, "perf", "peers", name);

    public static string Data(string path) => Environment.GetEnvironmentVariable("TESSERA_DATA") is { Length: > 0 } root
        ? Path.Combine(root, path)
        : throw new SkippedException("TESSERA_DATA does not name the folder of reference data.");

    /// <summary>Runs an R script on one thread, and returns the numbers on its last line.</summary>
    public static double[] R(string script, params string[] arguments) =>
        Numbers(Execute("env", ["OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1", "Rscript", Peer(script), .. arguments]));

    /// <summary>Runs the tool under GNU time.</summary>
    public static Usage Tessera(params string[] arguments) => Time(Tool.Value, arguments);

    /// <summary>Runs the tool on input that it is to refuse for lack of a column.</summary>
    public static Usage Refused(params string[] arguments) =>
        Time("sh", ["-c", "\"$0\" \"$@\" 2>&1 | grep -q 'has no column'", Tool.Value, .. arguments]);

    /// <summary>
    /// Runs a command on the CPU, with its results in the scratch folder <c>run</c>. Any <see cref="Baseline"/> runs it too.
    /// </summary>
    public static Usage Run(params string[] arguments)
    {
        var usage = Tessera(Into("run"));
        if (Baseline.Tool is { } other)
        {
            Baseline.Add(Outcome.Of(Time(other, Into("baseline")), Scratch("baseline")), Outcome.Of(usage, Scratch("run")));
        }

        return usage;

        string[] Into(string folder) => [.. arguments, "--device", CpuChoice.Value, "--out", Scratch(folder), "--overwrite", "--quiet"];
    }

    /// <summary>Starts such a command, and does not wait for it.</summary>
    public static Process Start(string[] arguments)
    {
        string[] all = [.. arguments, "--device", CpuChoice.Value, "--out", Scratch("stopped"), "--overwrite", "--quiet"];
        return Process.Start(new ProcessStartInfo(Tool.Value, all) { RedirectStandardError = true })!;
    }

    public static FitResult Fit(params string[] arguments)
    {
        var usage = Run(["fit", .. arguments]);
        using var manifest = System.Text.Json.JsonDocument.Parse(File.ReadAllText(Scratch("run/run.json")));
        var (summary, seconds) = (TableFile.Read(Scratch("run/summary.csv")), manifest.RootElement.GetProperty("seconds"));
        return new(
            usage,
            summary.Numbers("ess_bulk").Min(),
            summary.Numbers("rhat").Max(),
            Stage("setup"),
            Stage("warmup"),
            Stage("sampling")
        );

        double Stage(string name) => seconds.GetProperty(name).GetDouble();
    }

    public static double Seconds(Action action)
    {
        long start = Stopwatch.GetTimestamp();
        action();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    public static string Execute(string program, params string[] arguments)
    {
        try
        {
            using var process = Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true })!;
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode switch
            {
                0 => output,
                127 => throw new SkippedException("a peer is not installed; see docs/performance.md."),
                _ => throw new InvalidOperationException($"{program} failed:\n{output}"),
            };
        }
        catch (Win32Exception)
        {
            throw new SkippedException($"{program} is not installed; see docs/performance.md.");
        }
    }

    public static double[] Numbers(string output) =>
        Array.ConvertAll(output.Trim().Split('\n')[^1].Split(' ', StringSplitOptions.RemoveEmptyEntries), double.Parse);

    private static Usage Time(string tool, string[] arguments)
    {
        Execute("time", ["--format=%e %U %S %M", $"--output={Scratch("usage")}", tool, .. arguments]);
        double[] usage = Numbers(File.ReadAllText(Scratch("usage")));
        return new(usage[0], usage[1] + usage[2], usage[3] / (1 << 20));
    }

    private static string FindRoot(string folder) =>
        File.Exists(Path.Combine(folder, "Tessera.slnx")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);
}

internal sealed record Usage(double WallSeconds, double CpuSeconds, double PeakGigabytes)
{
    public override string ToString() => $"{WallSeconds:F2} s, {CpuSeconds:F2} CPU s, {PeakGigabytes:F2} GB";
}

internal sealed record FitResult(Usage Usage, double LeastEss, double HighestRHat, double Setup, double Warmup, double Sampling)
{
    public override string ToString() =>
        $"least ESS {LeastEss:F0}, R-hat {HighestRHat:F3}; set-up {Setup:F2} s, warm-up {Warmup:F2} s, sampling {Sampling:F3} s; in all {Usage}";
}
