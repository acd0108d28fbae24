using MathNet.Numerics.Distributions;

namespace Tessera.Models.Images;

/// <summary>How alike the residuals of a regression are in nearby voxels.</summary>
/// <param name="Lags">The mean correlation at each distance, in voxels, along each axis.</param>
/// <param name="Pairs">How many pairs of face neighbours were sampled.</param>
/// <param name="Inflation">The variance of an average over the sampled voxels, over what it would be with independent noise.</param>
/// <param name="Freedom">The residuals' degrees of freedom.</param>
internal sealed record ResidualCorrelations(
    IReadOnlyList<(int Axis, int Distance, double Value)> Lags, int Pairs, double Inflation, int Freedom)
{
    /// <summary>Each image's variance over the mean one; null unless they clearly differ.</summary>
    public double[]? RowVariances { get; init; }

    /// <summary>That of face neighbours, averaged over the axes. Rounding makes these figures the same on every device.</summary>
    public double OfNeighbours => Math.Round(At(1), 2) + 0.0;

    /// <summary>
    /// How many voxels say as much of activation as one independent voxel does. That evidence goes by z², and the z² of two voxels
    /// correlate as the square of their residuals' correlation, so this is the sum of those squares about a voxel.
    /// </summary>
    public double Redundancy
    {
        get
        {
            var alongAxes = Lags.GroupBy(lag => lag.Axis).Select(axis => 1 + 2 * axis.Sum(lag => lag.Value * lag.Value));
            return IsSmooth ? Math.Round(alongAxes.Aggregate(1.0, (product, sum) => product * sum), 1) : 1;
        }
    }

    /// <summary>
    /// The share of the noise's variance that is independent between voxels: the variogram's nugget. A smooth correlation is a parabola
    /// near zero, so those at distances 1 and 2 give its height there.
    /// </summary>
    public double IndependentShare => !IsSmooth ? 1 : Math.Clamp(Math.Round(1 - (4 * At(1) - At(2)) / 3, 2), 0.01, 1);

    /// <summary>
    /// The share of the noise's variance that fields are smoothed against. Smoothing can remove only the independent share, and it blurs
    /// the edges of an effect as it does. Where that share is small the blur costs more finds than it gains, so it is squared.
    /// </summary>
    public double SmoothedShare => IndependentShare * IndependentShare;

    /// <summary>Whether they are smooth, or share a level, by more than chance would give once in a thousand.</summary>
    public bool IsEvident => IsSmooth || Inflation > Math.Max(1.5, ChiSquared.InvCDF(Freedom, 0.999) / Freedom);

    private bool IsSmooth => At(1) > Math.Max(0.05, 3.1 / Math.Sqrt((double)Freedom * Pairs));

    private double At(int distance) => Lags.Where(lag => lag.Distance == distance).Select(lag => lag.Value).DefaultIfEmpty().Average();
}
