namespace Tessera.Tests;

/// <summary>Terms that the data do not need. Their precisions have long tails, in which no chain may stick.</summary>
public sealed class UnneededTermTests
{
    private const int Side = 6, Areas = Side * Side, Times = 8;

    private static readonly Graph Map = Graph.Lattice(Side, Side);
    private static readonly FitOptions Defaults = new() { Device = DeviceKind.Cpu, Threads = 1 };

    public static TheoryData<string> Terms =>
    [
        "moran(id)", "icar(id)", "bym(id)", "bym2(id)", "car(id)", "leroux(id)", "rhz(id)", "iid(id)", "icar(id, by=z)", "rw1(t)", "rw2(t)",
        "seasonal(t, period=4)", "s(z)", "te(x, z, knots=4)", "spacetime(id, t, type=1)", "spacetime(id, t, type=2)",
        "spacetime(id, t, type=3)", "spacetime(id, t, type=4)", "spacetime(id, t, type=sum)", "picar(east, north)", "gp(east, north)",
    ];

    [Theory]
    [MemberData(nameof(Terms))]
    public void EveryTermConvergesOnDataWithNothingToFind(string term)
    {
        var data = Data(term.StartsWith("spacetime", StringComparison.Ordinal) ? 3 : Times, _ => 0);
        AssertConverged(Regression.Fit(Formula.Parse($"count ~ x + {term}", Family.Poisson), data, Map, Defaults));
        AssertConverged(Regression.Fit(Formula.Parse($"measure ~ x + {term}", Family.Gaussian), data, Map, Defaults));
    }

    /// <summary>With one row for each area, these terms can pass for the noise.</summary>
    [Theory]
    [InlineData("iid(id)")]
    [InlineData("bym(id)")]
    [InlineData("bym2(id)")]
    [InlineData("leroux(id)")]
    [InlineData("gp(east, north)")]
    public void AnEffectForEachMeasurementConverges(string term) =>
        AssertConverged(Regression.Fit(Formula.Parse($"measure ~ x + {term}", Family.Gaussian), Data(1, _ => 0), Map, Defaults));

    /// <summary>The effect can take the noise's place, so the family's own precision has the long tail.</summary>
    [Theory]
    [InlineData("bym2(id)")]
    [InlineData("iid(id)")]
    public void AnEffectForEachPositiveMeasurementConverges(string term)
    {
        var data = Data(1, _ => 0);
        var random = new Random(1);
        data = data.With("y", data.Lines.Select(_ => GammaFamily.UnitMeanDraw(random, shape: 6)));
        AssertConverged(Regression.Fit(Formula.Parse($"y ~ x + {term}", Family.Gamma), data, Map, Defaults));
    }

    [Theory]
    [InlineData("gamma")]
    [InlineData("beta")]
    public void NoChainCanReachAPrecisionAtWhichTheDensityIsRoundingError(string name)
    {
        var family = Family.Parse(name);
        Func<double, double> logPrior = family.Dispersion(null, new(1, 1))!.Unbounded.LogPrior;
        double highest = Enumerable.Range(0, 300).Last(theta => double.IsFinite(logPrior(theta)));

        // At its mean, a density this sharp is a normal's, whose logarithm grows as half that of the precision.
        double Height(double theta) => family.Likelihood.LogDensity(family.StartingPredictor(0.3, 1), 0.3, 1, theta) - theta / 2;
        Assert.InRange(highest, Math.Log(1e9), 300);
        Check.Close(Height(15), Height(highest), 0.01);
    }

    /// <summary>The effect is large, and lies where one of the term's precisions does not restrain it.</summary>
    [Theory]
    [InlineData("seasonal(t, period=4)", 1)]
    [InlineData("seasonal(t, period=4)", 2)]
    [InlineData("spacetime(id, t, type=sum)", 1)]
    [InlineData("bym(id)", 1)]
    public void APatternThatNeverChangesConverges(string term, ulong seed)
    {
        bool isSeasonal = term.StartsWith("seasonal", StringComparison.Ordinal);
        var data = Data(isSeasonal ? 24 : 4, row => isSeasonal ? Math.Sin(row / Areas * Math.PI / 2) / 2 : row % Side / 3.0);
        AssertConverged(Regression.Fit(Formula.Parse($"count ~ x + {term}", Family.Poisson), data, Map, Defaults with { Seed = seed }));
    }

    [Theory]
    [InlineData("moran(id)")]
    [InlineData("mcar(id)")]
    public void JointTermsConvergeOnDataWithNothingToFind(string term)
    {
        RegressionModel[] responses = [Formula.Parse("count ~ x", Family.Poisson), Formula.Parse("measure ~ x", Family.Gaussian)];
        AssertConverged(JointRegression.Fit(new(responses) { Term = Formula.ParseJoint(term) }, Data(2, _ => 0), Map, Defaults));
    }

    private static void AssertConverged(FittedModel fit) => Assert.True(fit.Converged, string.Join(' ', fit.Warnings));

    private static Table Data(int times, Func<int, double> effect)
    {
        var random = new Random(1);
        var rows = Enumerable.Range(0, Areas * times).ToList();
        double[] x = Sample.Normals(rows.Count, 1), noise = Sample.Normals(rows.Count, 3);
        return new Table()
            .With("id", rows.Select(row => Map.Ids[row % Areas]))
            .With("east", rows.Select(row => (double)(row % Side)))
            .With("north", rows.Select(row => (double)(row / Side % Side)))
            .With("t", rows.Select(row => (double)(row / Areas)))
            .With("x", x)
            .With("z", Sample.Normals(rows.Count, 2))
            .With("measure", rows.Select(row => 1000 + x[row] + noise[row]))
            .With("count", rows.Select(row => CountDraws.Poisson(random, Math.Exp(5 + 0.3 * x[row] + effect(row)))));
    }
}
