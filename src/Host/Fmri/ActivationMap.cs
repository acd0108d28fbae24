using Tessera.Host.Fmri;
using Tessera.Models.Images;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>The maps of one condition or contrast. They are zero outside the voxels that were analysed.</summary>
public sealed class ActivationMap
{
    private const double ConditionThreshold = 0.8722, ContrastThreshold = 0.975, ClassicalThreshold = 0.999;

    private readonly VoxelLattice lattice;
    private readonly bool isClassical;

    internal ActivationMap(string name, bool isContrast, Matrix values, FmriModel model, VoxelLattice lattice)
    {
        (Name, Values, this.lattice, isClassical) = (name, values, lattice, model.Prior == ActivationPrior.None);
        Threshold = model.FalseDiscoveryRate is { } rate ? Discover(rate)
            : model.Threshold ?? (isClassical ? ClassicalThreshold : isContrast ? ContrastThreshold : ConditionThreshold);
        Clusters = [.. Enumerable.Range(0, lattice.Count).Where(voxel => values[VoxelMaps.Probability, voxel] >= Threshold)
            .GroupBy(voxel => values[VoxelMaps.Effect, voxel] > 0).SelectMany(lattice.Pieces)
            .Where(cluster => cluster.Length >= model.SmallestCluster).OrderByDescending(cluster => cluster.Length)];
        Found = [.. Clusters.SelectMany(cluster => cluster).Order()];
    }

    /// <summary>The condition's or the contrast's name.</summary>
    public string Name { get; }

    /// <summary>
    /// The posterior probability that a condition's effect is not zero, or that a contrast has its likelier sign. With no
    /// prior there is none.
    /// </summary>
    public Image? Probability => isClassical ? null : Map(VoxelMaps.Probability);

    /// <summary>The posterior mean, zeros included, in the model's scale; with no prior, the least-squares estimate.</summary>
    public Image Effect => Map(VoxelMaps.Effect);

    /// <summary>The effect's posterior standard deviation; with no prior, its standard error.</summary>
    public Image Sd => Map(VoxelMaps.Sd);

    /// <summary>The classical fit's z, whatever the prior.</summary>
    public Image Z => Map(VoxelMaps.Z);

    /// <summary>
    /// The classical estimate, which is not shrunk, and so is what a group's fit needs. Runs of early releases have none.
    /// </summary>
    public Image? Estimate => Values.Rows > VoxelMaps.Estimate ? Map(VoxelMaps.Estimate) : null;

    /// <summary>The variance of <see cref="Estimate"/>.</summary>
    public Image? Variance => Values.Rows > VoxelMaps.Variance ? Map(VoxelMaps.Variance) : null;

    /// <summary>1 in the voxels that are declared active, in either direction: <see cref="Effect"/> has the sign.</summary>
    public Image Active =>
        Image.Map(lattice.Grid, Array.ConvertAll(Found, voxel => lattice.Voxels[voxel]), Array.ConvertAll(Found, _ => 1.0), isWhole: true);

    /// <summary>The Monte Carlo error of <see cref="Probability"/>.</summary>
    public Image? Mcse => isClassical ? null : Map(VoxelMaps.Mcse);

    /// <summary>The split R-hat of the event that <see cref="Probability"/> is of.</summary>
    public Image? RHat => isClassical ? null : Map(VoxelMaps.RHat);

    /// <summary>The least probability that is declared active.</summary>
    public double Threshold { get; }

    internal Matrix Values { get; }

    /// <summary>The active voxels, by their numbers in the mask.</summary>
    internal int[] Found { get; }

    /// <summary>Their connected pieces of one sign, largest first.</summary>
    internal int[][] Clusters { get; }

    /// <summary>The posterior's own count of false finds, which takes the voxels' noise to be independent; NaN with no prior.</summary>
    internal double PosteriorFalse => isClassical ? double.NaN : Found.Sum(voxel => 1 - Values[VoxelMaps.Probability, voxel]);

    /// <summary>The greatest <see cref="Mass"/> of its clusters; 0 if it has none.</summary>
    internal double GreatestMass => Clusters.Select(Mass).DefaultIfEmpty().Max();

    /// <summary>A cluster's sum of z².</summary>
    internal double Mass(int[] cluster) => cluster.Sum(voxel => Math.Pow(Values[VoxelMaps.Z, voxel], 2));

    /// <summary>A cluster's voxel of greatest effect, in standard deviations.</summary>
    internal int Peak(int[] cluster) => cluster.MaxBy(voxel => Math.Abs(Values[VoxelMaps.Effect, voxel]) / Values[VoxelMaps.Sd, voxel]);

    private Image Map(int row) =>
        Image.Map(lattice.Grid, lattice.Voxels, new ArraySegment<double>(Values.Values, row * Values.Columns, Values.Columns));

    /// <summary>
    /// The threshold of the longest list whose expected share of false finds is within the rate (Newton et al. 2004), or
    /// with no prior Benjamini and Hochberg's (1995). It is infinite if there is none.
    /// </summary>
    private double Discover(double rate)
    {
        double[] sorted = [.. Values.Row(VoxelMaps.Probability).ToArray().OrderDescending()];
        double threshold = double.PositiveInfinity, expected = 0;
        for (int count = 1; count <= sorted.Length; count++)
        {
            expected = isClassical ? (1 - sorted[count - 1]) * sorted.Length : expected + 1 - sorted[count - 1];
            threshold = expected <= rate * count ? sorted[count - 1] : threshold;
        }

        // Where most finds are certain, the rate would let in voxels that are likelier inactive than not.
        return isClassical ? threshold : Math.Max(threshold, 0.5);
    }
}
