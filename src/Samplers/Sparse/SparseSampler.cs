namespace Tessera.Samplers;

/// <summary>
/// Samples any <see cref="LatentModel"/> exactly, with nothing to tune. Each draw moves the hyperparameters with the
/// whitened field held fixed, which nearly integrates the field out, and then moves the field. With Gaussian data the
/// integration is exact. Laplace's approximation gives the first proposal, and warm-up refits it.
/// </summary>
internal sealed class SparseSampler : ILatentSampler
{
    private const int LongestBlock = 25, BlockElements = 1 << 20, MostSweeps = 6;

    /// <summary>The autocorrelation time to aim for, in draws. It gives 1,000 effective draws of the default 4,000.</summary>
    private const double WantedTime = 4;

    private readonly SparseStructure structure;
    private readonly ChainSettings settings;
    private readonly Workspace memory;
    private readonly SparseChains chains;
    private readonly SkewedT proposal;
    private readonly SparseHyperMove hyperMove;
    private readonly SparseFieldMove fieldMove;
    private readonly StepSizeAdaptation stepSize = Trajectory.Adaptation(), boldness = new(initial: 1, largest: 1, target: 0.3);
    private readonly double[] expansionPoint;
    private readonly double[][] jumps;
    private readonly Matrix warmupDraws, field;
    private readonly DrawBlock block;
    private int warmupDone;
    private int clock;
    private int? sweeps;

    /// <summary>Takes ownership of the structure.</summary>
    public SparseSampler(SparseStructure structure, ChainSettings settings, CancellationToken cancellation)
    {
        (this.structure, this.settings, memory) = (structure, settings, new(structure.Device));
        var device = structure.Device;
        ExpansionPoint expansion;
        using (var laplace = new LaplaceBatch(structure, cancellation))
        {
            var mode = HyperMode.Find(laplace);
            proposal = new(mode.Theta, mode.Covariance, Ridges.Of(structure.Model));
            jumps =
            [
                .. mode.Rivals(laplace, leastShare: 1e-4)
                    .Select(rival => rival.Theta.Zip(mode.Theta, (there, here) => there - here).ToArray()),
            ];
            laplace.LogMarginals([mode.Theta]);
            laplace.MoveToMeans();
            expansionPoint = device.Read(laplace.Evaluator.Linear).Column(0);
            double[] variances = device.Read(laplace.Variances).Column(0);
            expansion = new(memory, structure.Model, settings.Chains, mode.Theta, expansionPoint, variances);
        }

        chains = new(memory, structure, settings.Chains, expansion);
        hyperMove = new(memory, chains, proposal, settings.Seed);
        fieldMove = new(memory, chains, settings.Seed);
        warmupDraws = new(WarmupLength * settings.Chains, proposal.Size);
        field = new(structure.Size, settings.Chains);
        int length = Math.Clamp(BlockElements / Math.Max(field.Values.Length, structure.Cholesky.Slots), 1, LongestBlock);
        block = new(settings.Chains, length, structure.Visible.Length, proposal.Size);

        // Each chain starts from its own draw of the Laplace approximation.
        var start = RandomUse.Start.Stream(settings.Seed);
        for (int chain = 0; chain < settings.Chains; chain++)
        {
            proposal.Locate(
                [.. Enumerable.Range(0, proposal.Size).Select(k => PortableLane.First(start.After(1).Normal<PortableLane>(chain, k)))],
                Theta(chain)
            );
        }

        device.Run(new FillNormal(chains.Z, start));
        chains.Refresh();
    }

    public string Method => "sparse: Hamiltonian Monte Carlo, whitened by a sparse Cholesky factor";

    public int WarmupLength => settings.Warmup ?? 100 + 50 * proposal.Size;

    public int WarmupDone => warmupDone;

    public bool WarmUp()
    {
        if (warmupDone == WarmupLength)
        {
            return false;
        }

        Step(isAdapting: true);
        chains.Gaussian.Hypers.Theta.Values.CopyTo(warmupDraws.Values, warmupDone * chains.Count * proposal.Size);

        // The proposal is refitted after an eighth, a quarter, half and all of warm-up, to all but its first quarter.
        warmupDone++;
        if (proposal.Size > 0 && warmupDone >= 5 && Enumerable.Range(0, 4).Any(halvings => warmupDone == WarmupLength >> halvings))
        {
            int first = warmupDone / 4 * chains.Count,
                count = warmupDone * chains.Count - first;
            proposal.Refit(
                [.. Enumerable.Range(first, count).Select(row => warmupDraws.Row(row).ToArray())],
                [.. Enumerable.Repeat(1.0, count)],
                count / 3.0
            );
        }

        return true;
    }

    [MethodImpl(Hot)]
    public DrawBlock Advance()
    {
        sweeps ??= SweepsPerDraw();
        for (int draw = 0; draw < block.Length; draw++)
        {
            for (int sweep = 0; sweep < sweeps; sweep++)
            {
                Step(isAdapting: false);
            }

            structure.Device.Read(chains.Field, field.Values);
            for (int chain = 0; chain < chains.Count; chain++)
            {
                block.Set(chain * block.Length + draw, field, chain, structure.Visible, Theta(chain), chains.LogPosterior[chain]);
            }
        }

        return block;
    }

    public void Transfer(SamplerState state)
    {
        state.Fingerprint([.. expansionPoint, .. structure.Cholesky.Layout.Position]);
        state.Number(ref clock);
        state.Number(ref warmupDone);
        stepSize.Transfer(state);
        boldness.Transfer(state);
        proposal.Transfer(state);
        state.Numbers(warmupDraws.Values);
        state.Numbers(chains.Gaussian.Hypers.Theta.Values);
        state.Numbers(structure.Device, chains.Z);
        if (state.IsRestoring)
        {
            chains.Refresh();
        }
    }

    public void Dispose()
    {
        memory.Dispose();
        structure.Dispose();
    }

    private Span<double> Theta(int chain) => chains.Gaussian.Hypers.Theta.Row(chain);

    /// <summary>
    /// Where the Gaussian is a poor guide, as for binary data, θ moves slowly, and a draw takes several sweeps. The time
    /// is (1 + ρ) / (1 − ρ), for the slowest θ's lag-one correlation ρ over the second half of warm-up.
    /// </summary>
    private int SweepsPerDraw()
    {
        double slowest = 1;
        for (int k = 0; k < proposal.Size && warmupDone >= 20; k++)
        {
            double[] theta = warmupDraws.Column(k)[(warmupDone / 2 * chains.Count)..];
            double mean = theta.Average(), variance = theta.Average(value => Math.Pow(value - mean, 2));
            double meanSquareStep = theta.Skip(chains.Count).Zip(theta, (next, last) => Math.Pow(next - last, 2)).Average();
            slowest = Math.Max(slowest, meanSquareStep > 0 ? 4 * variance / meanSquareStep - 1 : double.MaxValue);
        }

        return (int)Math.Min(MostSweeps, Math.Ceiling(slowest / WantedTime));
    }

    private void Step(bool isAdapting)
    {
        // The more hyperparameters there are, the less each step achieves.
        for (int move = 0; move < (proposal.Size + 1) / 2; move++)
        {
            double accepted = hyperMove.Step(isAdapting ? boldness.Current : boldness.Final, ref clock);
            (isAdapting ? boldness : null)?.Observe(accepted);
        }

        foreach (double[] way in jumps)
        {
            hyperMove.Jump(way, ref clock);
        }

        double acceptance = fieldMove.Step(isAdapting ? stepSize.Current : stepSize.Final, ref clock);
        (isAdapting ? stepSize : null)?.Observe(acceptance);
    }
}
