namespace Tessera.Tests;

public sealed class CalibrationTests
{
    public static TheoryData<string> Families => [.. PlainFamily.Names];

    public static TheoryData<string> Joints => [.. CalibrationOfJoints.Names];

    public static TheoryData<string> Terms => [.. TermDesigns.Names];

    [Theory]
    [MemberData(nameof(Families))]
    public void MoranModelsAreCalibratedOnLittleDataAndOnMuch(string family)
    {
        AssertCalibrated(CalibrationDesigns.Moran(PlainFamily.Named(family), rowsPerNode: 1), 400);
        AssertCalibrated(CalibrationDesigns.Moran(PlainFamily.Named(family), rowsPerNode: 8), 200);
    }

    [Theory]
    [MemberData(nameof(Families))]
    public void EveryFamilyIsCalibratedOnTheSparseRoute(string family) =>
        AssertCalibrated(TermDesigns.Of("icar", PlainFamily.Named(family)), 200);

    [Theory]
    [MemberData(nameof(Terms))]
    public void EveryTermIsCalibrated(string term) => AssertCalibrated(TermDesigns.Of(term, Family.Poisson), 200);

    [Theory]
    [InlineData("bym2", "poisson log")]
    [InlineData("spacetime 4", "gaussian identity")]
    public void TheKrylovRouteIsCalibrated(string term, string family)
    {
        var calibration = TermDesigns.Of(term, PlainFamily.Named(family));
        calibration.Route = Route.Krylov;
        AssertCalibrated(calibration, 200);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheOrdinalFamilyIsCalibratedOnBothRoutes(bool isSparse) => AssertCalibrated(CalibrationOfPoints.Ordinal(isSparse), 300);

    [Theory]
    [InlineData("gaussian identity")]
    [InlineData("negative-binomial log")]
    public void DenseDesignsAreCalibratedWithADispersion(string family) =>
        AssertCalibrated(TermDesigns.Of("picar car, twice", PlainFamily.Named(family)), 200);

    [Theory]
    [MemberData(nameof(Joints))]
    public void EveryJointModelIsCalibrated(string design) => AssertUniform(CalibrationOfJoints.Run(design, 200));

    [Fact]
    public void EveryTermHasADesign() =>
        Assert.Empty(TermSyntax.Names.Except(["field"]).Except(TermDesigns.Names.Select(name => name.Split(' ')[0])));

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
