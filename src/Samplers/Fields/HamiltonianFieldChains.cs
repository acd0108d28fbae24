using Tessera.Samplers.Krylov;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Fields;

/// <summary>
/// Samples a <see cref="FieldModel"/> of any family, with no determinant. Each field, and then the coefficients, take a
/// Hamiltonian step; each field's precision is drawn given the field, and then moved with it (Yu and Meng 2011).
/// </summary>
internal sealed class HamiltonianFieldChains : MarkovChains, IFieldChains
{
    private const int DefaultWarmup = 200, MostSearches = 25;

    private static readonly TrajectoryRule CoefficientRule =
        TrajectoryRule.QuarterTurn with { MostSteps = 16, FirstStep = 1, Acceptance = 0.8 };

    /// <summary>Each of a field's steps takes a solve.</summary>
    private static readonly TrajectoryRule FieldRule = CoefficientRule with { MostSteps = 3 };

    private readonly FieldModel model;
    private readonly Device device;
    private readonly FieldLikelihood likelihood;
    private readonly FieldTools tools;
    private readonly FieldBlock[] fields;
    private readonly CoefficientBlock coefficients;
    private readonly IFieldBlock[] blocks;
    private readonly Hamiltonian[] hamiltonians;
    private readonly StepSizeAdaptation[] strides;
    private readonly FieldState[] chains;
    private readonly FieldState trial;

    public HamiltonianFieldChains(FieldModel model, ChainSettings settings, CancellationToken cancellation)
        : base(new(model.Structure.Space.Memory, settings, takeTurns: true), DefaultWarmup)
    {
        this.model = model;
        device = Context.Device;
        likelihood = new(model);
        tools = new(model);
        fields = [.. model.Fields.Select((_, k) => new FieldBlock(model, likelihood, tools, k))];
        coefficients = new(model, likelihood);
        blocks = [.. fields, coefficients];
        hamiltonians = Array.ConvertAll(blocks, block => new Hamiltonian(Context, block == coefficients ? CoefficientRule : FieldRule));
        chains = [.. Enumerable.Range(0, settings.Chains).Select(_ => model.NewState())];
        trial = model.NewState();

        Search(chains[0], cancellation);
        strides = [.. model.Hyperparameters.Select((_, k) => new StepSizeAdaptation(Context, FirstStride(k), largest: 4, target: 0.4))];
        foreach (var (index, chain) in chains.Index().Reverse())
        {
            var random = new HostRandom(RandomUse.Start.Stream(settings.Seed), index);
            chains[0].CopyTo(device, chain);
            Array.ConvertAll(fields, one => one.Precision.Start(random)).CopyTo(chain.Theta, 0);
            Scatter(chain, RandomUse.Start.Stream(settings.Seed, 1), index);
        }
    }

    public override string Method =>
        $"Krylov: Hamiltonian Monte Carlo, with its metric solved by conjugate gradients to a tolerance of {FieldSolver.Tolerance:0e0}";

    public int Iterations => Context.Clock;

    private int Dispersion => model.Dispersion is null ? -1 : model.Hyperparameters.Length - 1;

    public (DeviceMatrix Stack, double[] Levels) Fields(int chain)
    {
        double[] original = model.OnOriginalScale(chains[chain].Coefficients);
        return (chains[chain].Fields, [.. model.Fields.Select(one => original[one.Level])]);
    }

    public double[] Coefficients(int chain) => chains[chain].Coefficients;

    public double[] Theta(int chain) => chains[chain].Theta;

    public int Advance()
    {
        Adapt();
        return Context.Test.TakeDivergences();
    }

    public override void Transfer(SamplerState state)
    {
        Context.Transfer(state);
        Warmup.ResumeAfter(Iterations);
        new Resumables([.. hamiltonians, .. strides]).Transfer(state);
        foreach (var chain in chains)
        {
            state.Numbers(device, chain.Fields);
            state.Numbers(chain.Coefficients);
            state.Numbers(chain.Theta);
            if (state.IsRestoring)
            {
                likelihood.Evaluate(chain);
            }
        }
    }

