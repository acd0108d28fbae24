using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Voxels;

namespace Tessera.Samplers.Groups;

/// <summary>The model of <see cref="FitMixedVoxels"/>, fitted in every voxel. Its coefficients are those of <see cref="Basis"/>.</summary>
internal sealed class MixedModel
{
    private const int VoxelsTogether = 8192, TypicalSample = 2000;

    private readonly Matrix results;

    /// <param name="device">Where to fit.</param>
    /// <param name="covariates">A row for each image.</param>
    /// <param name="subjects">Each row's subject, from 0.</param>
    /// <param name="responses">A row for each image, and a column for each voxel.</param>
    /// <param name="variances">Their known variances.</param>
    /// <param name="cancellation">Stops the fit.</param>
    public MixedModel(Device device, Matrix covariates, int[] subjects, Matrix responses, Matrix variances, CancellationToken cancellation)
    {
        Basis = Matrix.FromRows(Orthonormal.OfColumns(covariates).Basis).Transpose();
        Subjects = subjects;
        Responses = responses;
        Estimates = new(Size, responses.Columns);
        results = new(FitMixedVoxels.ResultCount(Size), responses.Columns);
        for (int first = 0; first < responses.Columns; first += VoxelsTogether)
        {
            cancellation.ThrowIfCancellationRequested();
            FitSome(device, variances, first, Math.Min(VoxelsTogether, responses.Columns - first));
        }

        TypicalCovariance = Typical(variances);
    }

    /// <summary>Orthonormal columns with the covariates' span.</summary>
    public Matrix Basis { get; }

    public int[] Subjects { get; }

    public Matrix Responses { get; }

    public Matrix Estimates { get; }

    /// <summary>The rows' covariance in a typical voxel, over a typical row's variance.</summary>
    public Matrix TypicalCovariance { get; }

    public bool HasRepeats => Subjects.Max() + 1 < Subjects.Length;

    /// <summary>In each voxel. Where each has one row, a subject's effect and a row's are the same thing.</summary>
    public double[] SdBetweenSubjects => Array.ConvertAll(results.Row(HasRepeats ? OfSubject : OfRow).ToArray(), Math.Sqrt);

    private int Size => Basis.Columns;

    private int OfRow => LaneTriangle.Count(Size + 1);

    private int OfSubject => OfRow + 1;

    /// <summary>
    /// As <see cref="VoxelFits.Covariance"/>. Where the residuals are larger than the variances account for, it is raised to match,
    /// and it is never lowered (Knapp and Hartung 2003).
    /// </summary>
    public double[] Covariance(double[] one, double[] other)
    {
        var covariances = new double[results.Columns];
        for (int i = 0; i < Size; i++)
        {
            for (int j = 0; j < Size; j++)
            {
                Vectors.AddScaled(covariances, -one[i] * other[j], results.Row(LaneTriangle.Count(Math.Max(i, j)) + Math.Min(i, j)));
            }
        }

        for (int voxel = 0; voxel < covariances.Length; voxel++)
        {
            covariances[voxel] *= Math.Max(1, results[OfRow - 1, voxel] / (Basis.Rows - Size));
        }

        return covariances;
    }

    /// <summary>The kernel is given the residuals from least squares, so that a large mean costs it no digits.</summary>
    private void FitSome(Device device, Matrix variances, int first, int count)
    {
        int rows = Basis.Rows;
        var residuals = Matrix.Build(rows, count, (row, voxel) => Responses[row, first + voxel]);
        var plain = device.Product(Basis.Transpose(), residuals);
        Vectors.AddScaled(residuals.Values, -1, device.Product(Basis, plain).Values);

        int[] order = [.. Enumerable.Range(0, rows).OrderBy(row => Subjects[row])];
        int[] firstRows = [.. Enumerable.Range(0, rows).Where(i => i == 0 || Subjects[order[i]] != Subjects[order[i - 1]]), rows];
        using var memory = new Workspace(device);
        var layout = new VoxelLayout(memory, [[.. Enumerable.Range(0, count)]], _ => 0);
        var output = layout.Allocate(results.Rows);
        device.Run(new FitMixedVoxels(
            layout.Upload(2 * rows + 1, Datum),
            memory.Upload(Matrix.Build(rows, Size, (i, j) => Basis[order[i], j])),
            memory.Upload(firstRows),
            memory.Upload(FitMixedVoxels.Moves(HasRepeats)),
            output));

        var fitted = layout.Read(output);
        for (int index = 0; index < results.Rows; index++)
        {
            fitted.Row(index).CopyTo(results.Row(index)[first..]);
        }

        for (int j = 0; j < Size; j++)
        {
            Vectors.AddScaled(plain.Row(j), 1, fitted.Row(LaneTriangle.Count(Size) + j));
            plain.Row(j).CopyTo(Estimates.Row(j)[first..]);
        }

        double Datum(int index, int voxel)
        {
            if (index < rows)
            {
                return residuals[order[index], voxel];
            }

            if (index < 2 * rows)
            {
                return variances[order[index - rows], first + voxel];
            }

            return Math.Pow(Vectors.Norm(residuals.Column(voxel)), 2) / (rows - Size);
        }
    }

    private Matrix Typical(Matrix variances)
    {
        int rows = Basis.Rows, spacing = Tile.Count(results.Columns, TypicalSample);
        int[] voxels = [.. Enumerable.Range(0, results.Columns).Where(voxel => voxel % spacing == 0)];
        double[] units = Array.ConvertAll(
            voxels, voxel => Median(variances.Column(voxel)) + results[OfRow, voxel] + results[OfSubject, voxel]);
        double shared = HasRepeats ? TypicalShare(voxel => results[OfSubject, voxel]) : 0;
        var covariance = Matrix.Build(rows, rows, (i, j) => Subjects[i] == Subjects[j] ? shared : 0);
        for (int row = 0; row < rows; row++)
        {
            covariance[row, row] += TypicalShare(voxel => variances[row, voxel] + results[OfRow, voxel]);
        }

        return covariance;

        double TypicalShare(Func<int, double> variance) => Median(voxels.Zip(units, (voxel, unit) => variance(voxel) / unit));

        static double Median(IEnumerable<double> values) => OrderStatistics.Quantile([.. values.Order()], 0.5);
    }
}
