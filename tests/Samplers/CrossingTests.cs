namespace Tessera.Tests;

/// <summary>A seeded sample of the combinations of term, family and layout. The <c>crossing</c> benchmark has them all.</summary>
public sealed class CrossingTests
{
    private const int SampleSize = 14;

    public static TheoryData<string> Combinations
    {
        get
        {
            string[] names = [.. CalibrationOfCombinations.All.Select(combination => $"{combination}")];
            new Random(3).Shuffle(names);
            return [.. names.Take(SampleSize).Append("picar, gamma log, OneResponse")];
        }
    }

    [Theory]
    [MemberData(nameof(Combinations))]
    public void EveryRouteAgreesOrRefusesByName(string name)
    {
        var combination = CalibrationOfCombinations.All.Single(one => $"{one}" == name);

        var (gaps, refusals) = combination.Cross();

        Assert.All(gaps, gap => Check.WithinErrors(0, gap.Errors, 1, gap.What));
        Assert.DoesNotContain(refusals, refusal => refusal.Route == Route.Krylov);
        Assert.Equal(combination.Layout != Layout.Joint, refusals.Exists(refusal => refusal.Route == Route.Kronecker));
    }

    /// <summary>The process is given a vague prior in place of its own, as a route that did not know of processes would give it.</summary>
    [Fact]
    public void ADroppedPriorIsCaught()
    {
        var gaps = new CalibrationOfCombinations("gp", "poisson log", Layout.OneResponse).Cross(DropProcess).Gaps;

        Assert.InRange(gaps.Max(gap => Math.Abs(gap.Errors)), CalibrationOfCombinations.Limit(100_000), double.MaxValue);

        static LatentModel DropProcess(LatentModel model)
        {
            var process = model.Blocks[1];
            var vague = FieldPrior.Known(process.Prior.Size, precision: 0.01).Precision;
            var sum = ((DiagonalPrecision)vague).AsSum();
            return new([model.Blocks[0], process with { Prior = process.Prior with { Precision = sum } }], model.Groups);
        }
    }
}
