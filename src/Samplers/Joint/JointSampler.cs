namespace Tessera.Samplers;

/// <summary>
/// Samples a <see cref="JointProblem"/> exactly, with nothing to tune. A sweep moves the fields and coefficients, and then the
/// hyperparameters, both given the fields and with them. Warm-up finds how many sweeps make a draw.
/// </summary>
/// <remarks>
/// A block's hyperparameters are those that the coupling reports, and then each ln φ. Its log posterior is the log likelihood.
/// </remarks>
internal sealed class JointSampler : ILatentSampler
{
    private const int DefaultWarmup = 400, BlockLength = 10, SettlingDraws = 5, MostSweeps = 64;

    /// <summary>The autocorrelation time to aim for, in draws; and the most operations to spend on one.</summary>
    private const double WantedTime = 4.5, DrawBudget = 3e8;

    private readonly Workspace memory;
    private readonly ChainSettings settings;
    private readonly JointLayout layout;
    private readonly JointChains chains;
    private readonly JointHamiltonian hamiltonian;
    private readonly ShearMove? shear;
    private readonly StretchMoves? stretches;
    private readonly (int Part, StepSizeAdaptation Reach)[] dispersions;
    private readonly Matrix[] warmupTraces;
    private readonly DrawBlock block;
    private readonly double[] states, ownState;
    private int clock, warmupDone, sweeps = 1;

    /// <param name="device">Where to compute.</param>
    /// <param name="problem">The model.</param>
    /// <param name="hyperCount">The number in a block.</param>
    /// <param name="settings">The chains.</param>
    /// <param name="cancellation">Stops the set-up.</param>
    public JointSampler(Device device, JointProblem problem, int hyperCount, ChainSettings settings, CancellationToken cancellation)
    {
        (memory, this.settings, layout) = (new(device), settings, new(device, problem.Parts, cancellation));
        var coupling = problem.Coupling?.Invoke(memory, settings);
        coupling?.Upload();
        chains = new(memory, layout, coupling, settings.Chains);
        if (!double.IsFinite(chains.LogLikelihoods(chains.State, withCoefficients: true)[0]))
        {
            throw new TesseraInputException("The likelihood overflows at the start. Check the offsets, and rescale very large columns.");
        }

        hamiltonian = new(memory, chains, layout);
        shear = coupling is null || problem.IsRestricted ? null : new(memory, chains, layout);
        stretches = coupling is null ? null : new(memory, chains, layout, coupling);
        dispersions =
        [
            .. problem
                .Parts.Index()
                .Where(part => part.Item.Dispersion is not null)
                .Select(part => (part.Index, new StepSizeAdaptation(0.3, largest: 4, target: 0.35))),
        ];
        block = new(settings.Chains, BlockLength, layout.Size, hyperCount);
        (states, ownState) = (new double[layout.Size * settings.Chains], new double[layout.Size]);
        warmupTraces =
        [
            .. Enumerable.Range(0, 1 + hyperCount + layout.CoefficientCount).Select(_ => new Matrix(settings.Chains, WarmupLength)),
        ];
    }

    public string Method =>
        $"joint: Hamiltonian Monte Carlo, interwoven with moves of the hyperparameters; {sweeps} {(sweeps == 1 ? "sweep" : "sweeps")} for each draw";

    public int WarmupLength => settings.Warmup ?? DefaultWarmup;

    public int WarmupDone => warmupDone;

    public bool WarmUp()
    {
        if (warmupDone == WarmupLength)
        {
            return false;
        }

        Draw(0, isAdapting: true);
        for (int chain = 0; chain < chains.Count; chain++)
        {
            int row = chain * BlockLength,
                start = 0;
            var coefficients = layout.Parts.SelectMany(part =>
                block.Latent.Row(row).Slice((start += part.Design.Size) - part.Design.Size, part.Design.Blocks[0].Size).ToArray()
            );
            double[] traced = [block.LogPosterior[row], .. block.Hyper.Row(row), .. coefficients];
            traced.Index().ToList().ForEach(value => warmupTraces[value.Index][chain, warmupDone] = value.Item);
        }

        if (++warmupDone <= WarmupLength / 2)
        {
            hamiltonian.Learn();
        }

        if (warmupDone > SettlingDraws && Enumerable.Range(1, 4).Any(halvings => warmupDone == WarmupLength >> halvings))
        {
            chains.Coupling?.Retune(chains.Fields(chains.State));
        }

        if (WarmupLength >= 200 && (warmupDone == 3 * WarmupLength / 4 || warmupDone == WarmupLength))
        {
            sweeps = SweepsNeeded(first: warmupDone == WarmupLength && sweeps > 1 ? 3 * WarmupLength / 4 : WarmupLength / 4);
        }

        return true;
    }

