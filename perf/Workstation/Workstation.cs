using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Checks and times every device that is found, on simulated data, and writes one table.</summary>
internal sealed class Workstation
{
    /// <summary>A word that begins with @ is a file of the simulation.</summary>
    private static readonly (string Name, string Scenario, string[] Command)[] Jobs =
    [
        (
            "Moran rank 400, 2,500 binary",
            "moran-binary-large",
            [
                "fit",
                "z ~ 0 + x + y + moran(id, rank=400)",
                "--family",
                "bernoulli",
                "--data",
                "@data.csv",
                "--graph",
                "@graph.gal",
                "--draws",
                "8000",
            ]
        ),
        ("fMRI, 61,266 voxels", "fmri-brain", ["fmri", "--bold", "@bold.nii.gz", "--events", "@events.tsv"]),
        (
            "Lesions, 17,000 voxels",
            "lesions",
            [
                "fit",
                "lesion ~ belief + field()",
                "--family",
                "bernoulli",
                "--data",
                "@subjects.csv",
                "--mask",
                "@mask.nii.gz",
                "--warmup",
                "50",
                "--draws",
                "100",
            ]
        ),
        ("Copula, 40 × 40", "copula-lattice", ["copula", "z ~ 0 + x + y", "--id", "id", "--data", "@data.csv", "--graph", "@graph.gal"]),
    ];

    private readonly List<string> table = [];
    private readonly (double Operations, double Stores)[] counts = Array.ConvertAll(HotLoop.All, Count);

    private Workstation()
    {
        Row("Device", "Work", "Time", "Rate", "Share of its ceiling", "Launches", "Bytes transferred");
        Row([.. Enumerable.Repeat("---", 7)]);
    }

    public static void Run()
    {
        var (station, devices) = (new Workstation(), DeviceCatalog.List());
        bool hasGpu = !devices.First(status => status.Kind == DeviceKind.Auto).Description.StartsWith("cpu", StringComparison.Ordinal);
        foreach (var status in devices.Where(status => status.IsUsable && status.Kind != DeviceKind.Auto))
        {
            string checks = Bench.Execute("dotnet", "run", "--project", Bench.Source("tests"), "-c", "Release", "--", $"{status.Kind}");
            station.Row(status.Description, $"{Bench.Numbers(checks)[0]} checks of the kernels", "passed");

            // A simulator, or OpenCL on the CPU, is checked and not timed.
            int[] teams =
                status.Kind == DeviceKind.Cpu ? [.. new[] { 1, Environment.ProcessorCount }.Distinct()]
                : hasGpu && status.Kind != DeviceKind.IlgpuCpu ? [1]
                : [];
            foreach (int threads in teams)
            {
                string name = station.Loops(status.Kind, threads);
                Array.ForEach(
                    Jobs,
                    job =>
                        station.Row(
                            name,
                            job.Name,
                            $"{Time(job.Scenario, [.. job.Command, "--device", $"{status.Kind}", "--threads", $"{threads}"]):F1} s"
                        )
                );
            }
        }

        File.WriteAllLines(Bench.Scratch("workstation.md"), station.table);
        Console.WriteLine($"The table is in {Bench.Scratch("workstation.md")}");
    }

    public static void LoopsOnCpu()
    {
        new Workstation().Loops(DeviceKind.Cpu, threads: 1);
        Console.WriteLine($"R's BLAS takes {1e3 * Bench.R("product.R")[0]:F1} ms for that product");
    }

    private static (double Operations, double Stores) Count(HotLoop loop)
    {
        using var device = new CpuDevice<CountingLane>("counting", threads: 1);
        using var memory = new Workspace(device);
        var step = loop.Prepare(memory);
        var (operations, stores) = (CountingLane.Operations, CountingLane.Stores);
        double iterations = step();
        return ((CountingLane.Operations - operations) / iterations, (CountingLane.Stores - stores) / iterations);
    }

    private static double Time(string scenario, string[] command)
    {
        Bench.Tessera("simulate", scenario, "--out", Bench.Scratch($"workstation/{scenario}"), "--overwrite", "--quiet");
        return Bench.Tessera([
            .. command.Select(word => word.StartsWith('@') ? Bench.Scratch($"workstation/{scenario}/{word[1..]}") : word),
            "--out", Bench.Scratch("run"), "--overwrite", "--quiet"]).WallSeconds;
    }

    /// <summary>Returns the device's name.</summary>
    private string Loops(DeviceKind kind, int threads)
    {
        const int Side = 1000;
        using var device = DeviceChooser.Open(new(kind, threads), Workload.Largest, Console.WriteLine);
        var (name, peak) = (kind == DeviceKind.Cpu ? $"{device.Name} × {threads}" : device.Name, Ceilings.Operations(device));
        Row(
            name,
            "Peak multiply-adds; bandwidth over 512 MB",
            "",
            $"{peak / 1e9:F1} G/s; {Ceilings.Bandwidth(device, 1 << 29) / 1e9:F0} GB/s"
        );
        using (var memory = new Workspace(device))
        {
            DeviceMatrix factor = memory.Upload(Sample.Normals(Side, Side, 2)),
                result = memory.Matrix(Side, Side);
            Timed(
                "Product of 1,000 × 1,000 matrices",
                Ceilings.Seconds(memory, () => device.Multiply(factor, factor, result)),
                Math.Pow(Side, 3),
                "G/s",
                peak
            );
        }

        foreach (var (loop, (operations, stores)) in HotLoop.All.Zip(counts))
        {
            using var memory = new Workspace(device);
            var step = loop.Prepare(memory);
            var (launches, bytes) = (device.Launches, device.BytesTransferred);
            double iterations = step();
            string[] traffic = [$"{(device.Launches - launches) / iterations:0.#}", $"{(device.BytesTransferred - bytes) / iterations:N0}"];
            var (work, unit, ceiling) =
                loop.WorkingSet > 0
                    ? (stores * loop.BytesPerStore, "GB/s", Ceilings.Bandwidth(device, loop.WorkingSet))
                    : (operations, "G/s", peak);
            Timed(loop.Name, Ceilings.Seconds(memory, () => step()) / iterations, work, unit, ceiling, traffic);
        }

        return name;

        void Timed(string what, double seconds, double work, string unit, double ceiling, params string[] traffic) =>
            Row(
                [
                    name,
                    what,
                    $"{Wording.Rounded(1e3 * seconds)} ms",
                    $"{work / seconds / 1e9:F1} {unit}",
                    $"{100 * work / seconds / ceiling:F0}% of {ceiling / 1e9:F0}",
                    .. traffic,
                ]
            );
    }

    private void Row(params string[] cells)
    {
        table.Add($"| {string.Join(" | ", cells.Concat(Enumerable.Repeat("", 7 - cells.Length)))} |");
        Console.WriteLine(table[^1]);
    }
}
