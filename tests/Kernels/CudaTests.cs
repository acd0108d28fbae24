using ILGPU.Runtime.Cuda;
using CudaDevice = Tessera.Kernels.Devices.Cuda.CudaDevice;

namespace Tessera.Tests;

/// <summary>How work reaches a CUDA card, and what happens when the card fails. All of it is on the stand-in driver.</summary>
public sealed class CudaTests
{
    private static readonly Graph Map = Graph.Lattice(4, 3);
    private static readonly Table Counts = new Table().With("id", Map.Ids).With("y", [0.0, 1, 0, 2, 1, 3, 2, 6, 4, 7, 5, 11]);
    private static readonly RegressionModel Model = Formula.Parse("y ~ moran(id, rank=2)", Family.Poisson);

    [SkippableTheory]
    [InlineData(2000, 32)]
    [InlineData(8000, 64)]
    [InlineData(80_000, 256)]
    public void ALaunchIsSpreadOverTheCard(int items, int threadsInGroup)
    {
        using var driver = new StandInDriver().Plug();
        using var device = Open();
        using var memory = new Workspace(device);
        var vector = memory.Vector(items);

        device.Run(new Combine(vector, vector));

        Assert.Equal(new((items + threadsInGroup - 1) / threadsInGroup, threadsInGroup), Assert.Single(driver.Launches));
    }

    [SkippableFact]
    public void WritingNeitherReadsNorWaits()
    {
        using var driver = new StandInDriver().Plug();
        using var device = Open();
        using var memory = new Workspace(device);
        var whole = memory.Upload(Matrix.Build(5, 20, (_, _) => -1));
        double[] values = [.. Enumerable.Range(0, 15).Select(k => (double)k)];

        device.Write(values, whole.SliceColumns(8, 3));
        Array.Clear(values);

        Assert.Equal((0, 0), (driver.BytesRead, driver.Waits));
        Check.Elements(device, whole, (i, j) => j is >= 8 and < 11 ? 3 * i + j - 8 : -1);
    }

    [SkippableTheory]
    [InlineData(1, 1_300_000)]
    [InlineData(3, 400_000)]
    [InlineData(60_000, 9)]
    public void CopiesLargerThanTheStagingAreaArriveWhole(int rows, int columns)
    {
        using var driver = new StandInDriver().Plug();
        using var device = Open();
        using var memory = new Workspace(device);
        var values = Matrix.Build(rows, columns, (i, j) => i + 1e-7 * j);

        Assert.True(values.Values.AsSpan().SequenceEqual(device.Read(memory.Upload(values)).Values));
    }

