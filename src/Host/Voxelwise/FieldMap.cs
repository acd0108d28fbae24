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

    /// <summary>The posterior standard deviation.</summary>
    public Image Sd => Map(SdAt);

    /// <summary>
    /// The probability of being above zero. For a field it is the share of draws; for a contrast, that of a normal with its mean
    /// and sd.
    /// </summary>
    public Image ProbabilityPositive => Map(PositiveAt);

    /// <summary>A field's split R-hat.</summary>
    public Image? RHat => own is null ? null : Map(voxel => own[RHatRow, voxel]);

    internal double MeanAt(int voxel)
    {
        double sum = 0;
        for (int k = 0; k < weights.Length; k++)
        {
            sum += weights[k] * posterior.Fields[k][MeanRow, voxel];
        }

        return sum;
    }

    internal double PositiveAt(int voxel) =>
        own?[PositiveRow, voxel] ?? PortableLane.First(Normal.Cdf<PortableLane>(MeanAt(voxel) / SdAt(voxel)));

    private double SdAt(int voxel)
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
