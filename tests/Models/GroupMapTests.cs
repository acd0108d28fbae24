using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using Tessera.Samplers.Groups;

namespace Tessera.Tests;

/// <summary>Gaussian images whose noise is smooth, has known variances, or is shared by a subject's rows.</summary>
public sealed class GroupMapTests
{
    private const int Side = 6, Voxels = Side * Side;

    private static readonly ImageGrid Grid = new(Side, Side, 1);
    private static readonly VoxelLattice Lattice = new(Grid, [.. Enumerable.Range(0, Voxels)], 6);
    private static readonly FitOptions Quick = Sids.Quick with { Chains = 2, Draws = 200, Warmup = 30 };
    private static readonly string Unsmoothed = CalibrationOfRoutes.Fixed(-20);

    /// <summary>
    /// With the precisions fixed, the estimate is linear in the images, and its error can be written out with dense matrices.
    /// </summary>
    [Fact]
    public void TheSpreadIsThatOfTheDenseSandwich()
    {
        const int Count = 12;
        double[] z = [.. Sample.Normals(Count, 1).Select(value => value + 1)], g = [.. z.Select((_, row) => row % 2 + z[row] / 3)];
        double[][] y = SmoothImages(Count, seed: 2);
        string formula = $"y ~ g + field({CalibrationOfRoutes.Fixed(1)}) + field(by=z, {CalibrationOfRoutes.Fixed(2)})";
        var model = Formula.Parse(formula, Family.Gaussian) with { DispersionPrior = Prior.Gamma(1e8, 1e8) };

        var fit = Fit(model, new Table().With("z", z).With("g", g), y, options: Quick with { Draws = 2000 });

        // The unknowns are the two fields and then g's coefficient; the data are the subjects' images, one after another.
        var x = CreateMatrix.DenseOfColumnArrays([.. z.Select(_ => 1.0)], z, g);
        var identity = CreateMatrix.DenseIdentity<double>(Voxels);
        var design = x.SubMatrix(0, Count, 0, 2).KroneckerProduct(identity)
            .Append(x.SubMatrix(0, Count, 2, 1).KroneckerProduct(CreateMatrix.Dense(Voxels, 1, 1.0)));
        var prior = CreateMatrix.DenseOfDiagonalArray([Math.E, Math.Exp(2)]).KroneckerProduct(Lattice.Laplacian(false).ToMathNet())
            .DiagonalStack(CreateMatrix.Dense(1, 1, 0.0));
        var residuals = CreateMatrix.DenseOfRowArrays(y) - x * x.QR().Solve(CreateMatrix.DenseOfRowArrays(y));
        var noise = CreateMatrix.DenseIdentity<double>(Count).KroneckerProduct(residuals.TransposeThisAndMultiply(residuals) / (Count - 3));
        double share = fit.Posterior.Group!.SmoothedShare;
        var inverse = (design.TransposeThisAndMultiply(design) / share + prior).Inverse();
        var covariance = inverse * (design.Transpose() * noise * design / (share * share) + prior) * inverse;
        var sum = fit.Map(Formula.ParseContrast("Intercept + z"));
        for (int voxel = 0; voxel < Voxels; voxel++)
        {
            double ofSlope = covariance[Voxels + voxel, Voxels + voxel], ofLevel = covariance[voxel, voxel];
            Check.WithinErrors(1, fit.Maps[0].SdAt(voxel) / Math.Sqrt(ofLevel), 0.02, "the level's sd");
            Check.WithinErrors(1, fit.Maps[1].SdAt(voxel) / Math.Sqrt(ofSlope), 0.02, "the slope's sd");
            Check.WithinErrors(
                1, sum.SdAt(voxel) / Math.Sqrt(ofLevel + ofSlope + 2 * covariance[voxel, Voxels + voxel]), 0.02, "their sum's");
        }

        // An average's interval is that of the regression of the subjects' means. The 97.5% point of t has an error of 3% here.
        var ofMeans = x.TransposeThisAndMultiply(x).Inverse() * Math.Pow(residuals.RowSums().L2Norm() / Voxels, 2) / (Count - 3);
        foreach (var (j, name) in new[] { "Intercept", "z", "g" }.Index())
        {
            var average = fit.Parameters.Single(parameter => parameter.Name == name);
            Check.WithinErrors(
                1, (average.Upper - average.Lower) / 2 / StudentT.InvCDF(0, Math.Sqrt(ofMeans[j, j]), Count - 3, 0.975), 0.03, name);
        }
    }

