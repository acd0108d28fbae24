namespace Tessera.Models.Families;

/// <summary>
/// The size of a linear predictor's values, and of their differences; and a typical response, where a dispersion needs one.
/// </summary>
internal readonly record struct PredictorUnits(double Level, double Spread, double Typical = 1);
