using NetTopologySuite.Geometries;
using static Tessera.Tests.CalibrationOfPoints;

namespace Tessera.Tests;

public sealed class PointTests
{
    private const int Count = 150;

    private static readonly FitOptions Short = Sids.Quick with { Draws = 100, Warmup = 40 };

    private static readonly double[] X = [.. Sample.Normals(Count, 1).Select(Math.Tanh)],
        Y = [.. Sample.Normals(Count, 2).Select(Math.Tanh)];

    private static readonly Table Data = new Table().With("x", X).With("y", Y)
        .With("z", Sample.Normals(Count, 3).Select((noise, i) => Math.Sin(2 * X[i]) + Y[i] + noise / 5));

    [Fact]
    public void TheMeshCoversItsBufferAndInterpolatesPlanesExactly()
    {
        var region = new Point(0, 0).Buffer(3).Difference(new Point(2, 0).Buffer(2)).Union(new Point(40, 7).Buffer(1));
        var saved = Mesh.Triangulate(region, 500);
        Coordinate[] points = [.. region.Coordinates, new(20, 3)];

        var (weights, outside) = new Mesh(saved).Project(points);

        Assert.Equal([points.Length - 1], outside);
        Assert.InRange(saved[0].Rows, 500, 750);
        Assert.InRange(weights.Values.Min(), -1e-9, 1);
        Check.Close(
            points[..^1].Select(point => 1 + 2 * point.X - point.Y),
            weights.Apply([.. saved[0].Values.Chunk(2).Select(xy => 1 + 2 * xy[0] - xy[1])])[..^1]
        );
    }

    [Fact]
    public void AFinerPatternGetsAHigherRank()
    {
        var random = new Random(1);
        double[] x = [.. Enumerable.Range(0, 400).Select(_ => random.NextDouble())], y = [.. x.Select(_ => random.NextDouble())];

        var (coarse, fine) = (Search(waves: 0.5), Search(waves: 3));

        Assert.InRange(Best(coarse), 6, 50);
        Assert.InRange(Best(fine), 100, 200);

        // With the pattern as noise, the variance is 1/9 + 1/4.
        Check.Close(1 + Math.Log(Math.Tau * (1 / 9.0 + 0.25)), fine[0, 1], 0.1);
        Assert.InRange(fine.Column(1).Min(), 1 + Math.Log(Math.Tau / 9), fine[0, 1]);

        Matrix Search(double waves) =>
            Fit(
                "z ~ picar(x, y)",
                new Table()
                    .With("x", x)
                    .With("y", y)
                    .With(
                        "z",
                        Sample
                            .Normals(400, 2)
                            .Select((noise, i) => Math.Sin(Math.Tau * waves * x[i]) * Math.Cos(Math.Tau * waves * y[i]) + noise / 3)
                    )
            )
                .Compiled.Terms[0]
                .Points!.RankSearch!;

        static double Best(Matrix curve) => curve[curve.Column(1).Index().MinBy(error => error.Item).Index, 0];
    }

    /// <summary>With its hyperparameters all but fixed, a Gaussian model's predictions are the textbook's.</summary>
    [Fact]
    public void AGaussianProcessPredictsAsKrigingDoes()
    {
        const int Fitted = 40,
            Fresh = 6;
        var model = Formula.Parse(
            "z ~ 0 + gp(x, y, nu=1.5, precision=gamma(shape=1e6, rate=2e6), range=gamma(shape=1e6, rate=2e6))",
            Family.Gaussian
        ) with
        {
            DispersionPrior = Prior.Gamma(1e6, 4e4),
        };
        var covariance = 2 * Correlations(X[..(Fitted + Fresh)], Y[..(Fitted + Fresh)], 0.5, 1.5);
        var weights =
            covariance.SubMatrix(0, Fitted + Fresh, 0, Fitted)
            * (covariance.SubMatrix(0, Fitted, 0, Fitted) + 0.04 * SparseMatrix.Identity(Fitted).ToMathNet()).Inverse();
        var means = weights * MathNet.Numerics.LinearAlgebra.CreateVector.DenseOfEnumerable(Data.Numbers("z").Take(Fitted));
        var sds = (covariance - weights * covariance.SubMatrix(0, Fitted, 0, Fitted + Fresh)).Diagonal().PointwiseSqrt();

        var predicted = Regression
            .Fit(model, Data.SelectRows([.. Enumerable.Range(0, Fitted)]), null, Sids.Quick)
            .Predict(Data.SelectRows([.. Enumerable.Range(Fitted - 2, Fresh + 2)]));

        foreach (var (row, i) in Enumerable.Range(Fitted - 2, Fresh + 2).Index())
        {
            Check.WithinErrors(means[i], predicted.Numbers("mean")[row], sds[i] / 20, "mean");
            Check.WithinErrors(sds[i], predicted.Numbers("sd")[row], sds[i] / Math.Sqrt(800), "sd");
        }
    }