    [Fact]
    public void NoiseThatIsTakenForIndependentIsWarnedOfOnlyIfItIsNot()
    {
        var model = Formula.Parse("y ~ field()", Family.Gaussian) with { Noise = ImageNoise.Independent };
        double[][] white = [.. Enumerable.Range(0, 12).Select(seed => Sample.Normals(Voxels, seed))];

        Assert.Contains(Fit(model, new(), SmoothImages(12, seed: 1)).Warnings, IsOfSmoothness);
        Assert.DoesNotContain(Fit(model, new(), white).Warnings, IsOfSmoothness);

        static bool IsOfSmoothness(string warning) => warning.Contains("the residuals are smooth", StringComparison.Ordinal);
    }

    [Fact]
    public void CorrectedPValuesAreThoseOfEverySignFlip()
    {
        const int Count = 7;
        double[][] y = [.. SmoothImages(Count, seed: 3).Select(image => image.Select((value, voxel) => value + voxel / 12.0).ToArray())];

        var fit = Fit(Formula.Parse("y ~ field()", Family.Gaussian) with { Permutations = 4000 }, new(), y);

        double[] largest = [.. Enumerable.Range(0, 1 << Count).Select(flips => Enumerable.Range(0, Voxels).Max(voxel => T(voxel, flips)))];
        AssertCorrected(fit.Maps[0], voxel => largest.Average(most => most >= T(voxel, 0) - 1e-6 ? 1.0 : 0), 4000);

        double T(int voxel, int flips)
        {
            double[] values = [.. y.Select((image, row) => (flips >> row & 1) == 0 ? image[voxel] : -image[voxel])];
            return Math.Abs(values.Mean() / values.StandardDeviation());
        }
    }

    [Fact]
    public void CorrectedPValuesAreThoseOfEveryDivisionIntoTwoGroups()
    {
        const int Count = 8;
        double[][] y = [.. SmoothImages(Count, seed: 4)
            .Select((image, row) => image.Select((value, voxel) => 9 + value + row / 4 * voxel / 6.0).ToArray())];
        var table = new Table().With("g", y.Select((_, row) => (double)(row / 4)));

        var fit = Fit(Formula.Parse("y ~ field() + field(by=g)", Family.Gaussian) with { Permutations = 4000 }, table, y);

        double[] largest =
        [
            .. Enumerable.Range(0, 1 << Count).Where(group => int.PopCount(group) == 4)
                .Select(group => Enumerable.Range(0, Voxels).Max(voxel => R(voxel, group))),
        ];
        AssertCorrected(fit.Maps[1], voxel => largest.Average(most => most >= R(voxel, 15) - 1e-6 ? 1.0 : 0), 4000);

        double R(int voxel, int group) =>
            Math.Abs(Correlation.Pearson(y.Select(image => image[voxel]), y.Select((_, row) => (double)(group >> row & 1))));
    }

    [Fact]
    public void ImagesTooLargeToHoldGiveTheSamePValues()
    {
        using var device = CpuDevice.Open(threads: 1);
        var images = Sample.Normals(6, 2500, 1);
        var design = Matrix.Build(6, 1, (_, _) => 1);
        var fits = new LeastSquaresFits(design, new(1, 1, [6]), new(2, 2500), images.Values.Chunk(2500));

        Assert.Equal(Run(mostHeld: 1 << 20), Run(mostHeld: 1));

        double[] Run(int mostHeld) => PermutationTest.Run(device, fits, [[1]], count: 100, seed: 1, mostHeld, default)[0];
    }