    protected override void Adapt()
    {
        foreach (var (b, block) in blocks.Index())
        {
            foreach (var (index, chain) in chains.Index())
            {
                hamiltonians[b].Step(new BlockMetric(device, block, likelihood, chain, trial, stream: index * blocks.Length + b));
            }
        }

        var randoms = Context.HostRandoms();
        for (int k = 0; k < strides.Length; k++)
        {
            foreach (var (chain, random) in chains.Zip(randoms))
            {
                MoveHyperparameter(chain, k, random);
            }
        }

        Context.Tick();
    }

    private double FirstStride(int hyper)
    {
        if (hyper < fields.Length)
        {
            return fields[hyper].Precision.Sd;
        }

        return hyper == Dispersion ? 0.03 : 1;
    }

    private void MoveHyperparameter(FieldState state, int k, Random random)
    {
        if (k < fields.Length)
        {
            state.Theta[k] = fields[k].Precision.Draw(state.Theta[k], likelihood.Roughness(state, k), random);
        }

        double change = strides[k].DrawStep(random);
        double logJacobian = 0;
        state.CopyTo(device, trial);
        if (k < fields.Length)
        {
            fields[k].Rescale(trial, change);
        }
        else if (k == Dispersion)
        {
            trial.Theta[k] += change;
        }
        else
        {
            logJacobian = coefficients.Transport(trial, k, change);
        }

        likelihood.Evaluate(trial);
        if (Context.Test.Decide([logJacobian + Density(trial) - Density(state)])[0])
        {
            trial.CopyTo(device, state);
        }

        strides[k].Observe();

        double Density(FieldState at) =>
            model.Hyperparameters[k].LogPrior(at.Theta[k])
            + (k < fields.Length ? at.LogLikelihood + coefficients.LogPrior(at) : coefficients.LogDensity(at));
    }

    /// <summary>Finds the mode, at the marginal mode of the fields' precisions, and fits the metrics there.</summary>
    private void Search(FieldState state, CancellationToken cancellation)
    {
        for (int round = 0; ; round++)
        {
            cancellation.ThrowIfCancellationRequested();
            likelihood.Evaluate(state);
            if (!double.IsFinite(state.LogLikelihood))
            {
                throw new TesseraInputException("The likelihood overflows at the start. Check the offset, and rescale very large columns.");
            }

            Array.ForEach(fields, one => one.Fit(state, trial));
            coefficients.Fit(state, trial, fields, tools);
            double gain = Enumerable.Range(0, 2).Sum(_ => blocks.Reverse().Sum(block => block.Climb(likelihood, device, state, trial)));
            if (round == MostSearches || (gain < 10 && Array.TrueForAll(fields, one => one.Precision.IsSettled)))
            {
                return;
            }

            for (int k = 0; k < fields.Length && round > 0; k++)
            {
                fields[k].Begin(state, random: null);
                var (trace, ofSquare) = tools.Solver.SmootherTraces();
                fields[k].Precision.Score(trace - model.Pieces.Count, ofSquare - model.Pieces.Count, likelihood.Roughness(state, k));
                state.Theta[k] = fields[k].Precision.Mode;
            }

            SeekDispersion(state, round);
        }
    }

    /// <summary>The mode fits too well to judge φ by, so φ is drawn given a draw about the mode.</summary>
    private void SeekDispersion(FieldState state, int round)
    {
        if (Dispersion >= 0)
        {
            state.CopyTo(device, trial);
            Scatter(trial, RandomUse.Probe.Stream(seed: 0, round), 0);
            state.Theta[^1] = SliceSampler.Draw(
                theta =>
                {
                    trial.Theta[^1] = theta;
                    likelihood.Evaluate(trial);
                    return trial.LogLikelihood + model.Dispersion!.LogPrior(theta);
                },
                state.Theta[^1],
                1,
                new HostRandom(RandomUse.HostMove.Stream(seed: 0, round)));
        }
    }

    /// <summary>Adds to each field a draw from its Gaussian approximation.</summary>
    private void Scatter(FieldState state, RandomStream random, int chain)
    {
        foreach (var (k, block) in fields.Index())
        {
            block.Begin(state, (random, chain * fields.Length + k));
            block.Resolve();
            block.Drift(state, 1);
        }

        likelihood.Evaluate(state);
    }
}
