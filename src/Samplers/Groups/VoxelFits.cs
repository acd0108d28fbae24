namespace Tessera.Samplers.Groups;

/// <summary>Each voxel's own regression of a group's images, before any smoothing; and how its errors go together between voxels.</summary>
internal abstract class VoxelFits
{
    /// <summary>The covariates, with a row for each image. Rows that differ in precision, or share a subject, are whitened.</summary>
    public abstract Matrix Design { get; }

    /// <summary>A row for each coefficient, and then the residual sum of squares; a column for each voxel.</summary>
    public abstract Matrix Estimates { get; }

    /// <summary>The residuals' degrees of freedom.</summary>
    public abstract int Freedom { get; }

    /// <summary>Each row's subject, from 0; null if the rows are exchangeable.</summary>
    public abstract int[]? Subjects { get; }

    /// <summary>Each row's variance, in any unit; null if they are taken to be equal.</summary>
    public virtual double[]? RowVariances => null;

    /// <summary>In each voxel; empty unless it is estimated apart from the noise.</summary>
    public virtual double[] SdBetweenSubjects => [];

    /// <summary>The same as <see cref="RowVariances"/>, from what some other covariates leave of the images.</summary>
    public virtual double[]? RowVariancesGiven(Matrix covariates) => null;

    /// <summary>In each voxel, the covariance of the estimates of two weighted sums of the coefficients.</summary>
    public abstract double[] Covariance(double[] one, double[] other);

    /// <summary>
    /// For each row, a scaled residual image for each weighted sum. Summed over the rows, the products of two voxels' values estimate
    /// the correlation between that sum's errors in them.
    /// </summary>
    public abstract IEnumerable<double[][]> ErrorPatterns(IReadOnlyList<double[]> sums);

    /// <summary>Each row's image, whitened as <see cref="Design"/> is.</summary>
    public abstract IEnumerable<double[]> Responses();
}