    [Fact]
    public void RepeatedMeasuresGiveThePairedTTest()
    {
        const int People = 9;
        double[][] own = SmoothImages(People, seed: 5), noise = SmoothImages(2 * People, seed: 6);
        double[][] y =
            [.. noise.Select((image, row) => image.Zip(own[row % People], (one, other) => one + 5 * other + row / People).ToArray())];
        var table = new Table().With("subject", y.Select((_, row) => $"s{row % People}"))
            .With("after", y.Select((_, row) => (double)(row / People)));
        var model = Formula.Parse($"y ~ field({Unsmoothed}) + field(by=after, {Unsmoothed}) + iid(subject)", Family.Gaussian);

        var fit = Fit(model, table, y, options: Quick with { Draws = 1000 });

        for (int voxel = 0; voxel < Voxels; voxel++)
        {
            double[] changes = [.. Enumerable.Range(0, People).Select(person => y[People + person][voxel] - y[person][voxel])];
            double error = changes.StandardDeviation() / Math.Sqrt(People);
            Check.Close(error, fit.Maps[1].SdAt(voxel), 0.01);
            Check.WithinErrors(changes.Mean(), fit.Maps[1].MeanAt(voxel), 1.2 * error / Math.Sqrt(2000), "the change");
            Check.Close(StudentT.CDF(0, 1, People - 1, fit.Maps[1].MeanAt(voxel) / error), fit.Maps[1].PositiveAt(voxel), 0.01);
        }

        // The subjects' own smoothness and levels do not enter the change's average.
        double[] ofMeans = [.. Enumerable.Range(0, People).Select(person => y[People + person].Mean() - y[person].Mean())];
        double half = StudentT.InvCDF(0, ofMeans.StandardDeviation() / Math.Sqrt(People), People - 1, 0.975);
        Check.WithinErrors(1, (fit.Parameters[1].Upper - fit.Parameters[1].Lower) / 2 / half, 0.04, "the average's interval");
        Assert.Contains(
            Fit(model with { Terms = [.. model.Terms.Take(2)] }, table, y).Warnings, warning => warning.Contains("add iid(subject)"));
    }

    [Fact]
    public void FewRepeatsLeaveFewDegreesOfFreedom()
    {
        var rows = Enumerable.Range(0, 13).ToList();
        var table = new Table().With("subject", rows.Select(row => $"s{row % 10}")).With("after", rows.Select(row => (double)(row / 10)));

        var fit = Fit(Formula.Parse("y ~ field() + field(by=after) + iid(subject)", Family.Gaussian), table, SmoothImages(13, seed: 8));

        Assert.Equal(2, fit.Posterior.Group!.Freedom);
    }

