namespace Tessera.Samplers.Mcmc;

/// <summary>How long a metric's trajectories should be, and how their step is tuned.</summary>
/// <param name="Shortest">The least length. For a Gaussian whose precision is the metric, π/2 makes an independent draw.</param>
/// <param name="Longest">The greatest.</param>
/// <param name="MostSteps">A trajectory is cut short after this many.</param>
/// <param name="FirstStep">The step size that warm-up starts from.</param>
/// <param name="Acceptance">The rate that it aims for.</param>
internal sealed record TrajectoryRule(double Shortest, double Longest, int MostSteps, double FirstStep, double Acceptance)
{
    /// <summary>For a metric that is near the posterior's precision in every direction.</summary>
    public static TrajectoryRule QuarterTurn { get; } =
        new(0.9 * Math.PI / 2, 1.3 * Math.PI / 2, MostSteps: 128, FirstStep: 0.5, Acceptance: 0.85);
}

/// <summary>The steps of one trajectory, each of which turns a Gaussian's phase by an angle.</summary>
internal readonly record struct Trajectory(int Steps, double Angle)
{
    /// <summary>A step must stay well below a half turn, whose tangent is infinite.</summary>
    private const double WidestAngle = 2.05;

    /// <summary>Jitters the step and the length, so that no chain resonates or sticks where the posterior is stiff.</summary>
    /// <param name="rule">The lengths.</param>
    /// <param name="stepSize">The middle of the steps.</param>
    /// <param name="widestSd">The posterior's greatest sd in units of the metric, by which the longest is stretched.</param>
    /// <param name="random">The jitter.</param>
    public static Trajectory Draw(TrajectoryRule rule, double stepSize, double widestSd, RandomStream random)
    {
        random.Uniforms(0, 0, out PortableLane first, out PortableLane second);
        double step = Math.Min(WidestAngle, stepSize * (0.6 + 0.8 * PortableLane.First(first)));
        double length = double.Lerp(rule.Shortest, rule.Longest * widestSd, PortableLane.First(second));
        int steps = (int)Math.Min(Math.Ceiling(length / step), rule.MostSteps);
        return new(steps, Math.Min(step, length / steps));
    }
}