    [Theory]
    [InlineData("picar(x, y, rank=8)")]
    [InlineData("picar(x, y)")]
    [InlineData("gp(x, y)")]
    public void RepeatedAndCollinearPointsFit(string term)
    {
        var line = Data.With("x", X.Select(x => Math.Round(x, 1)))
            .With("y", X.Select(x => 2 * Math.Round(x, 1)))
            .With("z", Sample.Normals(Count, 5).Zip(X, (noise, x) => Math.Sin(2 * x) + noise / 5));

        var fit = Fit($"z ~ {term}", line);

        Assert.InRange(fit["gaussian.sd"].Mean, 0.17, 0.26);
        Assert.All(fit.Predict(fit.Grid(10)).Numbers("mean"), mean => Assert.InRange(mean, -2, 2));
    }

    [Theory]
    [InlineData("lon", "lat", 10)]
    [InlineData("lat", "lon", 10)]
    [InlineData("lon", "lat", 179.8)]
    public void DegreesAreProjectedToKilometres(string first, string second, double meridian)
    {
        // At 60° north a degree of longitude is half as long as one of latitude.
        var degrees = Data.With("lon", X.Select(x => Math.IEEERemainder(meridian + x, 360))).With("lat", Y.Select(y => 60 + y / 2));

        var fit = Fit($"z ~ picar({first}, {second}, rank=10)", degrees);

        var points = fit.Compiled.Terms[0].Points!.Sites.Of(degrees);
        Check.Close(1, points[0].Distance(points[1]) / (55.6 * double.Hypot(X[0] - X[1], Y[0] - Y[1])), 0.01);
        Assert.Contains(fit.Notices, notice => notice.Contains("projected to kilometres", StringComparison.Ordinal));
        Assert.DoesNotContain(1, fit.Predict(fit.Grid(10)).Numbers("outside_mesh"));
    }

    /// <summary>Under a prior on the sd, ln τ has a long tail, far out in which the dense sampler's penalty is all rounding.</summary>
    [Fact]
    public void AWeakEffectsPrecisionDoesNotRunAway()
    {
        var simulation = Simulation.Run("picar-binary");

        var fit = Regression.Fit(
            Formula.Parse("z ~ x1 + x2 + picar(x, y, rank=35)", Family.Bernoulli),
            simulation.Data,
            null,
            Sids.Quick with
            {
                Draws = 1000,
            }
        );

        Assert.Empty(fit.Warnings);
        Assert.InRange(fit["picar.precision"].Upper, 0.1, 2);
    }

