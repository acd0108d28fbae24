namespace Tessera.Models.Families;

/// <summary>The size of a linear predictor's values, and of their differences.</summary>
internal readonly record struct PredictorUnits(double Level, double Spread);
