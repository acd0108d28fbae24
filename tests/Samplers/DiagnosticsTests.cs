namespace Tessera.Tests;

/// <summary>The expected figures are from posterior 1.4.0 and loo 2.5.1, printed by Fixtures/diagnostics.R.</summary>
public sealed class DiagnosticsTests
{
    [Theory]
    [InlineData(4, 1000, 0.5, 0, 12, new[] { 1.003486463, 1440.608525, 2253.503914, 2.229210046e+10, 3.30471682e+11 })]
    [InlineData(4, 501, 0.95, 0.5, 12, new[] { 1.132033862, 29.53910381, 69.67080665, 2.781073385e+12, 1.103030515e+11 })]
    [InlineData(2, 400, -0.7, 0, 12, new[] { 0.9986018047, 2322.47199, 707.3065908, 2.675105286e+10, 2.767891951e+11 })]
    [InlineData(1, 200, 0.3, 0, 0, new[] { 1.002914005, 123.2696944, 119.4841323, 0.06718825448, 0 })]
    [InlineData(4, 10, 0, 0, 12, new[] { 0.9997003415, 20, 20, 1.327133137e+11, 2.932025062e+11 })]
    public void ChainDiagnosticsMatchR(int chains, int length, double memory, double drift, int digits, double[] expected)
    {
        var x = new Matrix(chains, length, Noise(chains * length));
        for (int i = 0; i < x.Values.Length; i++)
        {
            x.Values[i] += i % length == 0 ? 0 : memory * x.Values[i - 1];
        }

        var found = ChainDiagnostics.Of(Matrix.Build(chains, length, (chain, t) =>
            Math.Floor(Math.Exp((x[chain, t] + drift * (chain + 1)) / 2) * Math.Pow(10, digits))));
        Check.Close(expected, [found.RHat, found.EssBulk, found.EssTail, found.Mcse, found.Lower], 1e-8);
    }

    [Fact]
    public void ConstantDrawsHaveNoDiagnostics()
    {
        var found = ChainDiagnostics.Of(Matrix.Build(4, 100, (_, _) => 0.1));
        Assert.Equal([0.1, 0, double.NaN, double.NaN], [found.Mean, found.Sd, found.RHat, found.EssBulk]);
    }

    [Fact]
    public void LooAndWaicMatchR()
    {
        double[] y = [0, 1, 3, 9], eta = Noise(1000);
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var logs = Matrix.Build(4, 1000, (i, s) => PlainFamily.Of(Family.Poisson).LogLikelihood(y[i], 0.4 * eta[s], 1, 1));
        var scores = new RowSummariser(memory, 4, 1000).Scores(memory.Upload(logs));
        Check.Close([-1.186669583, -1.087321001, -3.256334229, -19.8400122], scores.Select(score => score.LeaveOneOut), 1e-8);
        Check.Close([0.3520008921, 0.4672982155, 0.5213341196, 1.514232002], scores.Select(score => score.ParetoShape), 1e-8);

        var criteria = new InformationCriteria(scores, logLikelihoodAtMean: -20);
        Check.Close([50.35184061, 35.91994809], [criteria.Waic, criteria.WaicSe], 1e-8);
        Check.Close(-4 * logs.Values.Sum() / 1000 - 40, criteria.Dic);
        Assert.Equal(1, criteria.UnreliableRows);
    }

    [Fact]
    public void RowIntervalsAreExactQuantilesWhateverTheShape()
    {
        double[] noise = Noise(1001);
        var values = Matrix.FromRows(noise, [.. noise.Select(x => Math.Exp(3 * x))], [.. noise.Select(_ => 2.0)]);
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        foreach (var (i, marginal) in new RowSummariser(memory, 3, 1001).Intervals(memory.Upload(values)).Index())
        {
            double[] sorted = [.. values.Row(i).ToArray().Order()];
            Check.Close([sorted[25], sorted[975]], [marginal.Lower, marginal.Upper]);
        }
    }

    /// <summary>Normal quantiles of Park and Miller's generator, which R can repeat exactly.</summary>
    private static double[] Noise(int count)
    {
        long state = 1;
        return [.. Enumerable.Range(0, count).Select(_ =>
            MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, (state = state * 16807 % int.MaxValue) / (double)int.MaxValue))];
    }
}