    [Fact]
    public void DoubtfulCoordinatesAreWarnedOf()
    {
        Assert.Contains(
            "could be degrees",
            Fit("z ~ picar(x, y, rank=5)", Data.With("y", Y.Select(y => 50 + y))).Warnings[^1],
            StringComparison.Ordinal
        );
        Assert.Contains(
            "row 3: far from the other",
            Fit("z ~ picar(x, y, rank=5)", Data.With("x", 2, "5e6")).Warnings[^1],
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void ARemoteClusterHasALevelOfItsOwn()
    {
        var data = Data.With("x", X.Select((x, row) => row < 10 ? 5 + x / 20 : x)).With("y", Y.Select((y, row) => row < 10 ? y / 20 : y))
            .With("z", Data.Numbers("z").Select((z, row) => row < 10 ? 4 : z));

        Assert.InRange(Fit("z ~ picar(x, y, rank=10)", data).Fitted.Numbers("mean").Take(10).Average(), 3.7, 4.1);
    }

    [Fact]
    public void TheRankDoesNotDependOnAVaryingSlopesUnits()
    {
        double[] w = Sample.Normals(Count, 7);
        var data = Data.With("z", Data.Numbers("z").Zip(w, (z, weight) => z * weight + Math.Sin(1e3 * z) / 5));

        Check.Close(Curve(1), Curve(1e4), 0.01);

        double[] Curve(double unit) =>
            Fit("z ~ picar(x, y, by=w)", data.With("w", w.Select(weight => weight * unit))).Compiled.Terms[0].Points!.RankSearch!.Values;
    }

    [Fact]
    public void AGridTakesANewGroupAndAReportSurvivesHavingNone()
    {
        var plots = Data.With("g", X.Select((_, row) => row % 7.0)).With("y", Y.Select(y => Math.Round(3 * y)));
        using var report = new StringWriter();

        Fit("z ~ factor(y) + picar(x, y, rank=5)", plots).WriteReport(report);
        var grouped = Fit("z ~ iid(g) + picar(x, y, rank=5)", plots);

        Assert.Contains("cannot predict on a grid", $"{report}", StringComparison.Ordinal);
        Assert.Contains("Over the grid, g = a new group.", grouped.Predict(grouped.Grid(5)).Notices);
    }

    [Fact]
    public void RowsOutsideTheMeshAreFlagged()
    {
        var predicted = Fit("z ~ picar(x, y, rank=10)", Data).Predict(new Table().With("x", [0.0, 9]).With("y", [0.0, 0]));

        Assert.Equal([0, 1], predicted.Numbers("outside_mesh"));
        Assert.Contains("row 2: outside the mesh", Assert.Single(predicted.Notices), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("picar(x, y, rank=0)", "Give a rank from 1")]
    [InlineData("picar(x, y, rank=60, vertices=50)", "more than its mesh has")]
    [InlineData("picar(x, y, rho=0.5)", "rho goes with prior=car")]
    [InlineData("picar(x, y, buffer=0)", "cannot have a buffer of 0")]
    [InlineData("picar(x, y, rank=10, buffer=0.01)", "pieces, too many for rank 10")]
    [InlineData("picar(x, z)", "both the response and")]
    [InlineData("picar(x, y, prior=sar)", "no such prior")]
    [InlineData("picar(x, far, lonlat=true)", "is not a longitude and latitude")]
    [InlineData("picar(one, two)", "3 different locations")]
    [InlineData("picar(x, x)", "one column twice")]
    [InlineData("gp(x, y, nu=1)", "Give 0.5, 1.5 or 2.5")]
    public void BadSettingsAreRefused(string term, string phrase) =>
        Check.Refused(
            () => Fit(
                $"z ~ {term}",
                Data.With("far", Y.Select(y => 1000 * y)).With("one", Y.Select(_ => 1.0)).With("two", Y.Select(_ => 2.0))
            ),
            phrase
        );

    [Fact]
    public void AGridIsCentredOnThePoints()
    {
        var strip = Data.With("y", Y.Select(y => 0.45 * y));

        var ys = PredictionGrid.Of([Fit("z ~ picar(x, y, rank=5, buffer=0.5)", strip).Compiled], 5).Numbers("y");

        Check.Close(0.45 * (Y.Min() + Y.Max()), ys.Min() + ys.Max());
    }

    private static RegressionFit Fit(string formula, Table data) =>
        Regression.Fit(Formula.Parse(formula, Family.Gaussian), data, null, Short);
}
