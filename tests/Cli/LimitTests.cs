using System.Diagnostics;

namespace Tessera.Tests;

/// <summary>Runs that meet a limit: of memory, or of the user's patience.</summary>
public sealed class LimitTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    /// <summary>The first limit is met in reading the table, and the second in fitting it.</summary>
    [Theory]
    [InlineData("0x1000000", "Reading ")]
    [InlineData("0x5000000", "The fit")]
    public void RunningOutOfMemoryGivesOneMessage(string limit, string job)
    {
        var rows = Enumerable.Range(0, 200_000).Select(row => $"{row % 7},{row % 1000},g{row % 5}");
        string data = scratch.Write("long.csv", string.Join('\n', rows.Prepend("y,x,g")));
        string[] command = [typeof(Cli.Tool).Assembly.Location, "fit", "y ~ x", "--family", "poisson", "--data", data, "--device", "cpu"];
        var start = new ProcessStartInfo(ChildProcess.Dotnet, command) { RedirectStandardOutput = true, RedirectStandardError = true };
        start.Environment["DOTNET_GCHeapHardLimit"] = limit;

        using var process = Process.Start(start)!;
        string error = process.StandardError.ReadToEnd();
        process.WaitForExit();

        Assert.Matches($"^error: {job}[^\n]* ran out of memory[^\n]*\n$", error);
        Assert.Equal(2, process.ExitCode);
    }

    /// <summary>Nothing here is timed: the test's own family counts the work that is done after the request to stop.</summary>
    [Fact]
    public void AStopIsHeededInTheMiddleOfSettingUp()
    {
        using var stop = new CancellationTokenSource();
        (Stopping.Source, Stopping.CallsAfter) = (stop, 0);
        var model = Sids.Model("bym2(id)") with { Family = new CustomFamily<Stopping>("stopping", "log") };

        var stopped = Assert.ThrowsAny<OperationCanceledException>(
            () => Regression.Fit(model, Sids.Data, Sids.Graph, Sids.Quick, cancellation: stop.Token));

        // The launch that was under way may end: at most one call for each row, each lane and each derivative.
        int laneWidth = CpuDevice.HasAvx512 ? 8 : CpuDevice.HasAvx2 ? 4 : 2;
        Assert.Equal("Nothing was saved.", stopped.Message);
        Assert.InRange(Stopping.CallsAfter, 1, Sids.Data.RowCount * 2 * DeviceMatrix.Alignment / laneWidth);
    }

    [Fact]
    public void TheHostsLongLoopsAndLibrariesAreInterrupted()
    {
        using var stop = new CancellationTokenSource();
        using var released = new ManualResetEventSlim();
        using var scope = Interruption.By(stop.Token);
        var laplacian = Sids.Graph.Laplacian();

        Assert.ThrowsAny<OperationCanceledException>(() => Interruption.Abandonable(long.MaxValue, NeverChecks));
        released.Set();
        Assert.ThrowsAny<OperationCanceledException>(() => laplacian.Kronecker(laplacian));
        Assert.ThrowsAny<OperationCanceledException>(() => EliminationTree.Of(laplacian));
        Assert.ThrowsAny<OperationCanceledException>(() => CsvOutput.Write(TextWriter.Null, Sids.Data));

        bool NeverChecks()
        {
            stop.Cancel();
            return released.Wait(TimeSpan.FromMinutes(1));
        }
    }

    /// <summary>A Poisson density that asks the fit to stop when it is first evaluated.</summary>
    private readonly struct Stopping : ICustomDistribution
    {
        public static CancellationTokenSource? Source { get; set; }

        public static int CallsAfter { get; set; }

        public static T LogDensity<T>(T y, T eta, T dispersion, T trials) where T : struct, IReal<T>
        {
            Source!.Cancel();
            CallsAfter++;
            return y * eta - T.Exp(eta);
        }

        public static double Draw(Random random, double mean, double dispersion, double trials) => CountDraws.Poisson(random, mean);
    }
}
