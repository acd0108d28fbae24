using Tessera.Samplers.Diagnostics;

namespace Tessera.Models.Terms;

/// <summary>
/// A varying slope turns about the point where its column is zero. That point is part of the model, and no prior can move it.
/// </summary>
internal static class VaryingSlopes
{
    /// <summary>Beyond this many sds from zero, 99% of the column's mean square is its mean, and the effect is all but a level.</summary>
    private const double MostSds = 10;

    public static void WarnIfFarFromZero(string term, string column, double[] values, Notes notes)
    {
        var (mean, variance) = ChainDiagnostics.Moments(values);
        if (variance > 0 && Math.Abs(mean) > MostSds * Math.Sqrt(variance))
        {
            notes.Warn(
                $"{term} is a slope about the point where {column} is 0, which is far from the data, so it acts as a varying level and "
                    + $"not as a varying slope. Give by= a column with {Wording.Rounded(mean, 4)} subtracted.");
        }
    }
}
