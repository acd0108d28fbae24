using System.Diagnostics.CodeAnalysis;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Proposals;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Sparse;

/// <summary>
/// A Metropolis step on θ with z held fixed, so that the field moves with it. Most steps are Crank–Nicolson's for a t distribution
/// (Kamatani 2018): reversible for the proposal at any step size, nearly an independent draw from it at a size of 1, and a random walk
/// near 0. Those leave a chain stuck wherever the posterior has more mass than the proposal, so the further out a chain is, the more
/// of its steps are a plain random walk. All of it is done on the device.
/// </summary>
internal sealed class HyperMove : IResumable, IDisposable
{
    private const double LeastWalkShare = 0.03, MostWalkShare = 0.5;

    /// <summary>A walk's step is from 1 to this many of the proposal's sds, evenly in its logarithm: a tail may be very long.</summary>
    private const double LongestWalk = 10;

    private readonly ChainContext context;
    private readonly SparseChains chains;
    private readonly SkewedT proposal;
    private readonly StepSizeAdaptation stepSize;
    private readonly GaussianBatch trial;
    private readonly SymbolProgram[] jumps;

    /// <summary>A program's arguments: θ, and then the rows of <see cref="DrawProposalNoise"/>.</summary>
    private readonly DeviceMatrix arguments;

    /// <summary>Its results: the trial's θ, and then the log density of proposing the way back, less that of the way there.</summary>
    private readonly DeviceMatrix results;

    private readonly Workspace programMemory;
    private SymbolProgram step;

    /// <param name="context">The chains' random numbers and test.</param>
    /// <param name="chains">Their state.</param>
    /// <param name="proposal">Call <see cref="Recompile"/> after refitting it.</param>
    /// <param name="ways">From the mode to each of its rivals.</param>
    public HyperMove(ChainContext context, SparseChains chains, SkewedT proposal, double[][] ways)
    {
        this.context = context;
        this.chains = chains;
        this.proposal = proposal;
        stepSize = new(context, initial: 1, largest: 1, target: 0.3);
        trial = new(context.Memory, chains.Evaluator);
        arguments = context.Memory.Matrix(2 * Size + DrawProposalNoise.FirstNormal, context.Lanes);
        results = context.Memory.Matrix(Size + 1, context.Lanes);
        jumps = Array.ConvertAll(ways, way => new SymbolProgram(context.Memory, arguments.Rows, context.Lanes, given => Jump(given, way)));
        programMemory = new(context.Device);
        Recompile();
    }

    private int Size => proposal.Size;

    [MemberNotNull(nameof(step))]
    public void Recompile()
    {
        programMemory.Dispose();
        step = new(programMemory, arguments.Rows, context.Lanes, Propose);
    }

    public void Sweep()
    {
        for (int move = 0; move < StepsPerSweep(); move++)
        {
            Move(step);
            stepSize.Observe();
        }

        foreach (var jump in jumps)
        {
            Move(jump);
        }
    }

    public void Transfer(SamplerState state)
    {
        stepSize.Transfer(state);
        proposal.Transfer(state);
        if (state.IsRestoring)
        {
            Recompile();
        }
    }

    public void Dispose() => programMemory.Dispose();

    /// <summary>
    /// The more hyperparameters there are, the less each step achieves. Where an effect can pass for the noise, the posterior has thin
    /// arms that a chain is slow to leave.
    /// </summary>
    private int StepsPerSweep() => (Size + 1) / 2 + (proposal.MayFollowNoiseRidge ? 1 : 0);

