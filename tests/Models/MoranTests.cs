using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Tests;

public sealed class MoranTests
{
    /// <summary>Hughes and Haran's lattices, with X = [x y] and no intercept.</summary>
    [Fact]
    public void LatticeEigenvaluesAreThePublishedOnes()
    {
        double[] values = Standardised(30, most: 400, threshold: 0);
        Check.Close([0.9946, 0.9699, 0.8679, 0.0508], [values[6], values[12], values[41], values[399]], 0.5e-4);
        Assert.Equal(265, Standardised(50, most: 280, threshold: 0.7).Length);

        static double[] Standardised(int side, int most, double threshold)
        {
            using var device = CpuDevice.Open(threads: 2);
            var graph = Graph.Lattice(side, side);
            var basis = MoranBasis.Compute(device, graph, LatticeScenario.Coordinates(side), most, threshold, default);
            return Array.ConvertAll(basis.Eigenvalues, value => value * MoranBasis.Standardiser(graph));
        }
    }

    [Fact]
    public void TheBasisIsThatOfADenseEigendecompositionRepeatedValuesIncluded()
    {
        using var device = CpuDevice.Open(threads: 1);
        var graph = Graph.Lattice(12, 12);
        double[] ones = [.. graph.Ids.Select(_ => 1.0)];
        var basis = MoranBasis.Compute(device, graph, [ones, ones], most: 20, threshold: 0, default);

        var projector = Matrix<double>.Build.DenseIdentity(144) - 1.0 / 144;
        var moran = projector * graph.Adjacency().ToMathNet() * projector;
        var vectors = basis.Vectors.ToMathNet();
        Check.Close(
            moran.Evd(Symmetricity.Symmetric).EigenValues.Select(value => value.Real).OrderDescending().Take(20),
            basis.Eigenvalues
        );
        Assert.InRange((moran * vectors - vectors * Matrix<double>.Build.DenseOfDiagonalArray(basis.Eigenvalues)).FrobeniusNorm(), 0, 1e-7);
        Assert.InRange((vectors.Transpose() * vectors - Matrix<double>.Build.DenseIdentity(20)).FrobeniusNorm(), 0, 1e-12);
    }

    [Fact]
    public void AnEigenvalueRepeatedBeyondTheBlockStillConverges()
    {
        using var device = CpuDevice.Open(threads: 1);
        var pairs = new Graph(
            [.. Enumerable.Range(0, 200).Select(i => $"{i}")],
            [.. Enumerable.Range(0, 100).Select(i => (2 * i, 2 * i + 1))]
        );
        var basis = MoranBasis.Compute(device, pairs, [], most: 5, threshold: 0, default);
        Check.Close([1, 1, 1, 1, 1], basis.Eigenvalues);
        Assert.True(basis.SplitsATie);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void OnlyARestrictedEffectIsOrthogonalToTheCovariatesEvenWhenRowsShareNodes(bool restricted)
    {
        var data = Sids.Data.SelectRows([.. Enumerable.Range(0, 130).Select(row => row % 95)]);
        var fit = Sids.Fit($"nonwhite74 + moran(id, rank=8, restricted={restricted})", data);
        double overlap = Vectors.Dot([.. fit.Fitted.Numbers("spatial_mean")], [.. data.Numbers("nonwhite74")]);
        Assert.Equal(restricted, Math.Abs(overlap) < 1e-8);
        Assert.Contains(fit.Notices, notice => notice.Contains("no usable row for 5 nodes", StringComparison.Ordinal));
        Assert.Equal(100, fit.Effects["moran"].RowCount);
    }

    [Fact]
    public void AThresholdKeepsThePatternsAboveIt()
    {
        var fit = Sids.Fit("moran(id, threshold=0.5)");
        var projector = Matrix<double>.Build.DenseIdentity(100) - 0.01;
        int above = (projector * Sids.Graph.Adjacency().ToMathNet() * projector).Evd(Symmetricity.Symmetric).EigenValues
            .Count(value => value.Real * 100 / (2 * 246) > 0.5);
        Assert.Equal(above, fit.Compiled.Terms[0].Effect.Size);
    }

    /// <summary>Two rings and an island: the rings' difference in level is an eigenvector that Q does not penalise.</summary>
    [Fact]
    public void ALevelThatSmoothingCannotRestrainIsStillEstimated()
    {
        var graph = new Graph(
            [.. Enumerable.Range(0, 21).Select(i => $"{i}")],
            [.. Enumerable.Range(0, 20).Select(i => (i, i / 10 * 10 + (i + 1) % 10))]
        );
        var data = new Table()
            .With("id", graph.Ids)
            .With(
                "y",
                graph.Ids.Select(
                    (_, i) =>
                        i < 10 ? 20.0
                        : i < 20 ? 180
                        : 60
                )
            );
        var fit = Regression.Fit(Formula.Parse("y ~ moran(id, rank=1)", Family.Poisson), data, graph, Sids.Quick);
        Assert.Contains(fit.Notices, notice => notice.Contains("constant on each piece", StringComparison.Ordinal));
        Assert.Contains(fit.Notices, notice => notice.Contains("1 island (20)", StringComparison.Ordinal));
        Assert.True(fit.Converged);
        Check.Close(data.Numbers("y"), fit.Fitted.Numbers("mean"), 0.02);
    }

    [Theory]
    [InlineData("moran(id, rank=60)", "Use rank=")]
    [InlineData("moran(id, rank=0)", "from 1 to 2000")]
    [InlineData("moran(id, rank=5, threshold=0.5)", "either a rank")]
    [InlineData("moran(id, threshold=3)", "0 patterns")]
    [InlineData("moran(id, precision=normal(sd=1))", "Use gamma()")]
    [InlineData("moran(id, precision=gamma(shape=1, rate=1), sd=halfnormal(sd=1))", "Keep one")]
    public void ImpossibleTermsAreRefused(string term, string phrase) => Check.Refused(() => Sids.Fit(term), phrase);
}
