namespace Tessera.Samplers.Likelihoods;

/// <summary>What a row may have beside its response.</summary>
/// <param name="Weight">What its log density is multiplied by.</param>
/// <param name="Lower">
/// If this is below the upper bound, the row is censored: a count is known only to be from one to the other, and a measurement to be above
/// this and at most that. Either may be infinite.
/// </param>
/// <param name="Upper">The upper bound.</param>
/// <param name="LogDispersion">What is added to ln φ, as for a known standard error.</param>
internal readonly record struct RowDetail(double Weight, double Lower, double Upper, double LogDispersion)
{
    public static RowDetail Plain
    {
        [MethodImpl(Inline)]
        get => new(Weight: 1, Lower: 0, Upper: 0, LogDispersion: 0);
    }

    public bool IsCensored
    {
        [MethodImpl(Inline)]
        get => Lower < Upper;
    }
}

/// <summary>One of the <see cref="Observations"/>.</summary>
internal readonly record struct RowFacts(double Y, double Trials, RowDetail Detail)
{
    [MethodImpl(Inline)]
    public static RowFacts Read<T>(DeviceMatrix data, int row) where T : struct, ILane<T>
    {
        var detail = RowDetail.Plain;
        if (data.Rows > Observations.WeightRow)
        {
            detail = new(
                data.Read<T>(Observations.WeightRow, row),
                data.Read<T>(Observations.LowerRow, row),
                data.Read<T>(Observations.UpperRow, row),
                data.Read<T>(Observations.LogDispersionRow, row));
        }

        return new(data.Read<T>(Observations.YRow, row), data.Read<T>(Observations.TrialsRow, row), detail);
    }

    /// <summary>What the family's density is given, at one value of the dispersion's predictor.</summary>
    [MethodImpl(Hot)]
    public Observed<T> Given<T>(RowForm form, in FamilyParameters<T> family, T dispersionPredictor) where T : struct, ILane<T>
    {
        T trials = form.HasShape == 1 ? family.Shape : Trials;
        if (form.DispersionSlope == 0 && Detail.LogDispersion == 0)
        {
            return new(Y, trials, family.Dispersion, family.LogDispersion);
        }

        T logDispersion = family.LogDispersion + dispersionPredictor * form.DispersionSlope + Detail.LogDispersion;
        return new(Y, trials, Elementary.Exp(logDispersion), logDispersion);
    }
}
