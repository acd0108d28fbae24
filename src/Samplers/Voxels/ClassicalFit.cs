using static Tessera.Samplers.Voxels.LaneTriangle;

namespace Tessera.Samplers.Voxels;

/// <summary>Generalised least squares in each voxel alone, with the autoregression by restricted maximum likelihood.</summary>
/// <param name="Estimates">A row for each estimand, and a column for each voxel.</param>
/// <param name="Errors">Their standard errors.</param>
/// <param name="Noise">A row for each ρ, and then σ².</param>
internal sealed record ClassicalFit(Matrix Estimates, Matrix Errors, Matrix Noise)
{
    public const int Iterations = 6;

    public static ClassicalFit Of(VoxelRegression regression)
    {
        var (layout, algebra) = (regression.Layout, regression.Algebra);
        VoxelArray estimates = layout.Allocate(algebra.Estimands.Rows),
            errors = layout.Allocate(algebra.Estimands.Rows),
            noise = layout.Allocate(algebra.Shape.Order + 1);
        regression.Memory.Device.Run(new FitVoxels(algebra, layout.Blocks, estimates, errors, noise));
        return new(layout.Read(estimates), layout.Read(errors), layout.Read(noise));
    }
}

internal readonly struct FitVoxels(VoxelAlgebra algebra, int blocks, VoxelArray estimates, VoxelArray errors, VoxelArray noise) : IKernel
{
    public WorkGrid Grid =>
        new(algebra.WorkerCount, VoxelArray.Width, ClassicalFit.Iterations * algebra.Cost * blocks / algebra.WorkerCount);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int at = algebra.Workers.At(row, 0, column), order = algebra.Shape.Order;
        for (int block = algebra.FirstOfShare(row, blocks); block < algebra.FirstOfShare(row + 1, blocks); block++)
        {
            for (int i = 0; i < order; i++)
            {
                T.Store(algebra.Scratch, algebra.Lag(at, i), 0.0);
            }

            T variance = Regress<T>(at, block, column);
            for (int iteration = 0; iteration < ClassicalFit.Iterations && order > 0; iteration++)
            {
                algebra.EstimateLags(at, block, column, variance);
                variance = Regress<T>(at, block, column);
            }

            for (int estimand = 0; estimand < estimates.Count; estimand++)
            {
                estimates.Store(block, estimand, column, algebra.Estimate(at, estimand, out T spread));
                errors.Store(block, estimand, column, T.Sqrt(spread * variance));
            }

            for (int i = 0; i <= order; i++)
            {
                noise.Store(block, i, column, i < order ? T.Load(algebra.Scratch, algebra.Lag(at, i)) : variance);
            }
        }
    }

    /// <summary>Least squares at the present ρ. Returns σ².</summary>
    [MethodImpl(Hot)]
    private T Regress<T>(int at, int block, int lane) where T : struct, ILane<T>
    {
        int conditions = algebra.Shape.Conditions, selection = algebra.Selection(at);
        algebra.Whiten<T>(at, block, lane);
        algebra.BeginSelection<T>(at, 1.0);
        for (int j = 0; j < conditions; j++)
        {
            Toggle<T>(algebra.Scratch, selection, conditions + 1, j, 1.0);
        }

        for (int j = 0; j < conditions; j++)
        {
            T.Store(algebra.Scratch, algebra.Effect(at, j), T.Load(algebra.Scratch, At(selection, conditions, j)));
        }

        return algebra.ResidualSquares<T>(at, block, lane) / algebra.Shape.Freedom;
    }
}
