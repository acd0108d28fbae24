using Tessera.Host.Voxelwise;

namespace Tessera;

/// <summary>
/// The posterior of a field or of a contrast, in each voxel. A field includes its average. Maps are zero outside the voxels that
/// were fitted.
/// </summary>
public sealed class FieldMap
{
    internal const int MeanRow = 0, PositiveRow = 1, RHatRow = 2;

    private readonly ImageGrid grid;
    private readonly ImagePosterior posterior;
    private readonly double[] weights;
    private readonly Matrix? own;

    internal FieldMap(string name, ImageGrid grid, ImagePosterior posterior, double[] weights, Matrix? own = null) =>
        (Name, this.grid, this.posterior, this.weights, this.own) = (name, grid, posterior, weights, own);

    /// <summary>The term's or the contrast's name.</summary>
    public string Name { get; }

    /// <summary>The posterior mean.</summary>
    public Image Mean => Map(MeanAt);

    /// <summary>The posterior standard deviation; where smooth noise is allowed for, the scale of the posterior's t distribution.</summary>
    public Image Sd => Map(SdAt);

    /// <summary>
    /// The probability of being above zero. Where smooth noise is allowed for, it is that of a t distribution. Otherwise for a field it
    /// is the share of draws, and for a contrast that of a normal with its mean and sd.
    /// </summary>
    public Image ProbabilityPositive => Map(PositiveAt);

    /// <summary>A field's split R-hat.</summary>
    public Image? RHat => own is null ? null : Map(voxel => own[RHatRow, voxel]);

    /// <summary>
    /// The two-sided p-value of each voxel's own least-squares estimate, corrected by permutation for testing them all. It is 1 outside
    /// the fitted voxels. Only Gaussian images have it, for their fields and for the contrasts that were given to the fit.
    /// </summary>
    public Image? CorrectedP => Corrected is { } p ? Image.Map(grid, posterior.Voxels, p, outside: 1) : null;

    internal double[]? Corrected { get; init; }

    internal double MeanAt(int voxel)
    {
        double sum = 0;
        for (int k = 0; k < weights.Length; k++)
        {
            sum += weights[k] * posterior.Fields[k][MeanRow, voxel];
        }

        return sum;
    }

    internal double PositiveAt(int voxel)
    {
        if (own is not null)
        {
            return own[PositiveRow, voxel];
        }

        return posterior.Group is { Freedom: > 0 } group
            ? group.ProbabilityPositive(MeanAt(voxel), SdAt(voxel))
            : PortableLane.First(Normal.Cdf<PortableLane>(MeanAt(voxel) / SdAt(voxel)));
    }

    internal double SdAt(int voxel)
    {
        double variance = 0;
        for (int pair = 0; pair < weights.Length * weights.Length; pair++)
        {
            var (one, other) = Math.DivRem(pair, weights.Length);
            variance += weights[one] * weights[other] == 0 ? 0 : weights[one] * weights[other] * posterior.Covariance(one, other, voxel);
        }

        return Math.Sqrt(Math.Max(0, variance));
    }

    private Image Map(Func<int, double> value) =>
        new(grid, 1, () => Image.Map(grid, posterior.Voxels, [.. Enumerable.Range(0, posterior.Voxels.Length).Select(value)]).Volumes());
}
