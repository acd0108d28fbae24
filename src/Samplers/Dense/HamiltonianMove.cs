namespace Tessera.Samplers;

/// <summary>One Hamiltonian Monte Carlo step on z for each chain, at fixed hyperparameters. See <see cref="Trajectory"/>.</summary>
internal sealed class HamiltonianMove
{
    private readonly Device device;
    private readonly Whitening whitening;
    private readonly ulong seed;
    private readonly Points current, trial;
    private readonly PosteriorEvaluator evaluator;
    private readonly DeviceMatrix firstMomentum, momentum, gradient, acceptance;
    private readonly DeviceIndices accepted;
    private readonly double[] acceptanceOnHost;

    public HamiltonianMove(Workspace memory, Surrogate surrogate, Points current, ulong seed)
    {
        (device, whitening, this.current, this.seed) = (memory.Device, surrogate.Whitening, current, seed);
        trial = Points.Allocate(memory, current.Count, current.Size);
        evaluator = new(memory, surrogate, trial, withGradient: true);
        firstMomentum = memory.Matrix(current.Count, current.Size);
        momentum = memory.Matrix(current.Count, current.Size);
        gradient = memory.Matrix(current.Count, current.Size);
        acceptance = memory.Vector(current.Count);
        accepted = memory.Indices(current.Count);
        acceptanceOnHost = new double[current.Count];
    }

    /// <summary>Takes the step, with the random numbers of iteration <paramref name="clock"/>.</summary>
    public void Step(double stepSize, ref int clock)
    {
        var (steps, angle) = Trajectory.Draw(stepSize, RandomUse.TrajectoryLength.Stream(seed, clock));
        device.Run(new Combine(current.All, trial.All));
        device.Run(new FillNormal(firstMomentum, RandomUse.Momentum.Stream(seed, clock)));
        device.Run(new Combine(firstMomentum, momentum));
        Leap(kick: 0, angle / 2);
        for (int step = 1; step <= steps; step++)
        {
            evaluator.Gradient(gradient);
            Leap(kick: angle, step == steps ? angle / 2 : angle);
        }

        evaluator.Evaluate();
        device.Run(new JudgeTrajectory(
            new(current.Scalars, current.Standardised, firstMomentum),
            new(trial.Scalars, trial.Standardised, momentum),
            RandomUse.TrajectoryAcceptance.Stream(seed, clock),
            acceptance,
            accepted));
        device.Run(new CopyFlaggedRows(trial.All, accepted, current.All));
        clock++;
    }

    /// <summary>The last step's acceptance probability, averaged over the chains. It waits for the device.</summary>
    public double MeanAcceptance()
    {
        device.Read(acceptance, acceptanceOnHost);
        return acceptanceOnHost.Average();
    }

    private void Leap(double kick, double angle) => device.Run(new KickAndRotate(
        whitening, new(trial.Scalars, trial.Standardised, momentum), trial.Whitened, gradient, kick, Math.Cos(angle), Math.Sin(angle)));
}

/// <summary>Each chain's position and momentum.</summary>
internal readonly record struct Phase(DeviceMatrix Scalars, DeviceMatrix Position, DeviceMatrix Momentum)
{
    [MethodImpl(Inline)]
    public double Energy<T>(int chain) where T : struct, ILane<T> =>
        (Position.RowSquare<T>(chain) + Momentum.RowSquare<T>(chain)) / 2 - Scalars.Read<T>(chain, Samplers.Scalars.Residual);
}

/// <summary>
/// Adds kick · ∇residual to the momentum, then rotates (z, momentum). <paramref name="gradient"/> is in u, and lacks
/// the penalty.
/// </summary>
internal readonly struct KickAndRotate(
    Whitening whitening, Phase phase, DeviceMatrix u, DeviceMatrix gradient, double kick, double cos, double sin) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(u, cost: 60);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T z = phase.Position.Load<T>(row, column), momentum = phase.Momentum.Load<T>(row, column);
        if (kick != 0)
        {
            T tau = phase.Scalars.Read<T>(row, Scalars.Precision), weight = phase.Scalars.Read<T>(row, Scalars.DataWeight);
            T penalty = whitening.Terms.Load<T>(Whitening.PenaltySlope, column)
                - whitening.Terms.Load<T>(Whitening.PenaltyCurvature, column) * u.Load<T>(row, column);
            T force = (gradient.Load<T>(row, column) + tau * penalty) / T.Sqrt(whitening.Precision(column, tau, weight)) + z;
            momentum += u.Unpadded(column, force * kick);
        }

        phase.Position.Store(row, column, z * cos + momentum * sin);
        phase.Momentum.Store(row, column, momentum * cos - z * sin);
    }
}

/// <summary>The Metropolis test on each trajectory's change in energy. A NaN is a rejection.</summary>
internal readonly struct JudgeTrajectory(Phase start, Phase end, RandomStream random, DeviceMatrix acceptance, DeviceIndices accepted)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(accepted.Length, cost: 16L * start.Position.Columns + 1000);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T ratio = Elementary.Exp<T>(start.Energy<T>(row) - end.Energy<T>(row));
        T probability = T.IfLess(0.0, ratio, Elementary.Min<T>(ratio, 1.0), 0.0);
        random.Uniforms(row, 0, out T uniform, out _);
        acceptance.Write<T>(0, row, T.First(probability));
        T.Write(accepted, row, T.First(uniform) < T.First(probability) ? 1 : 0);
    }
}
