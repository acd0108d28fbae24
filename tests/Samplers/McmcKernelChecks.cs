using static Tessera.Tests.Sample;

namespace Tessera.Tests;

/// <summary>The kernels that every route shares, against plain arithmetic.</summary>
internal static class McmcKernelChecks
{
    [KernelCheck]
    public static void AcceptanceAndDivergences(Device device, Workspace memory)
    {
        double[] logRatios = [0.3, -0.7, -0.1, -999, -1001, double.NaN, double.NegativeInfinity, double.PositiveInfinity, -2, -0.4];
        var context = new ChainContext(memory, new(logRatios.Length, Seed: 9));
        context.Tick(20);
        device.Write(logRatios, context.Test.LogRatios);
        context.Test.Decide();

        context.Test.Decide(isTrajectory: true);

        var random = new PlainRandom(9, (int)RandomUse.Acceptance, 20);
        Check.Elements(device, context.Test.Probabilities, (_, chain) => Probability(chain));
        Check.Elements(device, context.Test.Accepted, (_, chain) => random.Uniforms(1, chain).First < Probability(chain) ? 1 : 0);
        Assert.Equal([2, 0], [context.Test.TakeDivergences(), context.Test.TakeDivergences()]);

        double Probability(int chain) => double.IsNaN(logRatios[chain]) ? 0 : Math.Min(1, Math.Exp(logRatios[chain]));
    }

    /// <summary>Of the six windows, only the third, fourth and fifth can be judged, and the fourth has no divergence.</summary>
    [KernelCheck]
    public static void DivergencesInWarmupRaiseTheTarget(Device device, Workspace memory)
    {
        var context = new ChainContext(memory, new(Chains: 2, Seed: 9));
        var warmup = new WarmupSchedule(160);
        while (!warmup.IsOver)
        {
            device.Write([warmup.Done is >= 40 and < 80 ? -3 : -2000, 0], context.Test.LogRatios);
            context.Test.Decide(isTrajectory: true);
            warmup.Advance();
            if (warmup.IsAtWindowEnd)
            {
                context.Guard.Review(warmup);
            }
        }

        Check.Close(1 - 0.18 / 9, context.Guard.Target(0.82));
    }

    [KernelCheck]
    public static void StepSizesOfChainsThatTakeTurns(Device _, Workspace memory)
    {
        var context = new ChainContext(memory, new(Chains: 2, Seed: 1), lanes: 1) { IsAdapting = true };
        var adaptation = new StepSizeAdaptation(context, initial: 0.5, largest: 0.55, target: 0.6);
        double[][] probabilities = [[0.2, 0.4], [1, 0.9], [1, 1]];
        double shortfall = 0;
        double logAverage = 0;
        foreach (var (index, ofChains) in probabilities.Index())
        {
            foreach (double probability in ofChains)
            {
                memory.Device.Write([Math.Log(probability)], context.Test.LogRatios);
                context.Test.Decide();
                adaptation.Observe();
            }

            int count = index + 1;
            shortfall += (0.6 - ofChains.Average() - shortfall) / (count + 10);
            double step = Math.Min(0.55, 0.5 * Math.Exp(-Math.Sqrt(count) * shortfall / 0.1));
            logAverage += (Math.Log(step) - logAverage) * Math.Pow(count, -0.75);
            Check.Close(step, adaptation.Size);
        }

        context.IsAdapting = false;
        adaptation.Observe();
        Check.Close(Math.Exp(logAverage), adaptation.Size);
    }

    [KernelCheck]
    public static void NoiseOfAProposal(Device device, Workspace memory)
    {
        var context = new ChainContext(memory, new(Chains: 3, Seed: 4));
        var noise = memory.Matrix(DrawProposalNoise.FirstNormal + 2, 3);

        device.Run(new DrawProposalNoise(new StepSizeAdaptation(context, 0.7, 1, 0.3).OnDevice, shape: 4, new(4, 1, 7), noise));

        var random = new PlainRandom(4, 1, 7);
        Check.Elements(device, noise, (row, chain) => row switch
        {
            DrawProposalNoise.StepSize => 0.7,
            DrawProposalNoise.Choice => random.Uniforms(1, chain).First,
            DrawProposalNoise.Length => random.Uniforms(1, chain).Second,
            DrawProposalNoise.Gamma => random.Gamma(4, row, chain),
            _ => random.Normal(row, chain),
        });
    }

    [KernelCheck]
    public static void TracedFunctions(Device device, Workspace memory)
    {
        const int Lanes = 11;
        var inputs = Normals(2, Lanes, 1);
        inputs[0, 3] = -800;
        var sine = new Chebyshev([.. Enumerable.Range(0, 25).Select(k => Math.Sin(Chebyshev.Point(k, 25, -1, 2)))], -1, 2);
        var outputs = memory.Matrix(Plain(0, 1).Length, Lanes);

        new SymbolProgram(memory, 2, Lanes, given => Traced(given[0], given[1])).Run(memory.Upload(inputs), outputs);

        Check.Elements(device, outputs, (k, lane) => Plain(inputs[0, lane], inputs[1, lane])[k]);
        Check.Elements(device, outputs, (k, lane) => Traced(inputs[0, lane], inputs[1, lane])[k].Value);

        Symbol[] Traced(Symbol x, Symbol y) =>
            [3, (x - y) * y / (2 + x * x), Symbol.LogSigmoid(x), Symbol.Asinh(x), Symbol.Sinh(y), Symbol.Tanh(x), Symbol.LogCosh(y),
                sine.At(sine.Clamp(x))];

        static double[] Plain(double x, double y) =>
        [
            3,
            (x - y) * y / (2 + x * x),
            x < -40 ? x : -Math.Log(1 + Math.Exp(-x)),
            Math.Asinh(x),
            Math.Sinh(y),
            Math.Tanh(x),
            Math.Log(Math.Cosh(y)),
            Math.Sin(Math.Clamp(x, -1, 2)),
        ];
    }

    [KernelCheck]
    public static void RandomPrograms(Device device, Workspace memory)
    {
        var context = new ChainContext(memory, new(Chains: 3, Seed: 5));
        var stride = new StepSizeAdaptation(context, initial: 0.25, largest: 1, target: 0.3);
        var program = new RandomProgram(
            context, inputs: 1, (given, noise) => [given[0] + noise.Normal(), noise.Gamma(2.5), noise.Uniform(), noise.Step()], stride);
        var plain = new PlainRandom(5, (int)RandomUse.ProgramNoise, 0);

        program.Run(memory.Upload([0.0, 0, 0]));
        var results = program.Run(memory.Upload([1.0, 2, 3]));

        Check.Elements(device, results, (row, chain) => row switch
        {
            0 => 1 + chain + plain.Normal(1, chain),
            1 => plain.Gamma(2.5, 1, 8 + chain),
            2 => Uniform(2, chain),
            _ => 0.25 * (0.5 + Uniform(4, chain)) * (Uniform(5, chain) < 0.5 ? -1 : 1),
        });

        double Uniform(int row, int chain) => plain.Uniforms(1, 8 * row + chain).First;
    }
}
