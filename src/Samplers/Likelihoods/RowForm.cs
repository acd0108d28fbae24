namespace Tessera.Samplers.Likelihoods;

/// <summary>
/// What is wrapped round a family's density, alike in every row. The predictors are η, then any for presence, then any for the dispersion.
/// </summary>
/// <param name="Zeros">
/// With <see cref="Inflated"/> zeros, y is from the family with probability σ(presence), and otherwise zero. A <see cref="Hurdle"/> is
/// the same with the family truncated above zero.
/// </param>
/// <param name="HasShape">1 if the family's shape is estimated, and is in a third row of the dispersions; else 0.</param>
/// <param name="DispersionSlope">ln φ over the dispersion's predictor; 0 if there is none.</param>
internal readonly record struct RowForm(int Zeros = RowForm.OnePart, int HasShape = 0, double DispersionSlope = 0)
{
    public const int OnePart = 0, Inflated = 1, Hurdle = 2;

    public int Predictors
    {
        [MethodImpl(Inline)]
        get => 1 + (Zeros == OnePart ? 0 : 1) + (DispersionSlope == 0 ? 0 : 1);
    }
}

/// <summary>One row's predictors, with their offsets. One that the form lacks is zero.</summary>
internal readonly record struct Predictors<T>(T Eta, T Presence, T Dispersion) where T : struct, ILane<T>;

/// <summary>A group's own parameters, in each lane.</summary>
internal readonly record struct FamilyParameters<T>(T Dispersion, T LogDispersion, T Shape) where T : struct, ILane<T>
{
    [MethodImpl(Inline)]
    public static FamilyParameters<T> Read(RowForm form, DeviceMatrix dispersions, int column) => new(
        dispersions.Load<T>(0, column), dispersions.Load<T>(1, column), form.HasShape == 1 ? dispersions.Load<T>(2, column) : 0.0);
}