    /// <summary>Without smoothing the fit is the plain one. With it, in these smooth images, it stays near.</summary>
    [SkippableFact]
    public void PainStudiesAgreeWithAPlainRandomEffectsFit()
    {
        string File(string name) => Places.Reference($"stacks/pain-21-studies/{name}");
        var (table, mask) = (TableFile.Read(File("subjects.csv")), ImageFile.Read(File("mask.nii.gz")));
        double[][] Images(string column) => [.. table.Text(column).Select(name => ImageFile.Read(File(name!)).Volume())];
        var (effects, variances) = (Images("effect"), Images("variance"));
        ImageFit FitWith(string field) => ImageRegression.Fit(
            Formula.Parse($"effect ~ {field}", Family.Gaussian) with { Variance = "variance" }, table, mask, options: Quick);

        var (rough, usual) = (FitWith($"field({Unsmoothed})"), FitWith("field()"));

        List<(double Plain, double Usual)> scores = [];
        foreach (var (index, voxel) in rough.Posterior.Voxels.Index().Where(voxel => voxel.Index % 12 == 0))
        {
            var plain = new PlainMixedModel(
                CreateMatrix.Dense(21, 1, 1.0), [.. effects.Select(one => one[voxel])], [.. variances.Select(one => one[voxel])],
                [.. Enumerable.Range(0, 21)]);
            double between = plain.BestOfRow();
            var (_, estimates, covariance, squares) = plain.At(between, 0);
            double error = Math.Sqrt(covariance[0, 0] * Math.Max(1, squares / 20));
            Check.WithinErrors(estimates[0], rough.Maps[0].MeanAt(index), 1.1 * error / Math.Sqrt(400), "the pooled effect");
            Check.Close(1, rough.Maps[0].SdAt(index) / error, 0.01);
            Assert.InRange(Math.Abs(rough.SdBetweenSubjects!.Volume()[voxel] - Math.Sqrt(between)), 0, 0.02 * error);
            scores.Add((estimates[0] / error, usual.Maps[0].MeanAt(index) / usual.Maps[0].SdAt(index)));
        }

        Assert.InRange(Correlation.Pearson(scores.Select(one => one.Plain), scores.Select(one => one.Usual)), 0.9, 1);
        Assert.InRange(scores.Average(one => one.Usual) / scores.Average(one => one.Plain), 0.85, 1.15);
        Assert.Contains(usual.Warnings, warning => warning.Contains("different units", StringComparison.Ordinal));
    }

    [SkippableFact]
    public void WagersMeanIsFoundAndACovariateOfNoiseIsJudgedAsByLeastSquares()
    {
        string File(string name) => Places.Reference($"stacks/wager-reappraisal/{name}");
        double[] noise = Sample.Normals(30, 1);
        var table = TableFile.Read(File("covariates.csv")).With("noise", noise.Select(value => value - noise.Average()));
        var model = Formula.Parse("image ~ field() + field(by=noise)", Family.Gaussian);

        var fit = ImageRegression.Fit(model, table, ImageFile.Read(File("mask.nii.gz")), options: Quick with { Draws = 30, Warmup = 10 });

        double[] z = ImageFile.Read(File("z_intercept.nii.gz")).Volume();
        int[] clear = [.. Enumerable.Range(0, fit.VoxelCount).Where(voxel => z[fit.Posterior.Voxels[voxel]] > 5)];
        Assert.Equal(71, clear.Count(voxel => fit.Maps[0].PositiveAt(voxel) > 0.9999 && fit.Maps[0].Corrected![voxel] <= 0.05));

        // In images this smooth there is little to gain by smoothing, and a covariate's t follows that of least squares.
        double[][] images = [.. table.Text("image").Select(name => ImageFile.Read(File(name!)).Volume())];
        double[] plain = [.. fit.Posterior.Voxels.Select(voxel => Correlation.Pearson(noise, images.Select(image => image[voxel])))
            .Select(r => r * Math.Sqrt(28 / (1 - r * r)))];
        double[] ours = [.. plain.Select((_, voxel) => fit.Maps[1].MeanAt(voxel) / fit.Maps[1].SdAt(voxel))];
        Assert.InRange(Correlation.Pearson(plain, ours), 0.999, 1);
        Assert.InRange(Vectors.Norm(ours) / Vectors.Norm(plain), 0.98, 1.02);
    }

