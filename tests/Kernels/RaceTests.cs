namespace Tessera.Tests;

/// <summary>Oclgrind simulates an OpenCL device, and reports races and accesses out of bounds on standard error.</summary>
public sealed class RaceTests
{
    [SkippableFact]
    public void NoKernelRacesOrLeavesItsMemory()
    {
        var run = UnderOclgrind("checks");

        // Its compiler counts the warnings that it was told not to show.
        Assert.DoesNotContain(run.Error.Split('\n'), line => line.Length > 0 && !line.EndsWith(" generated.", StringComparison.Ordinal));
        Assert.Equal(0, run.ExitCode);
        Assert.Contains("Oclgrind", run.Output, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void ARaceIsFound() => Assert.Contains("data race", UnderOclgrind("race").Error, StringComparison.Ordinal);

    private static ChildProcess UnderOclgrind(string what)
    {
        string prefix = Path.GetDirectoryName(Path.GetDirectoryName(Places.Program("oclgrind")))!;
        string driver = Directory.EnumerateFiles(Path.Combine(prefix, "lib", "oclgrind"), "liboclgrind-rt-icd.*").First();
        return ChildProcess.Run(
            "env", $"OCL_ICD_VENDORS={driver}", "OCLGRIND_DATA_RACES=1", ChildProcess.Dotnet, typeof(RaceTests).Assembly.Location, what);
    }

    internal readonly struct Racy(DeviceMatrix cell) : IKernel
    {
        public WorkGrid Grid => WorkGrid.PerRow(8, cost: 1);

        public void Run<T>(int row, int column) where T : struct, ILane<T> => cell.Write<T>(0, 0, row);
    }
}
