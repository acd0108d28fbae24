namespace Tessera.Samplers;

/// <summary>One Hamiltonian Monte Carlo step on z for each chain, at fixed θ. See <see cref="Trajectory"/>.</summary>
internal sealed class SparseFieldMove(Workspace memory, SparseChains chains, ulong seed)
{
    private readonly Device device = memory.Device;
    private readonly DeviceMatrix z = Vector(memory, chains), momentum = Vector(memory, chains), gradient = Vector(memory, chains);
    private readonly double[] energyLost = new double[chains.Count];

    /// <summary>Takes the step with the random numbers of iteration <paramref name="clock"/>, and returns its mean acceptance.</summary>
    public double Step(double stepSize, ref int clock)
    {
        var (steps, angle) = Trajectory.Draw(stepSize, RandomUse.TrajectoryLength.Stream(seed, clock));
        var (gaussian, evaluator) = (chains.Gaussian, chains.Evaluator);
        device.Run(new Combine(chains.Z, z));
        device.Run(new FillNormal(momentum, RandomUse.Momentum.Stream(seed, clock)));
        Array.Clear(energyLost);
        evaluator.AddSquares(z, 0.5, energyLost);
        evaluator.AddSquares(momentum, 0.5, energyLost);
        Leap(kick: 0, angle / 2);
        for (int step = 1; step <= steps; step++)
        {
            chains.Colour(gaussian, z);
            evaluator.Gradient(gaussian.Hypers, chains.TrialField, gradient);
            gaussian.Whiten(gradient);
            Leap(kick: angle, step == steps ? angle / 2 : angle);
        }

        chains.Try(gaussian, z);
        evaluator.AddSquares(z, -0.5, energyLost);
        evaluator.AddSquares(momentum, -0.5, energyLost);
        double acceptance = 0;
        for (int chain = 0; chain < chains.Count; chain++)
        {
            acceptance += chains.Judge(
                chain,
                energyLost[chain] + chains.TrialResidual[chain] - chains.Residual[chain],
                RandomUse.TrajectoryAcceptance.Stream(seed, clock)
            );
        }

        device.Run(new CopyFlaggedColumns(z, chains.Keep(), chains.Z));
        clock++;
        return acceptance / chains.Count;
    }

    private static DeviceMatrix Vector(Workspace memory, SparseChains chains) => memory.Matrix(chains.Z.Rows, chains.Count);

    private void Leap(double kick, double angle) =>
        device.Run(new KickAndRotateColumns(z, momentum, gradient, chains.Projected, kick, Math.Cos(angle), Math.Sin(angle)));
}

/// <summary>Adds kick · ∇residual, which is the whitened gradient plus Πz, to the momentum; then rotates (z, momentum).</summary>
internal readonly struct KickAndRotateColumns(
    DeviceMatrix z, DeviceMatrix momentum, DeviceMatrix gradient, DeviceMatrix projected, double kick, double cos, double sin) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(z, cost: 16);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T position = z.Load<T>(row, column), velocity = momentum.Load<T>(row, column);
        if (kick != 0)
        {
            velocity += (gradient.Load<T>(row, column) + projected.Load<T>(row, column)) * kick;
        }

        z.Store(row, column, position * cos + velocity * sin);
        momentum.Store(row, column, velocity * cos - position * sin);
    }
}
