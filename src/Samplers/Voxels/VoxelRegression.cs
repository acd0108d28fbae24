namespace Tessera.Samplers.Voxels;

/// <summary>
/// y = Zα + Xβ + e in every voxel, with autoregressive e, from its <see cref="LaggedProducts"/>: no cost here depends on
/// the length of the series. α has a flat prior. The estimands are combinations of β, the first of them β itself.
/// </summary>
internal sealed class VoxelRegression
{
    private const int MostScratch = 1 << 24;

    /// <param name="memory">Owns the arrays.</param>
    /// <param name="layout">The voxels' places.</param>
    /// <param name="shape">The sizes. The design's columns are Z's and then X's.</param>
    /// <param name="ofDesign">See <see cref="LaggedProducts.OfDesign"/>.</param>
    /// <param name="ofVoxels">See <see cref="LaggedProducts.OfVoxels"/>.</param>
    /// <param name="estimands">A row of weights for each.</param>
    public VoxelRegression(Workspace memory, VoxelLayout layout, RegressionShape shape, Matrix ofDesign, Matrix ofVoxels, Matrix estimands)
    {
        (Memory, Layout) = (memory, layout);
        int pairs = shape.Pairs, size = shape.Coefficients, perWorker = VoxelAlgebra.ScratchRows(shape);
        int workers = Math.Clamp(MostScratch / VoxelArray.Width / perWorker, 1, Math.Min(memory.Device.Occupancy, layout.Blocks));

        // The kernels read an element's pairs together.
        Algebra = new(
            shape,
            memory.Upload(ofDesign.Transpose()),
            layout.Upload(
                ofVoxels.Rows,
                (index, voxel) => ofVoxels[index < pairs * size ? index % pairs * size + index / pairs : index, voxel]
            ),
            memory.Upload(estimands),
            new(memory.Matrix(workers * perWorker, VoxelArray.Width), perWorker));
    }

    public Workspace Memory { get; }

    public VoxelLayout Layout { get; }

    public VoxelAlgebra Algebra { get; }
}

/// <param name="Times">The length of all runs together.</param>
/// <param name="Nuisance">The columns of Z.</param>
/// <param name="Conditions">The columns of X.</param>
/// <param name="Order">The order of the autoregression.</param>
internal readonly record struct RegressionShape(int Times, int Nuisance, int Conditions, int Order)
{
    public int Coefficients => Nuisance + Conditions;

    public int Pairs => LaneTriangle.Count(Order + 1);

    public int Freedom => Times - Coefficients - Order;
}
