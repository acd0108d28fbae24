using ILGPU.Runtime.Cuda;

namespace Tessera.Tests;

/// <summary>Which device a job gets, and what it is told.</summary>
public sealed class DeviceChoiceTests
{
    private static readonly DeviceRequest Auto = new(DeviceKind.Auto, Threads: 1);

    private static readonly StandInCard Laptop = StandInCard.Consumer with { Name = "Stand-in integrated card", IsIntegrated = true };

    public static TheoryData<string, bool, bool> Jobs => new()
    {
        { "Moran, rank 50 on 3,071 counties", false, false },
        { "BYM2 on 1,921 tracts", false, false },
        { "MCAR on 1,921 tracts", false, false },
        { "covariance selection", false, false },
        { "PICAR, rank 520 on 22,888 points", true, true },
        { "fMRI, 20,000 voxels", true, false },
        { "lesions in a whole brain", true, true },
        { "more subjects than a card can hold", false, false },
    };

    [SkippableTheory]
    [MemberData(nameof(Jobs))]
    public void AutoTakesACardOnlyForAJobThatShouldGain(string job, bool takesCompute, bool takesConsumer)
    {
        var workload = job.Split(',', ' ')[0] switch
        {
            "Moran" => Workload.OfBasis(3071, 50, chains: 4),
            "BYM2" => Workload.OfMap(1921, chains: 4),
            "MCAR" => Workload.OfKronecker(1921, chains: 4),
            "covariance" => Workload.Serial,
            "PICAR" => Workload.OfBasis(22_888, 520, chains: 4),
            "fMRI" => Workload.OfFmri(20_000, chains: 4),
            "lesions" => Workload.OfImages(559_297, subjects: 53, chains: 4),
            _ => Workload.OfImages(559_297, subjects: 20_000, chains: 4),
        };
        (StandInCard, bool)[] cases = [(StandInCard.Compute, takesCompute), (StandInCard.Consumer, takesConsumer), (Laptop, false)];
        foreach (var (card, isTaken) in cases)
        {
            using var driver = new StandInDriver { Cards = [card] }.Plug();
            List<string> said = [];

            using var device = DeviceChooser.Open(Auto, workload, said.Add);

            Assert.StartsWith(isTaken ? "cuda" : "cpu", device.Name, StringComparison.Ordinal);
            Assert.Matches($"^The device auto chose {(isTaken ? "cuda" : "the CPU")}.*{card.Name}", Assert.Single(said));
        }
    }

    [SkippableFact]
    public void TheToolSaysWhyASmallJobStaysOnTheCpu()
    {
        using var driver = new StandInDriver().Plug();

        var run = Run.Tessera([.. Run.Example, "--draws", "50"]);

        Assert.Contains("The device auto chose the CPU: ", run.Output + run.Error, StringComparison.Ordinal);
        Assert.Empty(driver.Launches);
    }

    [SkippableFact]
    public void TheBestCardIsTakenUnlessAnotherIsNamed()
    {
        using var driver = new StandInDriver { Cards = [Laptop, StandInCard.Consumer, StandInCard.Compute] }.Plug();

        Assert.Equal($"cuda ({StandInCard.Compute.Name})", NameOf(new(DeviceKind.Cuda, 1)));
        Assert.Equal($"cuda ({StandInCard.Consumer.Name})", NameOf(new(DeviceKind.Cuda, 1, Index: 1)));
        Assert.Matches(@"cuda:1 +Stand-in consumer card: consumer class, 24 GB", Run.Tessera("devices").Succeeded().Output);
        Run.Tessera([.. Run.Example, "--device", "cuda:3"]).WasRefused("no number 3, only 0 (Stand-in integrated card), 1 (");
    }

    [Fact]
    public void OpenCLPassesOverAnIntegratedCardAndRanksShareTheBest()
    {
        Card[] cards =
        [
            new(0, "integrated", CardClass.Integrated, 96, 64L << 30, true),
            new(1, "no doubles", CardClass.Consumer, 128, 16L << 30, true) { Obstacle = "it has no double precision" },
            new(2, "discrete", CardClass.Consumer, 60, 16L << 30, true),
            new(3, "processor", CardClass.Processor, 256, 512L << 30, false),
            new(4, "discrete", CardClass.Consumer, 60, 16L << 30, true),
        ];

        Assert.Equal([2, 4, 2], Enumerable.Range(0, 3).Select(turn => DeviceChooser.Pick([.. cards], Auto with { Turn = turn }).Index));
        Assert.Equal(3, DeviceChooser.Pick([.. cards], Auto with { Index = 3 }).Index);
        Assert.Throws<DeviceUnavailableException>(() => DeviceChooser.Pick([.. cards], Auto with { Index = 1 }));
    }

    [Theory]
    [InlineData("cpu:1")]
    [InlineData("cuda:")]
    [InlineData("cuda:-1")]
    [InlineData("opencl:one")]
    public void ACardMustBeNamedByItsNumber(string device) => Run.Tessera([.. Run.Example, "--device", device]).WasRefused("cuda:0");

    [SkippableTheory]
    [InlineData(CudaError.CUDA_ERROR_UNKNOWN, 12040, "would not start, with error 999")]
    [InlineData(CudaError.CUDA_SUCCESS, 10020, "11.0 or later is needed")]
    public void ADriverThatCannotBeUsedIsNotPassedOverInSilence(CudaError ofStart, int version, string reason)
    {
        using var driver = new StandInDriver { FailureOfStart = ofStart, Version = version }.Plug();
        List<string> said = [];

        using var device = DeviceChooser.Open(Auto, Workload.Largest, said.Add);

        Assert.StartsWith("cpu", device.Name, StringComparison.Ordinal);
        Assert.Contains(reason, Assert.Single(said), StringComparison.Ordinal);
        Check.Refused(() => NameOf(new(DeviceKind.Cuda, 1)), "Cuda", reason, "auto or cpu");
    }

    [SkippableFact]
    public void ACardThatIsFullOrFailsItsSelfTestIsPassedOverWithTheReason()
    {
        using var driver = new StandInDriver { BytesTakenLater = StandInCard.Compute.Bytes }.Plug();
        var idle = new Driver(CudaDriver.Cards, _ => new IdleDevice());
        List<string> said = [];

        using var device = DeviceChooser.Choose([Driver.Cuda, idle], Auto, Workload.Largest, said.Add);

        Assert.StartsWith("cpu", device.Name, StringComparison.Ordinal);
        Assert.Collection(
            said,
            first => Assert.Contains("no memory to spare", first, StringComparison.Ordinal),
            second => Assert.Contains("failed its self-test", second, StringComparison.Ordinal));
    }

    private static string NameOf(DeviceRequest request)
    {
        using var device = DeviceChooser.Open(request, Workload.Largest, Assert.Fail);
        return device.Name;
    }

    /// <summary>A device whose kernels do nothing.</summary>
    private sealed class IdleDevice() : CpuDevice<PortableLane>("idle", threads: 1)
    {
        protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
        {
        }
    }
}
