namespace Tessera.Tests;

public sealed class CalibrationTests
{
    /// <summary>Enough to catch a wrong prior or density. The benchmarks run the same designs 2,000 times.</summary>
    private const int Replicates = 100;

    public static TheoryData<string> Families => [.. PlainFamily.Names];

    public static TheoryData<string> Joints => [.. CalibrationOfJoints.Names];

    public static TheoryData<string> Compounds => [.. CalibrationOfCompounds.Names];

    public static TheoryData<string> Terms => [.. TermDesigns.Names];

    [Theory]
    [MemberData(nameof(Families))]
    public void EveryFamilyIsCalibratedOnTheDenseRoute(string family) =>
        AssertCalibrated(CalibrationDesigns.Moran(PlainFamily.Named(family), rowsPerNode: 1), Replicates);

    /// <summary>Much data brings in the independence proposals, which are the same for every family.</summary>
    [Theory]
    [InlineData("poisson log")]
    [InlineData("bernoulli logit")]
    [InlineData("gaussian identity")]
    [InlineData("weibull log")]
    public void TheDenseRouteIsCalibratedOnMuchData(string family) =>
        AssertCalibrated(CalibrationDesigns.Moran(PlainFamily.Named(family), rowsPerNode: 8), Replicates);

    [Theory]
    [MemberData(nameof(Families))]
    public void EveryFamilyIsCalibratedOnTheSparseRoute(string family) =>
        AssertCalibrated(TermDesigns.Of("icar", PlainFamily.Named(family)), Replicates);

    [Theory]
    [MemberData(nameof(Terms))]
    public void EveryTermIsCalibrated(string term) => AssertCalibrated(TermDesigns.Of(term, Family.Poisson), Replicates);

    [Theory]
    [InlineData("bym2", "poisson log")]
    [InlineData("spacetime 4", "gaussian identity")]
    public void TheKrylovRouteIsCalibrated(string term, string family)
    {
        var calibration = TermDesigns.Of(term, PlainFamily.Named(family));
        calibration.Route = Route.Krylov;
        AssertCalibrated(calibration, Replicates);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheOrdinalFamilyIsCalibratedOnBothRoutes(bool isSparse) =>
        AssertCalibrated(CalibrationOfPoints.Ordinal(isSparse), Replicates);

    [Theory]
    [InlineData("gaussian identity")]
    [InlineData("negative-binomial log")]
    public void DenseDesignsAreCalibratedWithADispersion(string family) =>
        AssertCalibrated(TermDesigns.Of("picar car, twice", PlainFamily.Named(family)), Replicates);

    [Theory]
    [MemberData(nameof(Joints))]
    public void EveryJointModelIsCalibrated(string design) => AssertUniform(CalibrationOfJoints.Run(design, Replicates));

    [Theory]
    [MemberData(nameof(Compounds))]
    public void EveryCompoundModelIsCalibrated(string design) => AssertUniform(CalibrationOfCompounds.Run(design, Replicates));

    [Fact]
    public void EveryTermHasADesign() =>
        Assert.Empty(TermSyntax.Names.Except(["field", "shared"]).Except(TermDesigns.Names.Select(name => name.Split(' ')[0])));

    [Fact]
    public void TheDesignsReachBothOfTheDenseSamplersMethods()
    {
        var calibration = CalibrationDesigns.Moran(Family.Poisson, rowsPerNode: 1);
        calibration.Run(60);
        Assert.Equal(2, calibration.MethodsSeen.Count);
    }

    internal static void AssertCalibrated(Calibration calibration, int replicates) => AssertUniform(calibration.Run(replicates));

    private static void AssertUniform(List<(string Name, double Bias, double Spread)> errors) => Assert.All(errors, result =>
    {
        Check.WithinErrors(0, result.Bias, 1, $"mean rank of {result.Name}");
        Check.WithinErrors(0, result.Spread, 1, $"spread of the ranks of {result.Name}");
    });
}
