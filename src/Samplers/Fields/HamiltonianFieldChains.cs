namespace Tessera.Samplers;

/// <summary>
/// Samples a <see cref="FieldModel"/> of any family, with no determinant. Each field, and then the coefficients, take a
/// Hamiltonian step; each field's precision is drawn given the field, and then moved with it (Yu and Meng 2011).
/// </summary>
internal sealed class HamiltonianFieldChains : IFieldChains
{
    private const int MostSearches = 25, MostFieldSteps = 3, MostCoefficientSteps = 16;

    private readonly FieldModel model;
    private readonly Device device;
    private readonly FieldLikelihood likelihood;
    private readonly FieldTools tools;
    private readonly FieldBlock[] fields;
    private readonly CoefficientBlock coefficients;
    private readonly IHamiltonianBlock[] blocks;
    private readonly StepSizeAdaptation[] angles, reaches;
    private readonly FieldState[] chains;
    private readonly FieldState trial;
    private readonly ulong seed;
    private int clock;

    public HamiltonianFieldChains(FieldModel model, ChainSettings settings, CancellationToken cancellation)
    {
        (this.model, device, likelihood, tools, seed) = (model, model.Rows.Device, new(model), new(model), settings.Seed);
        fields = [.. model.Fields.Select((_, k) => new FieldBlock(model, likelihood, tools, k))];
        coefficients = new(model, likelihood);
        blocks = [.. fields, coefficients];
        angles = Array.ConvertAll(blocks, _ => new StepSizeAdaptation(initial: 1, largest: 2 * Trajectory.QuarterTurn, target: 0.8));
        (chains, trial) = ([.. Enumerable.Range(0, settings.Chains).Select(_ => model.NewState())], model.NewState());

        Search(chains[0], cancellation);
        reaches =
        [
            .. model.Hyperparameters.Select(
                (_, k) =>
                    new StepSizeAdaptation(
                        k < fields.Length ? fields[k].Precision.Sd
                            : k == Dispersion ? 0.03
                            : 1,
                        largest: 4,
                        target: 0.4
                    )
            ),
        ];
        foreach (var (index, chain) in chains.Index().Reverse())
        {
            var random = new HostRandom(RandomUse.Start.Stream(seed), index);
            chains[0].CopyTo(device, chain);
            Array.ConvertAll(fields, one => one.Precision.Start(random)).CopyTo(chain.Theta, 0);
            Scatter(chain, RandomUse.Start.Stream(seed, 1), index);
        }
    }

    public string Method =>
        $"Krylov: Hamiltonian Monte Carlo, with its metric solved by conjugate gradients to a tolerance of {IFieldChains.Tolerance:0e0}";

    public int Iterations => clock;

    private int Dispersion => model.Dispersion is null ? -1 : model.Hyperparameters.Length - 1;

    public (DeviceMatrix Stack, double[] Levels) Fields(int chain)
    {
        double[] original = model.OnOriginalScale(chains[chain].Coefficients);
        return (chains[chain].Fields, [.. model.Fields.Select(one => one.Level < 0 ? 0 : original[one.Level])]);
    }

    public double[] Coefficients(int chain) => chains[chain].Coefficients;

    public double[] Theta(int chain) => chains[chain].Theta;

    public double LogPosterior(int chain) =>
        chains[chain].LogLikelihood
        + coefficients.LogPrior(chains[chain])
        + chains[chain]
            .Theta.Select(
                (theta, k) =>
                    k < fields.Length
                        ? fields[k].Precision.LogDensity(theta, likelihood.Roughness(chains[chain], k))
                        : model.Hyperparameters[k].LogPrior(theta)
            )
            .Sum();

    public void Step(bool isAdapting)
    {
        HostRandom[] randoms = [.. chains.Select((_, index) => new HostRandom(RandomUse.HostMove.Stream(seed, clock), index))];
        foreach (var (b, block) in blocks.Index())
        {
            Tune(
                angles[b],
                isAdapting,
                (angle, index) =>
                {
                    var path = Trajectory.Draw(angle, RandomUse.TrajectoryLength.Stream(seed, clock));
                    path = path with { Steps = Math.Min(path.Steps, block == coefficients ? MostCoefficientSteps : MostFieldSteps) };
                    return block.Move(
                        likelihood,
                        device,
                        chains[index],
                        trial,
                        path,
                        (RandomUse.Perturbation.Stream(seed, clock), index * blocks.Length + b),
                        randoms[index]
                    );
                }
            );
        }

        for (int k = 0; k < reaches.Length; k++)
        {
            Tune(reaches[k], isAdapting, (reach, index) => MoveHyperparameter(chains[index], k, reach, randoms[index]));
        }

        clock++;
    }

    public void Transfer(SamplerState state)
    {
        state.Number(ref clock);
        Array.ForEach([.. angles, .. reaches], adaptation => adaptation.Transfer(state));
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

    private void Tune(StepSizeAdaptation adaptation, bool isAdapting, Func<double, int, double> move)
    {
        double size = isAdapting ? adaptation.Current : adaptation.Final,
            acceptance = Enumerable.Range(0, chains.Length).Average(index => move(size, index));
        (isAdapting ? adaptation : null)?.Observe(acceptance);
    }

    private double MoveHyperparameter(FieldState state, int k, double reach, Random random)
    {
        if (k < fields.Length)
        {
            state.Theta[k] = fields[k].Precision.Draw(state.Theta[k], likelihood.Roughness(state, k), random);
        }

        // Steps of middling length, in either direction, go further than normal ones (Yang and Rodríguez 2013).
        double change = reach * (0.5 + random.NextDouble()) * (random.NextDouble() < 0.5 ? -1 : 1), logRatio = 0;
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
            logRatio = coefficients.Transport(trial, k, change);
        }

        likelihood.Evaluate(trial);
        return HamiltonianBlocks.Judge(device, logRatio + Density(trial) - Density(state), trial, state, random);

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
