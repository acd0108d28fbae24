using Tessera.Samplers.State;

namespace Tessera.Samplers.Groups;

/// <summary>
/// Two-sided p-values that are corrected for testing every voxel, from the largest t over the mask under each of many shuffles (Nichols
/// and Holmes 2002). Since t rises with a partial correlation, all the shuffles are one matrix product.
/// </summary>
internal sealed class PermutationTest
{
    private const int VoxelsTogether = 1024, Bands = 32;

    /// <summary>A shuffle that repeats the data ties with them, whatever the rounding.</summary>
    private const double Tie = 1e-9;

    private readonly Device device;
    private readonly VoxelFits fits;
    private readonly Hypothesis[] hypotheses;
    private readonly DeviceMatrix scores, scales;

    private PermutationTest(Workspace memory, VoxelFits fits, IReadOnlyList<double[]> sums, int count, ulong seed)
    {
        device = memory.Device;
        this.fits = fits;
        scores = memory.Matrix(VoxelsTogether, count);
        scales = memory.Vector(VoxelsTogether);
        hypotheses = [.. sums.Select(sum =>
        {
            var covariate = new ShuffledCovariate(fits, sum);
            var shuffles = covariate.Shuffles(count, new HostRandom(RandomUse.Permutation.Stream(seed)));
            return new Hypothesis(covariate, memory.Upload(shuffles.Transpose()), memory.Matrix(Bands, count), new double[Voxels]);
        })];
    }

    private int Voxels => fits.Estimates.Columns;

    /// <summary>For each weighted sum of the coefficients, each voxel's p-value for its being zero.</summary>
    /// <remarks>The images are read once for each <c>mostHeld</c> of their values.</remarks>
    public static double[][] Run(
        Device device, VoxelFits fits, IReadOnlyList<double[]> sums, int count, ulong seed, int mostHeld, CancellationToken cancellation)
    {
        using var memory = new Workspace(device);
        var test = new PermutationTest(memory, fits, sums, count, seed);
        int pieces = Tile.Count(test.Voxels, VoxelsTogether);
        int passes = Tile.Count(pieces, Math.Max(1, mostHeld / fits.Design.Rows / VoxelsTogether));
        DeviceMatrix[] held =
            [.. Enumerable.Range(0, Tile.Count(pieces, passes)).Select(_ => memory.Matrix(fits.Design.Rows, VoxelsTogether))];
        for (int first = 0; first < pieces; first += held.Length)
        {
            test.Scan(held[..Math.Min(held.Length, pieces - first)], first * VoxelsTogether, cancellation);
        }

        return Array.ConvertAll(test.hypotheses, test.PValues);
    }

    private void Scan(DeviceMatrix[] held, int first, CancellationToken cancellation)
    {
        var part = new double[VoxelsTogether];
        foreach (var (row, image) in fits.Responses().Index())
        {
            for (int piece = 0; piece < held.Length; piece++)
            {
                int start = first + piece * VoxelsTogether;
                image.AsSpan(start, Math.Min(VoxelsTogether, Voxels - start)).CopyTo(part);
                device.Write(part, held[piece].Row(row));
            }
        }

        var some = new Matrix(fits.Design.Rows, VoxelsTogether);
        foreach (var (piece, images) in held.Index())
        {
            cancellation.ThrowIfCancellationRequested();
            device.Read(images, some.Values);
            Score(images, some, first + piece * VoxelsTogether);
        }
    }

    /// <summary>
    /// A squared partial correlation is a score's square, over the squares that the other covariates leave. Columns past the last voxel
    /// have a scale of zero.
    /// </summary>
    private void Score(in DeviceMatrix images, Matrix some, int first)
    {
        int width = Math.Min(VoxelsTogether, Voxels - first);
        foreach (var hypothesis in hypotheses)
        {
            var (own, squares) = hypothesis.Covariate.Observe(some);
            var inverses = new double[VoxelsTogether];
            for (int voxel = 0; voxel < width; voxel++)
            {
                inverses[voxel] = squares[voxel] > 0 ? 1 / squares[voxel] : 0;
                hypothesis.Observed[first + voxel] = own[voxel] * own[voxel] * inverses[voxel];
            }

            device.Write(inverses, scales);
            device.Multiply(Operand.Transposed(images), hypothesis.Shuffles, scores);
            device.Run(new KeepLargestSquares(scores, scales, hypothesis.Largest));
        }
    }

    private double[] PValues(Hypothesis hypothesis)
    {
        var bands = device.Read(hypothesis.Largest);
        double[] largest = [.. Enumerable.Range(0, bands.Columns).Select(shuffle => bands.Column(shuffle).Max() + Tie).Order()];
        return Array.ConvertAll(hypothesis.Observed, observed =>
        {
            int place = Array.BinarySearch(largest, observed);
            return Math.Max(1.0, largest.Length - (place < 0 ? ~place : place)) / largest.Length;
        });
    }

    /// <param name="Covariate">What is tested.</param>
    /// <param name="Shuffles">A column for each.</param>
    /// <param name="Largest">Each shuffle's largest statistic so far, in some bands of voxels.</param>
    /// <param name="Observed">Each voxel's own statistic.</param>
    private sealed record Hypothesis(ShuffledCovariate Covariate, DeviceMatrix Shuffles, DeviceMatrix Largest, double[] Observed);
}

/// <summary>Raises each band's row to the largest of its rows of scale · score².</summary>
internal readonly struct KeepLargestSquares(DeviceMatrix scores, DeviceMatrix scales, DeviceMatrix largest) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(largest, cost: 4L * scores.Rows / largest.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T most = largest.Load<T>(row, column);
        int height = Tile.Count(scores.Rows, largest.Rows);
        for (int voxel = row * height, end = Math.Min(scores.Rows, voxel + height); voxel < end; voxel++)
        {
            T score = scores.Load<T>(voxel, column);
            most = Elementary.Max(most, score * score * scales.Read<T>(0, voxel));
        }

        largest.Store(row, column, most);
    }
}