    private void Move(SymbolProgram program)
    {
        var device = context.Device;
        var test = context.Test;
        var noise = arguments.SliceRows(Size, arguments.Rows - Size);
        device.Run(new Combine(chains.Theta, arguments.SliceRows(0, Size)));
        device.Run(new DrawProposalNoise(stepSize.OnDevice, (SkewedT.Freedom + Size) / 2, context.Stream(RandomUse.HyperProposal), noise));
        program.Run(arguments, results);

        device.Run(new Combine(results.SliceRows(0, Size), trial.Hypers.Theta));
        chains.Condition(trial);
        chains.Try(trial, chains.Z);

        device.Run(new Combine(chains.TrialScores.Row(ScoreStates.Residual), test.LogRatios));
        device.Run(new Combine(chains.Scores.Row(ScoreStates.Residual), test.LogRatios, scale: -1, keep: 1));
        device.Run(new Combine(results.Row(Size), test.LogRatios, keep: 1));
        test.Decide();
        chains.Keep(test.Accepted);
        chains.Gaussian.Adopt(trial, test.Accepted);
        context.Tick();
    }

    /// <summary>Adds or subtracts the way from one mode to another.</summary>
    private Symbol[] Jump(Symbol[] given, double[] way)
    {
        var sign = Symbol.IfLess(given[Size + DrawProposalNoise.Choice], 0.5, -1, 1);
        return [.. way.Select((length, k) => given[k] + sign * length), 0];
    }

    private Symbol[] Propose(Symbol[] given)
    {
        var noise = given[Size..];
        var size = noise[DrawProposalNoise.StepSize];
        var (before, logJacobianBefore) = proposal.Standardise(given.AsSpan(0, Size));
        var squareBefore = Symbol.Dot(before, before);

        // A t is a normal with a random variance; that variance is drawn given the present point.
        var reversibleSd = size * Symbol.Sqrt((SkewedT.Freedom + squareBefore) / (2 * noise[DrawProposalNoise.Gamma]));
        var walkSd = size * Symbol.Exp(Math.Log(LongestWalk) * noise[DrawProposalNoise.Length]);
        var kept = IfWalks(1, Symbol.Sqrt(Symbol.Max(1 - size * size, 0)));
        var sd = IfWalks(walkSd, reversibleSd);
        var theta = proposal.Locate([.. before.Select((u, k) => kept * u + sd * noise[DrawProposalNoise.FirstNormal + k])]);

        var (after, logJacobianAfter) = proposal.Standardise(theta);
        var squareAfter = Symbol.Dot(after, after);

        // The walk is symmetric in the spherical coordinates, so of the proposal's density only the Jacobian counts.
        var ofWalk = Symbol.Log(WalkShare(squareAfter) / WalkShare(squareBefore));
        var ofReversible = Symbol.Log((1 - WalkShare(squareAfter)) / (1 - WalkShare(squareBefore)))
            + proposal.LogSpherical(squareBefore) - proposal.LogSpherical(squareAfter);
        return [.. theta, logJacobianBefore - logJacobianAfter + IfWalks(ofWalk, ofReversible)];

        Symbol IfWalks(Symbol then, Symbol otherwise) =>
            Symbol.IfLess(noise[DrawProposalNoise.Choice], WalkShare(squareBefore), then, otherwise);
    }

    /// <summary>The probability of a plain random walk, from ‖u‖². It rises where few of the proposal's own draws would reach.</summary>
    private Symbol WalkShare(Symbol square)
    {
        var reach = square / (8 + 3.0 * Size);
        return MostWalkShare - (MostWalkShare - LeastWalkShare) / (1 + reach * reach * reach);
    }
}

/// <summary>What each chain's proposal for θ is made from: its step size, two uniforms, a gamma draw, and then standard normals.</summary>
internal readonly struct DrawProposalNoise(DeviceStepSize stepSize, double shape, RandomStream random, DeviceMatrix noise) : IKernel
{
    public const int StepSize = 0, Choice = 1, Length = 2, Gamma = 3, FirstNormal = 4;

    public WorkGrid Grid => new(1, noise.PaddedColumns, 600 + 150L * noise.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        random.Uniforms(Choice, column, out T choice, out T length);
        noise.Store(StepSize, column, stepSize.Read<T>());
        noise.Store(Choice, column, choice);
        noise.Store(Length, column, length);
        noise.Store(Gamma, column, random.Gamma<T>(shape, Gamma, column));
        for (int k = FirstNormal; k < noise.Rows; k++)
        {
            noise.Store(k, column, random.Normal<T>(k, column));
        }
    }
}
