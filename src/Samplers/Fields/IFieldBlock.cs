namespace Tessera.Samplers.Fields;

/// <summary>
/// Some of a <see cref="FieldState"/>'s variables, with a momentum, and a metric M that is near their conditional precision.
/// </summary>
internal interface IFieldBlock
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

internal static class FieldBlocks
{
    /// <summary>One step of Newton's method, halved until it is uphill. Returns the gain.</summary>
    public static double Climb(this IFieldBlock block, FieldLikelihood likelihood, Device device, FieldState state, FieldState trial)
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
