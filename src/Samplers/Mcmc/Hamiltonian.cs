using Tessera.Samplers.State;

namespace Tessera.Samplers.Mcmc;

/// <summary>The Hamiltonian Monte Carlo transition of every route.</summary>
internal sealed class Hamiltonian(ChainContext context, TrajectoryRule rule) : IResumable
{
    private readonly StepSizeAdaptation stepSize = new(context, rule.FirstStep, largest: Math.PI, rule.Acceptance);
    private readonly DeviceMatrix finalEnergies = context.Memory.Vector(context.Lanes);

    /// <param name="metric">The chains.</param>
    /// <param name="widestSd">See <see cref="Trajectory.Draw"/>.</param>
    public void Step(IMetric metric, double widestSd = 1)
    {
        var test = context.Test;
        var (steps, angle) = Trajectory.Draw(rule, stepSize.Size, widestSd, context.Stream(RandomUse.TrajectoryLength));

        metric.Begin(context.Stream(RandomUse.Momentum), test.LogRatios);
        metric.Leap(new(angle, Kicks: false, HalfSteps: 1));
        for (int step = 1; step <= steps; step++)
        {
            metric.Leap(new(angle, Kicks: true, HalfSteps: step == steps ? 1 : 2));
        }

        metric.End(finalEnergies);

        // The log ratio is the energy at the start, less that at the end.
        context.Device.Run(new Combine(finalEnergies, test.LogRatios, scale: -1, keep: 1));
        test.Decide(isTrajectory: true);
        metric.Keep(test.Accepted);
        stepSize.Observe(context.Guard.Target(rule.Acceptance));
    }

    public void Transfer(SamplerState state) => stepSize.Transfer(state);
}
