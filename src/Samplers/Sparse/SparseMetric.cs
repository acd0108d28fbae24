using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Mcmc;

namespace Tessera.Samplers.Sparse;

/// <summary>The metric of the sparse and Krylov routes: the matrix that their chains' factor is of. It moves z, at fixed θ.</summary>
internal sealed class SparseMetric(Workspace memory, SparseChains chains) : IMetric
{
    private readonly Device device = memory.Device;
    private readonly DeviceMatrix z = Vector(memory, chains), momentum = Vector(memory, chains), gradient = Vector(memory, chains);
    private readonly DeviceMatrix squares = memory.Vector(chains.Z.Columns);

    /// <inheritdoc cref="CutSolver.WidestSd"/>
    public double WidestSd() => chains.Evaluator.Solver?.WidestSd(chains.Gaussian, scratch: z) ?? 1;

    public void Begin(RandomStream random, in DeviceMatrix energies)
    {
        device.Run(new Combine(chains.Z, z));
        device.Run(new FillNormal(momentum, random));
        WriteEnergies(chains.Scores, energies);
    }

    public void Leap(LeapfrogStage stage)
    {
        if (stage.Kicks)
        {
            chains.Colour(chains.Gaussian, z);
            chains.Evaluator.Gradient(chains.Gaussian.Hypers, chains.TrialField, gradient);
            chains.Gaussian.Whiten(gradient);
        }

        device.Run(new KickAndTurnColumns(
            z, momentum, gradient, chains.Projected, stage.KickOfDeparture, Math.Cos(stage.Turn), Math.Sin(stage.Turn)));
    }

    public void End(in DeviceMatrix energies)
    {
        chains.Try(chains.Gaussian, z);
        WriteEnergies(chains.TrialScores, energies);
    }

    public void Keep(in DeviceMatrix accepted)
    {
        chains.Keep(accepted);
        device.Run(new CopyFlaggedColumns(z, accepted, chains.Z));
    }

    private static DeviceMatrix Vector(Workspace memory, SparseChains chains) => memory.Matrix(chains.Z.Rows, chains.Z.Columns);

    private void WriteEnergies(in DeviceMatrix scores, in DeviceMatrix energies)
    {
        device.Run(new Combine(scores.Row(ScoreStates.Residual), energies, scale: -1));
        AddHalfSquares(z, energies);
        AddHalfSquares(momentum, energies);
    }

    private void AddHalfSquares(in DeviceMatrix columns, in DeviceMatrix energies)
    {
        chains.Evaluator.Sums.Dots(columns, columns, squares);
        device.Run(new Combine(squares, energies, scale: 0.5, keep: 1));
    }
}

/// <summary>
/// A kick, and a turn about z = 0. Where the constraints hold, the departure's force is the whitened gradient plus z. Across them z is
/// standard normal, and there is none. Together that is the gradient plus Πz.
/// </summary>
internal readonly struct KickAndTurnColumns(
    DeviceMatrix z,
    DeviceMatrix momentum,
    DeviceMatrix gradient,
    DeviceMatrix projected,
    double kick,
    double cos,
    double sin) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(z, cost: 16);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T position = z.Load<T>(row, column);
        T velocity = momentum.Load<T>(row, column);
        if (kick != 0)
        {
            velocity += (gradient.Load<T>(row, column) + projected.Load<T>(row, column)) * kick;
        }

        z.Store(row, column, position * cos + velocity * sin);
        momentum.Store(row, column, velocity * cos - position * sin);
    }
}
