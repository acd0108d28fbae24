namespace Tessera.Samplers.Fields;

/// <summary>
/// Some of a <see cref="FieldState"/>'s variables, with a momentum, and a metric M that is near their conditional precision.
/// </summary>
internal interface IFieldBlock
{
    /// <summary>
    /// target ← target + sign · the log posterior, up to what does not depend on the block. The state's likelihood must be up to date.
    /// </summary>
    void AddLogDensity(FieldState state, double sign, in DeviceMatrix target);

    /// <summary>Sets the metric for the state's θ, and the momentum: a draw from N(0, M), or zero.</summary>
    void Begin(FieldState state, (RandomStream Stream, int Chain)? random);

    /// <summary>Adds <paramref name="time"/> times the log posterior's gradient to the momentum.</summary>
    void Kick(FieldState state, double time);

    /// <summary>Computes the velocity M⁻¹p.</summary>
    void Resolve();

    /// <summary>Writes ½ pᵀM⁻¹p, once that has been resolved; NaN if the momentum has overflowed.</summary>
    void WriteKinetic(in DeviceMatrix target);

    /// <summary>Moves the state along the velocity.</summary>
    void Drift(FieldState state, double time);
}