    [SkippableFact]
    public void LongWorkIsCutIntoLaunchesOrRefusedBeforeAWatchdogCanEndIt()
    {
        using var driver = new StandInDriver { Cards = [StandInCard.Consumer] }.Plug();
        using var device = Open();
        using var memory = new Workspace(device);
        var numbered = memory.Matrix(1000, 1);

        device.Run(new NumberRows(numbered, QueuedDevice.LongestLaunch / 300));

        Assert.Equal(4, driver.Launches.Count);
        Check.Elements(device, numbered, (row, _) => row);
        var refusal = Assert.Throws<TesseraDeviceException>(() => device.Run(new NumberRows(numbered, 2 * QueuedDevice.LongestThread)));
        Assert.Contains("watchdog", refusal.Message, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData(CudaError.CUDA_ERROR_LAUNCH_TIMEOUT, "watchdog")]
    [InlineData(CudaError.CUDA_ERROR_LAUNCH_FAILED, "failed or was lost")]
    [InlineData(CudaError.CUDA_ERROR_OUT_OF_MEMORY, "ran out of memory")]
    public void AFailureGivesOneMessageAndKeepsTheCheckpoint(CudaError error, string phrase)
    {
        using var scratch = new Scratch();
        using var driver = new StandInDriver().Plug();
        string folder = scratch["run"];
        var options = new FitOptions { Chains = 2, Draws = 200, Warmup = 10, Device = DeviceKind.Cuda, DeviceIndex = 0 };
        var watcher = new Watcher(progress =>
        {
            if (progress is { Stage: FitStage.Sampling, Done: >= 100 })
            {
                driver.FailureOfLaunch = error;
            }
        });

        var failure = Assert.Throws<TesseraDeviceException>(
            () => Regression.Fit(Model, Counts, Map, options with { Folder = folder, CheckpointInterval = TimeSpan.Zero }, watcher));
        var again = Run.Tessera("resume", folder);
        driver.FailureOfLaunch = CudaError.CUDA_SUCCESS;
        var resumed = (RegressionFit)FittedModel.Resume(folder);

        Assert.Matches($"^The device cuda [^\n]*{phrase}[^\n]*saved up to its last checkpoint[^\n]*$", failure.Message);
        Assert.Matches("^error: [^\n]*\n$", again.Error);
        Assert.Equal(Regression.Fit(Model, Counts, Map, options).Parameters[0].Mean, resumed.Parameters[0].Mean);
    }

    [SkippableFact]
    public void AJobThatCannotFitIsRefusedBeforeItStarts()
    {
        using var driver = new StandInDriver { Cards = [StandInCard.Compute with { Bytes = 6 << 20 }] }.Plug();

        var run = Run.Tessera("covsel", "--graph", "lattice:70x70", "--rho", "0.3", "--device", "cuda");

        run.WasRefused("and cuda (Stand-in compute card) has");
    }

    [SkippableFact]
    public void MemoryThatAnotherProgramTakesGivesOneMessage()
    {
        using var driver = new StandInDriver { BytesTakenLater = StandInCard.Compute.Bytes - (6 << 20) }.Plug();

        var run = Run.Tessera("covsel", "--graph", "lattice:70x70", "--rho", "0.3", "--device", "cuda");

        Assert.Equal(1, run.ExitCode);
        Assert.Matches("^error: The device cuda [^\n]* ran out of memory[^\n]*--device cpu.\n$", run.Error);
    }

    [SkippableFact]
    public void CovarianceSelectionAndACopulaFollowTheCpu()
    {
        using var driver = new StandInDriver().Plug();
        var model = new CopulaModel(Formula.Parse("y ~ 1", Family.Poisson) with { Id = "id" });
        var options = new FitOptions { Draws = 40, Device = DeviceKind.Cpu };

        var selected = CovarianceSelection.Solve(Map, (_, _) => 0.6, DeviceKind.Cuda);
        var copula = CopulaRegression.Fit(model, Counts, Map, options with { Device = DeviceKind.Cuda });

        Check.Close(CovarianceSelection.Solve(Map, (_, _) => 0.6, DeviceKind.Cpu).LogDeterminant, selected.LogDeterminant, 1e-9);
        var onCpu = CopulaRegression.Fit(model, Counts, Map, options);
        Check.Close(onCpu.Parameters.Select(one => one.Value), copula.Parameters.Select(one => one.Value), 1e-4);
    }

    /// <summary>The stand-in would be of little use if it ran whatever it was given.</summary>
    [Theory]
    [InlineData("@%p1 bra.uni L;", "marked as uniform")]
    [InlineData("@%p1 bra L;\nbar.sync 0;", "Only some of a warp")]
    [InlineData("ld.global.f64 %fd1, [%r1];", "outside its memory")]
    public void TheStandInStopsWhatAGpuLeavesUndefined(string statements, string complaint)
    {
        var runner = new GroupRunner(new($"mov.b32 %r1, %ctaid.x;\nsetp.lt.s32 %p1, %tid.x, 5;\n{statements}\nL:\nret;", contracts: false));
        runner.Prepare([], across: 32, down: 1);

        Assert.Contains(complaint, Assert.Throws<KernelFaultException>(() => runner.Run(0, new())).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void PtxIsKeptOnDiskAndMadeAgainIfDamaged()
    {
        using var scratch = new Scratch();
        int made = 0;
        string Get(Type kernel, string folder = "cache") => new KernelCache(scratch[folder]).Get(kernel, "ptx", () => $"text\n{++made}");

        Assert.Equal(["text\n1", "text\n1"], [Get(typeof(Combine)), Get(typeof(Combine))]);
        File.AppendAllText(Assert.Single(Directory.GetFiles(scratch["cache"])), "0");
        Assert.Equal(["text\n2", "text\n3"], [Get(typeof(Combine)), Get(typeof(Divide))]);

        // A user's own code may change with no sign of it here; and a cache that cannot be written is done without.
        Assert.Equal(["text\n4", "text\n5"], [Get(typeof(NumberRows)), Get(typeof(NumberRows))]);
        File.WriteAllText(scratch["file"], "");
        Assert.Equal("text\n6", Get(typeof(Combine), "file"));
    }

    private static CudaDevice Open() => new(CudaDriver.Cards()[0]);

    /// <summary>It claims whatever cost it is given.</summary>
    internal readonly struct NumberRows(DeviceMatrix target, long cost) : IKernel
    {
        public WorkGrid Grid => WorkGrid.PerRow(target.Rows, cost);

        public void Run<T>(int row, int column) where T : struct, ILane<T> => target.Write<T>(row, 0, row);
    }
}
