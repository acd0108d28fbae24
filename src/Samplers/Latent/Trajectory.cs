namespace Tessera.Samplers;

/// <summary>
/// The steps of a split Hamiltonian trajectory (Shahbaba et al. 2014). The standard normal part of the dynamics is a
/// rotation, done exactly, so only the residual limits the step. A quarter turn makes an independent draw.
/// </summary>
internal readonly record struct Trajectory(int Steps, double Angle)
{
    public const double QuarterTurn = Math.PI / 2;

    private const int MostSteps = 128;

    /// <summary>Jitters the step and the length, so that no chain resonates or sticks where the posterior is stiff.</summary>
    public static Trajectory Draw(double stepSize, RandomStream random)
    {
        random.Uniforms(0, 0, out PortableLane first, out PortableLane second);
        double step = stepSize * (0.6 + 0.8 * PortableLane.First(first));
        double length = QuarterTurn * (0.9 + 0.4 * PortableLane.First(second));
        int steps = (int)Math.Min(Math.Ceiling(length / step), MostSteps);
        return new(steps, Math.Min(step, length / steps));
    }

    public static StepSizeAdaptation Adaptation() => new(initial: 0.5, largest: 2 * QuarterTurn, target: 0.85);
}
