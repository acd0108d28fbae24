namespace Tessera.Samplers;

/// <summary>
/// Some of a <see cref="FieldState"/>'s variables, with a momentum, and a metric M that is near their conditional precision.
/// </summary>
internal interface IHamiltonianBlock
{
    /// <summary>The log posterior, up to what does not depend on the block. The state's likelihood must be up to date.</summary>
    double LogDensity(FieldState state);

    /// <summary>Sets the metric for the state's θ, and the momentum: a draw from N(0, M), or zero.</summary>
    void Begin(FieldState state, (RandomStream Stream, int Chain)? random);

    /// <summary>Adds <paramref name="time"/> times the log posterior's gradient to the momentum.</summary>
    void Kick(FieldState state, double time);

    /// <summary>Computes the velocity M⁻¹p, and returns the kinetic energy; NaN if the momentum has overflowed.</summary>
    double Resolve();

    /// <summary>Moves the state along the velocity.</summary>
    void Drift(FieldState state, double time);
}

internal static class HamiltonianBlocks
{
    /// <summary>
    /// One Metropolis-corrected trajectory; returns its probability of acceptance. A step is three shears, of tan(h/2),
    /// sin h and tan(h/2), which make an exact rotation by h if the block is Gaussian with precision M, wherever its mean
    /// is. So only the departure from that limits h, however many variables there are.
    /// </summary>
    public static double Move(
        this IHamiltonianBlock block,
        FieldLikelihood likelihood,
        Device device,
        FieldState state,
        FieldState trial,
        Trajectory path,
        (RandomStream, int) noise,
        Random random
    )
    {
        state.CopyTo(device, trial);
        block.Begin(trial, noise);
        double kinetic = block.Resolve(), energy = kinetic - block.LogDensity(state), drift = Math.Tan(path.Angle / 2);
        for (int step = 0; step < path.Steps && double.IsFinite(kinetic); step++)
        {
            block.Drift(trial, step == 0 ? drift : 2 * drift);
            block.Kick(trial, Math.Sin(path.Angle));
            kinetic = block.Resolve();
        }

        block.Drift(trial, drift);
        likelihood.Evaluate(trial);
        return Judge(device, energy - kinetic + block.LogDensity(trial), trial, state, random);
    }

    /// <summary>The Metropolis test. A NaN is a rejection.</summary>
    public static double Judge(Device device, double logRatio, FieldState trial, FieldState state, Random random)
    {
        double probability = double.IsNaN(logRatio) ? 0 : Math.Exp(Math.Min(0, logRatio));
        if (random.NextDouble() < probability)
        {
            trial.CopyTo(device, state);
        }

        return probability;
    }

    /// <summary>One step of Newton's method, halved until it is uphill. Returns the gain.</summary>
    public static double Climb(this IHamiltonianBlock block, FieldLikelihood likelihood, Device device, FieldState state, FieldState trial)
    {
        block.Begin(state, random: null);
        block.Kick(state, 1);
        double before = block.LogDensity(state);
        for (double length = block.Resolve() > 1e-6 ? 1 : 0; length > 1e-9; length /= 2)
        {
            state.CopyTo(device, trial);
            block.Drift(trial, length);
            likelihood.Evaluate(trial);
            if (block.LogDensity(trial) - before is > 0 and var gain)
            {
                trial.CopyTo(device, state);
                return gain;
            }
        }

        return 0;
    }
}