    /// <summary>
    /// Six noisy subjects against 18 quiet ones. Taken as equal, a quarter of the voxels would pass, and every corrected map.
    /// </summary>
    [Fact]
    public void UnequalGroupsGiveWelchsErrorsAndNoMoreFindsThanChance()
    {
        const int Count = 24, Sets = 12;
        var grid = new ImageGrid(20, 20, 1);
        var table = new Table().With("g", Enumerable.Range(0, Count).Select(row => row < 6 ? 1.0 : 0));
        var model = Formula.Parse($"y ~ field({Unsmoothed}) + field(by=g, {Unsmoothed})", Family.Gaussian) with { Permutations = 200 };

        var maps = Enumerable.Range(0, Sets).Select(seed =>
        {
            var values = Sample.Normals(Count * 400, seed).Select((value, i) => (float)(i < 6 * 400 ? 3 * value : value));
            Dictionary<string, IReadOnlyList<Image>> images = new() { ["y"] = [.. values.Chunk(400).Select(one => new Image(grid, one))] };
            var mask = new Image(grid, Enumerable.Repeat(1f, 400).ToArray());
            return ImageRegression.Fit(model, table, mask, images, options: Quick with { Chains = 1, Draws = 50, Warmup = 5 }).Maps[1];
        }).ToList();

        Assert.InRange(maps.Average(map => map.Sd.Volume().Average(sd => sd * sd)) / (9.0 / 6 + 1.0 / 18), 0.85, 1.1);
        Assert.InRange(maps.Average(map => map.ProbabilityPositive.Volume().Average(p => Math.Abs(p - 0.5) > 0.475 ? 1.0 : 0)), 0.02, 0.07);
        Assert.InRange(maps.Count(map => map.Corrected!.Min() <= 0.05), 0, 2);
    }

    [Fact]
    public void WhatAGroupCannotTakeIsRefused()
    {
        double[][] y = SmoothImages(6, seed: 7);
        var table = new Table().With("subject", ["a", "a", "b", "b", "c", "c"]).With("age", [1.0, 1, 2, 2, 4, 4])
            .With("v", [1.0, 1, -1, 1, 1, 1]);
        RegressionModel Model(string terms, Family? family = null) => Formula.Parse($"y ~ field() {terms}", family ?? Family.Gaussian);

        Check.Refused(() => Fit(Model("") with { Variance = "v" }, table, y), "row 3", "a variance cannot be -1");
        Check.Refused(() => Fit(Model("+ age + iid(subject)"), table, y), "3 subjects", "two more");
        Check.Refused(() => Fit(Model("+ iid(subject, by=age)"), table, y), "no by=");
        Check.Refused(() => Fit(Model("+ iid(subject)", Family.StudentT()), table, y), "need Gaussian images");
        Check.Refused(() => Fit(Model("") with { Variance = "age", Noise = ImageNoise.Independent }, table, y), "ImageNoise.Independent");
        Check.Refused(() => Fit(Model("") with { Permutations = 5 }, table, y), "from 100");
        Check.Refused(() => Regression.Fit(Sids.Model("1") with { Noise = ImageNoise.Smooth }, Sids.Data), "are for images");
    }

    private static void AssertCorrected(FieldMap map, Func<int, double> exact, int shuffles)
    {
        double[] expected = [.. Enumerable.Range(0, Voxels).Select(exact)];
        Assert.Contains(expected, p => p < 0.05);
        Assert.All(expected.Zip(map.CorrectedP!.Volume()), voxel =>
            Check.WithinErrors(voxel.First, voxel.Second, Math.Sqrt(voxel.First * (1 - voxel.First) / shuffles) + 1e-9, "p"));
    }

    /// <summary>Each has a level of its own, and noise that is summed over neighbours.</summary>
    private static double[][] SmoothImages(int count, int seed)
    {
        var smoother = Lattice.Links(0.4).Plus(SparseMatrix.Identity(Voxels));
        return
        [
            .. Sample.Normals(count * (Voxels + 1), seed).Chunk(Voxels + 1)
                .Select(normals =>
                    Array.ConvertAll(smoother.Apply(normals.AsSpan(0, Voxels)), value => (double)(float)(value + normals[^1] / 2))),
        ];
    }

    private static ImageFit Fit(RegressionModel model, Table table, double[][] y, FitOptions? options = null) => ImageRegression.Fit(
        model,
        table,
        new(Grid, Enumerable.Repeat(1f, Voxels).ToArray()),
        new Dictionary<string, IReadOnlyList<Image>> { ["y"] = [.. y.Select(image => Image.Map(Grid, Lattice.Voxels, image))] },
        options: options ?? Quick);
}
