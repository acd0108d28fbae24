using MathNet.Numerics.Distributions;

namespace Tessera.Tests;

public sealed class RandomTests
{
    /// <summary>Known answers published with Random123 (Salmon et al. 2011).</summary>
    [Theory]
    [InlineData(0ul, new uint[] { 0, 0, 0, 0 }, new uint[] { 0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8 })]
    [InlineData(ulong.MaxValue, new uint[] { ~0u, ~0u, ~0u, ~0u }, new uint[] { 0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd })]
    public void PlainPhiloxGivesThePublishedAnswers(ulong key, uint[] counter, uint[] expected) =>
        Assert.Equal(expected, PlainRandom.Philox(key, counter));

    [Fact]
    public void NormalDrawsAreNormal()
    {
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var draws = memory.Matrix(100, 1000);
        device.Run(new FillNormal(draws, new(seed: 1, update: 1, iteration: 0)));
        AssertDistribution(device.Read(draws).Values, x => MathNet.Numerics.Distributions.Normal.CDF(0, 1, x));
    }

    [Theory]
    [InlineData(0.2)]
    [InlineData(1)]
    [InlineData(37.5)]
    public void GammaDrawsAreGamma(double shape)
    {
        using var device = CpuDevice.Open(threads: 1);
        using var memory = new Workspace(device);
        var draws = memory.Matrix(100, 1000);
        device.Run(new FillGamma(memory.Upload(Matrix.Build(100, 1000, (_, _) => shape)), draws, new(seed: 1, update: 1, iteration: 0)));
        AssertDistribution(device.Read(draws).Values, x => Gamma.CDF(shape, 1, x));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(400)]
    public void CountDrawsHaveTheirDistributions(int size)
    {
        // A count's distribution function, jittered within each step, is uniform.
        var random = new HostRandom(new(seed: 1, update: 1, iteration: 0));
        AssertDistribution(Draws(() => CountDraws.Poisson(random, size), k => Poisson.CDF(size, k)), u => u);
        AssertDistribution(Draws(() => CountDraws.Binomial(random, 0.3, size), k => Binomial.CDF(0.3, size, k)), u => u);

        double[] Draws(Func<double> draw, Func<double, double> cdf) => [.. Enumerable.Range(0, 20_000).Select(_ => draw())
            .Select(k => double.Lerp(k == 0 ? 0 : cdf(k - 1), cdf(k), random.NextDouble()))];
    }

    /// <summary>Kolmogorov's test: √n times the distance exceeds 2.2 once in eight thousand times.</summary>
    internal static void AssertDistribution(double[] draws, Func<double, double> cdf)
    {
        double distance = draws.Order().Select((x, i) => Math.Abs(cdf(x) - (i + 0.5) / draws.Length)).Max();
        Assert.InRange(distance * Math.Sqrt(draws.Length), 0, 2.2);
    }
}

internal static class RandomChecks
{
    [KernelCheck]
    public static void NormalDraws(Device device, Workspace memory)
    {
        const ulong Seed = 0xF00DFACE12345678;
        var draws = memory.Matrix(3, 13);
        device.Run(new FillNormal(draws, new(Seed, update: 2, iteration: 77)));
        Check.Elements(device, draws, (chain, element) => new PlainRandom(Seed, 2, 77).Normal(chain, element));
    }

    [KernelCheck]
    public static void GammaDraws(Device device, Workspace memory)
    {
        var shapes = Sample.Positive(4, 30, 1);
        var draws = memory.Matrix(4, 30);
        device.Run(new FillGamma(memory.Upload(shapes), draws, new(seed: 5, update: 2, iteration: 77)));
        Check.Elements(device, draws, (chain, element) => new PlainRandom(5, 2, 77).Gamma(shapes[chain, element], chain, element));
    }
}
