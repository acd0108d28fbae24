using Tessera.Samplers.Groups;

namespace Tessera.Tests;

/// <summary>The kernels of a group's voxel-wise fits and permutation tests.</summary>
internal static class GroupKernelChecks
{
    /// <summary>
    /// Nine rows of four subjects, in three voxels. No pair of variances on a grid does better than the pair that is found.
    /// </summary>
    [KernelCheck]
    public static void MixedVoxels(Device device, Workspace memory)
    {
        const int Rows = 9, Voxels = 3;
        int[] subjects = [0, 0, 1, 1, 1, 2, 3, 3, 3];
        Matrix x = Sample.Normals(Rows, 2, 1), variances = Sample.Positive(Rows, Voxels, 2), own = Sample.Normals(4, Voxels, 3);
        var noise = Sample.Normals(Rows, Voxels, 4);
        var y = Matrix.Build(Rows, Voxels, (row, voxel) => 2 * noise[row, voxel] + 3 * own[subjects[row], voxel]);
        var layout = new VoxelLayout(memory, [[0, 1, 2]], _ => 0);
        var data = layout.Upload(2 * Rows + 1, (i, voxel) => i < Rows ? y[i, voxel] : i < 2 * Rows ? variances[i - Rows, voxel] : 10);
        var results = layout.Allocate(FitMixedVoxels.ResultCount(2));

        device.Run(
            new FitMixedVoxels(data, memory.Upload(x), memory.Upload([0, 2, 5, 6, 9]), memory.Upload(FitMixedVoxels.Moves(true)), results));

        var fitted = layout.Read(results);
        double[] grid = [.. Enumerable.Range(-8, 21).Select(step => Math.Exp(step / 3.0))];
        for (int voxel = 0; voxel < Voxels; voxel++)
        {
            var plain = new PlainMixedModel(x.ToMathNet(), y.Column(voxel), variances.Column(voxel), subjects);
            var (deviance, estimates, covariance, squares) = plain.At(fitted[6, voxel], fitted[7, voxel]);
            Check.Close([-covariance[0, 0], -covariance[1, 0], -covariance[1, 1], .. estimates, squares], fitted.Column(voxel)[..6], 1e-9);
            Assert.InRange(deviance, double.MinValue, grid.Min(ofRow => grid.Min(ofSubject => plain.At(ofRow, ofSubject).Deviance)) + 1e-3);
        }
    }

    [KernelCheck]
    public static void LargestSquares(Device device, Workspace memory)
    {
        Matrix scores = Sample.Normals(11, 13, 1), before = Sample.Positive(3, 13, 2);
        double[] scales = Sample.Positive(1, 11, 3).Values;
        var largest = memory.Upload(before);

        device.Run(new KeepLargestSquares(memory.Upload(scores), memory.Upload(scales), largest));

        Check.Elements(device, largest, (band, shuffle) => Enumerable.Range(0, 11).Where(voxel => voxel / 4 == band)
            .Select(voxel => scales[voxel] * Math.Pow(scores[voxel, shuffle], 2)).Append(before[band, shuffle]).Max());
    }
}
