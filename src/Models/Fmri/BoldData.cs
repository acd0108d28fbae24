using Tessera.Models.Images;
using Tessera.Samplers.Voxels;

namespace Tessera.Models.Fmri;

/// <summary>A subject's runs, reduced to what the model needs. Its size does not depend on their length.</summary>
/// <param name="Grid">The images' grid.</param>
/// <param name="Mean">The mean volume.</param>
/// <param name="Voxels">The voxels that are analysed, ascending.</param>
/// <param name="Parcels">Each of those voxels' parcel.</param>
/// <param name="Design">The regressors.</param>
/// <param name="Products">See <see cref="LaggedProducts.OfVoxels"/>. A finished run does not keep them.</param>
internal sealed record BoldData(ImageGrid Grid, double[] Mean, int[] Voxels, int[] Parcels, FmriDesign Design, Matrix Products)
{
    /// <summary>Null in a run that was begun before format 4, which took the noise to be independent.</summary>
    public NoiseSmoothness? Smoothness { get; init; }

    /// <summary>Each voxel's prior probability of activation; empty if the model has one for all.</summary>
    public double[] PriorProbabilities { get; init; } = [];

    /// <summary>The bases that have been computed, by their first parcel's first voxel. Every design on these voxels shares them.</summary>
    public Dictionary<int, ParcelBasis[]> Bases { get; init; } = [];

    public static VoxelLattice Lattice(ImageGrid grid, int[] voxels, FmriModel model) =>
        new(grid, voxels, model.Neighbours ?? (grid.Sides.Min() == 1 ? 4 : 26));

    public VoxelLattice Lattice(FmriModel model) => Lattice(Grid, Voxels, model);

    /// <summary>The same data for another design, which must lie in the span of this one.</summary>
    public BoldData For(Device device, FmriDesign design, int order) =>
        this with { Design = design, Products = design.Products(order).From(device, Design.Products(order), Products) };
}
