using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Times the hot loops on one device, beside the most that it could do.</summary>
internal static class LoopTimes
{
    private const int Side = 1000;

    private static readonly Lazy<(double Operations, double Stores)[]> Counts = new(() => Array.ConvertAll(HotLoop.All, Count));

    public static List<(string Work, string Result)> On(DeviceRequest request)
    {
        using var device = DeviceChooser.Open(request, Workload.Largest, Console.WriteLine);
        double peak = Ceilings.Operations(device);
        List<(string Work, string Result)> rows =
        [
            ("Peak multiply-adds; bandwidth over 512 MB", $"{peak / 1e9:F1} G/s; {Ceilings.Bandwidth(device, 1 << 29) / 1e9:F0} GB/s"),
            ("Product of 1,000 × 1,000 matrices", Describe(TimeProduct(device), Math.Pow(Side, 3), "G/s", peak)),
        ];
        foreach (var (loop, (operations, stores)) in HotLoop.All.Zip(Counts.Value))
        {
            using var memory = new Workspace(device);
            var step = loop.Prepare(memory);
            long launches = device.Launches;
            double iterations = step();
            string traffic = $"{(device.Launches - launches) / iterations:0.#} launches";
            double seconds = Ceilings.Seconds(memory, () => step()) / iterations;
            string speed = loop.WorkingSet > 0
                ? Describe(seconds, stores * loop.BytesPerStore, "GB/s", Ceilings.Bandwidth(device, loop.WorkingSet))
                : Describe(seconds, operations, "G/s", peak);
            rows.Add((loop.Name, $"{speed}; {traffic}"));
        }

        return rows;
    }

    private static double TimeProduct(Device device)
    {
        using var memory = new Workspace(device);
        var factor = memory.Upload(Sample.Normals(Side, Side, 2));
        var result = memory.Matrix(Side, Side);
        return Ceilings.Seconds(memory, () => device.Multiply(factor, factor, result));
    }

    private static string Describe(double seconds, double work, string unit, double ceiling) =>
        $"{Wording.Rounded(1e3 * seconds)} ms; {work / seconds / 1e9:F1} {unit}, "
        + $"{100 * work / seconds / ceiling:F0}% of {ceiling / 1e9:F0}";

    private static (double Operations, double Stores) Count(HotLoop loop)
    {
        using var device = new CpuDevice<CountingLane>("counting", threads: 1);
        using var memory = new Workspace(device);
        var step = loop.Prepare(memory);
        var (operations, stores) = (CountingLane.Operations, CountingLane.Stores);
        double iterations = step();
        return ((CountingLane.Operations - operations) / iterations, (CountingLane.Stores - stores) / iterations);
    }
}
