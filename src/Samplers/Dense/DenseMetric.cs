using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Mcmc;

namespace Tessera.Samplers.Dense;

/// <summary>
/// The dense route's metric: its surrogate's precision, which is diagonal on the surrogate's axes. It moves z, at fixed θ.
/// </summary>
internal sealed class DenseMetric : IMetric
{
    private readonly Device device;
    private readonly Whitening whitening;
    private readonly Points current, trial;
    private readonly PosteriorEvaluator evaluator;
    private readonly DeviceMatrix momentum, gradient;

    public DenseMetric(Workspace memory, Surrogate surrogate, Points current)
    {
        device = memory.Device;
        whitening = surrogate.Whitening;
        this.current = current;
        trial = Points.Allocate(memory, current.Count, current.Size);
        evaluator = new(memory, surrogate, trial, withGradient: true);
        momentum = memory.Matrix(current.Count, current.Size);
        gradient = memory.Matrix(current.Count, current.Size);
    }

    private Phase TrialPhase => new(trial.Scalars, trial.Standardised, momentum);

    public void Begin(RandomStream random, in DeviceMatrix energies)
    {
        device.Run(new Combine(current.All, trial.All));
        device.Run(new FillNormal(momentum, random));
        device.Run(new RowEnergies(TrialPhase, energies));
    }

    public void Leap(LeapfrogStage stage)
    {
        if (stage.Kicks)
        {
            evaluator.Gradient(gradient);
        }

        device.Run(new KickAndTurn(
            whitening, TrialPhase, trial.Whitened, gradient, stage.KickOfDeparture, Math.Cos(stage.Turn), Math.Sin(stage.Turn)));
    }

    public void End(in DeviceMatrix energies)
    {
        evaluator.Evaluate();
        device.Run(new RowEnergies(TrialPhase, energies));
    }

    public void Keep(in DeviceMatrix accepted) => device.Run(new CopyFlaggedRows(trial.All, accepted, current.All));
}

/// <summary>Each chain's scalars, position and momentum, in a row of each matrix.</summary>
internal readonly record struct Phase(DeviceMatrix Scalars, DeviceMatrix Position, DeviceMatrix Momentum);

/// <summary>A kick, and a turn about the surrogate's mean. <paramref name="gradient"/> is in u, and lacks the penalty.</summary>
internal readonly struct KickAndTurn(
    Whitening whitening, Phase phase, DeviceMatrix u, DeviceMatrix gradient, double kick, double cos, double sin) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(u, cost: 60);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T z = phase.Position.Load<T>(row, column);
        T momentum = phase.Momentum.Load<T>(row, column);
        if (kick != 0)
        {
            T tau = phase.Scalars.Read<T>(row, Scalars.Precision);
            T weight = phase.Scalars.Read<T>(row, Scalars.DataWeight);
            T penalty = whitening.Terms.Load<T>(Whitening.PenaltySlope, column)
                - whitening.Terms.Load<T>(Whitening.PenaltyCurvature, column) * u.Load<T>(row, column);
            T force = (gradient.Load<T>(row, column) + tau * penalty) / T.Sqrt(whitening.Precision(column, tau, weight));
            momentum += u.Unpadded(column, (force + z) * kick);
        }

        phase.Position.Store(row, column, z * cos + momentum * sin);
        phase.Momentum.Store(row, column, momentum * cos - z * sin);
    }
}

/// <summary>Writes each chain's energy into its column of one row.</summary>
internal readonly struct RowEnergies(Phase phase, DeviceMatrix energies) : IGroupKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(energies.Columns, cost: 8L * phase.Position.Columns + 20, members: phase.Position.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        double squares = T.Sum(T.SumOverGroup(phase.Position.ShareOfSquares<T>(row) + phase.Momentum.ShareOfSquares<T>(row)));
        energies.WriteOnce<T>(0, row, squares / 2 - phase.Scalars.Read<T>(row, Scalars.Residual));
    }
}