    public DrawBlock Advance()
    {
        for (int draw = 0; draw < BlockLength; draw++)
        {
            Draw(draw, isAdapting: false);
        }

        return block;
    }

    public void Transfer(SamplerState state)
    {
        state.Fingerprint(layout.Start);
        state.Number(ref clock);
        state.Number(ref warmupDone);
        state.Number(ref sweeps);
        state.Numbers(chains.Device, chains.State);
        state.Numbers(chains.LogDispersions.Values);
        chains.UploadDispersions();
        Array.ForEach(warmupTraces, trace => state.Numbers(trace.Values));
        Array.ForEach(dispersions, dispersion => dispersion.Reach.Transfer(state));
        Array.ForEach([hamiltonian, stretches, (IResumable?)chains.Coupling], part => part?.Transfer(state));
    }

    public void Dispose() => memory.Dispose();

    private int SweepsNeeded(int first)
    {
        double slowest = warmupTraces.Select(trace => Matrix.Build(chains.Count, warmupDone - first, (chain, t) => trace[chain, first + t]))
            .Max(recent => recent.Values.Length / ChainDiagnostics.Of(recent).EssBulk is > 0 and var time ? time : 1);
        double products = layout.Design.Values.Length + (layout.Nodes == layout.Levels ? 0 : (double)layout.FieldSize * layout.Levels);
        double affordable = DrawBudget / (40 * (products + 20.0 * layout.Design.Rows) + (chains.Coupling?.Cost ?? 0));
        return (int)Math.Clamp(Math.Ceiling(Math.Min(sweeps * slowest / WantedTime, affordable)), Math.Max(1, sweeps / 2), MostSweeps);
    }

    private void Draw(int place, bool isAdapting)
    {
        for (int sweep = 0; sweep < sweeps; sweep++, clock++)
        {
            Random[] randoms =
            [
                .. Enumerable
                    .Range(0, chains.Count)
                    .Select(chain => new HostRandom(RandomUse.HostMove.Stream(settings.Seed, clock), chain)),
            ];
            hamiltonian.Step(RandomUse.Momentum.Stream(settings.Seed, clock), randoms, isAdapting);
            shear?.Step(randoms);

            // The fields start at zero, which would send their precisions far away.
            if (clock >= SettlingDraws)
            {
                chains.Coupling?.Update(chains.Fields(chains.State), settings.Seed, clock, randoms, isAdapting);
                stretches?.Step(randoms, isAdapting);
            }

            Array.ForEach(dispersions, dispersion => MoveDispersion(dispersion.Part, dispersion.Reach, randoms, isAdapting));
        }

        chains.Device.Read(chains.State, states);
        double[] logLikelihoods = chains.LogLikelihoods(chains.State, withCoefficients: false);
        for (int chain = 0, row = place; chain < chains.Count; chain++, row += BlockLength)
        {
            for (int i = 0; i < ownState.Length; i++)
            {
                ownState[i] = states[i * chains.Count + chain];
            }

            layout.Unwhiten(ownState, block.Latent.Row(row));
            double[] reported = chains.Coupling?.Report(chains.Coupling.Theta.Row(chain), ownState.AsSpan(0, layout.FieldSize)) ?? [];
            reported
                .Concat(dispersions.Select(dispersion => chains.LogDispersions[chain, dispersion.Part]))
                .ToArray()
                .CopyTo(block.Hyper.Row(row));
            block.LogPosterior[row] = logLikelihoods[chain];
        }
    }

    private void MoveDispersion(int part, StepSizeAdaptation reach, Random[] randoms, bool isAdapting)
    {
        double[] old = chains.LogDispersions.Column(part),
            before = Densities();
        randoms
            .Index()
            .ToList()
            .ForEach(random =>
                chains.LogDispersions[random.Index, part] += Coupling.Stride(random.Item) * (isAdapting ? reach.Current : reach.Final)
            );
        chains.UploadDispersions();
        chains.Device.Run(new Combine(chains.State, chains.Trial));
        var (accepted, acceptance) = chains.Judge(Densities().Zip(before, (tried, current) => tried - current), randoms);
        Enumerable
            .Range(0, chains.Count)
            .Where(chain => !accepted[chain])
            .ToList()
            .ForEach(chain => chains.LogDispersions[chain, part] = old[chain]);
        chains.UploadDispersions();
        (isAdapting ? reach : null)?.Observe(acceptance);

        double[] Densities() =>
            [
                .. chains
                    .LogLikelihoods(chains.State, withCoefficients: false)
                    .Select((density, chain) => density + layout.Parts[part].Dispersion!.LogPrior(chains.LogDispersions[chain, part])),
            ];
    }
}
