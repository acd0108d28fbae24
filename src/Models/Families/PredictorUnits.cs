namespace Tessera.Models.Families;

/// <summary>The size of a linear predictor's values, and of their differences; and where ln φ starts, if that takes the data.</summary>
internal readonly record struct PredictorUnits(double Level, double Spread, double LogDispersion = 0);
